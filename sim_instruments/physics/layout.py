"""What the simulated bench takes from the rest of the bench file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from labnoise.sim_instruments.physics.played import PlayedTransistor
from labnoise.twoport import SParams

NOISE_SOURCE = "noise_source"


@dataclass(frozen=True, eq=False)
class StatedSection:
    """A section of a fixture. With no `network`, the simulator supplies a line."""

    network: SParams | None = None
    temperature_k: tuple[float, ...] = ()  # ambient, uniform, or at each end


@dataclass(frozen=True)
class Layout:
    """`temperatures_k` is by part, and `sections` by fixture: "k1" or "k2".

    With `label_enr` the ENR is that of the source itself, which reaches plane 1 through
    `source_path`, or through a usual cable and switch if that is None.
    """

    states: Sequence[str] = (NOISE_SOURCE, "r10", "r250")
    path_switch: bool = False
    input_fixture: bool = True
    output_fixture: bool = True
    mixer: bool = False
    enr_freq_hz: Sequence[float] = (1e7, 10e9, 18e9, 50e9)
    enr_db: Sequence[float] = (15.2, 15.0, 15.4, 14.2)
    label_enr: bool = False
    source_path: SParams | None = None
    temperatures_k: Mapping[str, float] = field(default_factory=dict)
    sections: Mapping[str, Sequence[StatedSection]] = field(default_factory=dict)
    played: PlayedTransistor | None = None  # from the `file` of [simulation.device]
