"""Measuring for the checks of the reference plane, the temperatures and the sideband.

`calibrate` makes each a step, and `verify` repeats them against the saved calibration.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labnoise.calibration.diagnosis.outcome import Diagnosis
from labnoise.calibration.diagnosis.plane import diagnose_plane, plane_matters
from labnoise.calibration.diagnosis.sideband import SidebandTest
from labnoise.calibration.diagnosis.temperatures import can_compare, diagnose_temperatures
from labnoise.calibration.receiver import evenly
from labnoise.measurement import NoisePath
from labnoise.sequences.bench import COLD, HOT, Bench
from labnoise.sequences.calibrate.levels import hold, read_levels
from labnoise.twoport import SParams
from labnoise.twoport.sparams import within

PLANE = "plane"
TEMPERATURES = "temperatures"
SIDEBAND = "sideband"
_STRAIGHT_THROUGH = ("sources", "receiver")

_ROUNDS = 16  # at 32 averages, an HP 8970 then compares temperatures to about 0.3 K
_MOST_LOADS = 4  # of a tuner's many states


@dataclass(frozen=True)
class Subject:
    """A bench, what its calibration says of it, and a way to get one corrected VNA sweep."""

    bench: Bench
    path: NoisePath
    sweep: Callable[[], SParams]


class Check(NamedTuple):
    name: str
    title: str
    run: Callable[[Subject], Diagnosis]


def checks_for(bench: Bench) -> Iterator[Check]:
    """Those that apply to this bench and are not switched off."""
    settings = bench.config.calibration
    has_loads = len(bench.loads.positions) > 1
    # By hand, the gain would drift between two loads, and no coils warm them.
    in_quick_turns = bench.receiver.reads_power and not bench.loads.by_hand
    if settings.temperature_check and has_loads and in_quick_turns:
        yield Check(TEMPERATURES, "Temperatures of the loads", _temperatures)
    if settings.sideband_check and bench.config.lo is not None:
        yield Check(SIDEBAND, "Mixer's sideband", _sideband)
    has_k1 = settings.input_fixture != "none"
    if settings.plane_check and has_loads and has_k1 and bench.receiver.reads_power:
        yield Check(PLANE, "Reference plane", _plane)


def _plane(subject: Subject) -> Diagnosis:
    bench = subject.bench
    path = subject.path
    assert path.receiver is not None
    if not plane_matters(path, path.receiver.freq_hz):
        return Diagnosis("Reference plane: not checked, as every state is matched at plane 2.")
    bench.connect(
        "sources k1 vna1",
        "Put K1 on plane 1, and the VNA's port 1 in the transistor's place at plane 2. Add no "
        "adapter that the VNA's calibration lacks. (If that cannot be done: plane_check = false.)",
    )
    seen = {}
    for state, source in path.sources.items():
        if not source.hot:
            bench.select(state)
            sweep = subject.sweep()
            inside = within(sweep.freq_hz, path.receiver.freq_hz)
            seen[state] = SParams.one_port(sweep.freq_hz[inside], sweep.gamma[inside])
    return diagnose_plane(path, seen, bench.config.uncertainty.sizes())


def _temperatures(subject: Subject) -> Diagnosis:
    """Each round reads the states in order and then in reverse, so that a steady drift cancels."""
    bench = subject.bench
    path = subject.path
    assert path.receiver is not None
    if not can_compare(path):
        return Diagnosis("Temperatures: not checked, for want of an isolator or a matched load.")
    if bench.cabling != _STRAIGHT_THROUGH:
        bench.connect("sources receiver", "Connect plane 1 straight to plane 4, the receiver.")
    hold(bench, next(iter(path.ranges)))
    states = [COLD, *_some_loads(path)]
    freq_hz = np.resize(evenly(path.receiver.freq_hz, _ROUNDS), _ROUNDS)
    level_db = np.empty((_ROUNDS, len(states), 2))
    bench.control.update(activity="Comparing the loads' noise with the cold noise source's")
    for number in range(_ROUNDS):
        for turn, order in enumerate((states, states[::-1])):
            for state in order:
                bench.select(state)
                read_db = read_levels(bench, freq_hz[[number]], [False])
                level_db[number, states.index(state), turn] = read_db.item()
    sizes = bench.config.uncertainty.sizes()
    return diagnose_temperatures(
        path, freq_hz, states, level_db, bench.ambient_k(), bench.temperatures(), sizes
    )


def _some_loads(path: NoisePath) -> list[str]:
    """The best matched ones, which show their temperature most."""
    loads = [name for name in path.sources if name not in (COLD, HOT)]
    loads.sort(key=lambda name: abs(path.sources[name].reflection.gamma).mean())
    return loads[:_MOST_LOADS]


def _sideband(subject: Subject) -> Diagnosis:
    bench = subject.bench
    lo = bench.config.lo
    assert lo is not None
    bench.connect(
        "vna1 stub vna2",
        "Connect a tee between the VNA's ports, with 5 to 10 cm of open cable on its third arm. "
        "(If you have none: sideband_check = false.)",
    )
    test = SidebandTest(subject.path, subject.sweep(), lo.sideband, lo.if_hz)
    if undecided := test.undecidable():
        return undecided
    text = "Put the tee between plane 1 and plane 4, the same way round. Do not bend its cable."
    bench.connect("sources stub receiver", text)
    bench.select(HOT)
    hold(bench, next(iter(subject.path.ranges)))
    cold_db, hot_db = read_levels(bench, test.freq_hz, [False, True]).T
    return test.diagnose(cold_db, hot_db)
