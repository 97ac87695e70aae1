"""What a bench file gives a calibration: its files, and the settings that it depends on."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.errors import InputError
from labnoise.formats.specs import NetworkSpec
from labnoise.measurement import Enr
from labnoise.sequences.config.bench_file import BenchConfig, BenchFile
from labnoise.sequences.config.bench_parts import DEVICE, BenchSection
from labnoise.sequences.config.calibration_settings import Standards
from labnoise.twoport import NoiseParams, SParams

K1 = "k1"
K2 = "k2"
RECEIVER_INPUT = "receiver"
SOURCE_PATH = "source_path"  # from the noise source's connector to plane 1
SIDES = {K1: "input", K2: "output"}

_FACTS = {
    "vna": ("correction",),
    "receiver": ("model", "test_set", "bandwidth_hz"),
    "lo": ("if_hz", "sideband", "power_dbm"),
    "loads": ("ports",),
    "calibration": ("input_fixture", "output_fixture", "pads", "receiver_noise", "source_path"),
}


def source_key(state: str) -> str:
    return f"source {state}"


def sections_of(config: BenchConfig, fixture: str) -> dict[str, BenchSection]:
    """Those under `[fixtures]`, by the names of their networks: "k1.1", "k1.2" and so on."""
    sections = getattr(config.fixtures, SIDES[fixture])
    return {f"{fixture}.{number}": section for number, section in enumerate(sections, 1)}


@dataclass(frozen=True, eq=False)
class Given:
    """The files that the bench file names. `networks` stand in for measurements."""

    enr: Enr
    networks: Mapping[str, SParams]
    receiver_noise: NoiseParams | None
    vna_standards: Mapping[str, SParams]
    fixture_standards: Mapping[str, SParams]


def read_given(file: BenchFile, warn: Callable[[str], None] | None = None) -> Given:
    settings = file.config.calibration
    folder = file.folder
    wanted: dict[str, tuple[Any, int]] = {
        K1: (settings.input_fixture, 2),
        K2: (settings.output_fixture, 2),
        RECEIVER_INPUT: (settings.receiver_reflection, 1),
        **{source_key(state): (spec, 1) for state, spec in settings.sources.items()},
    }
    for fixture in SIDES:
        sections = sections_of(file.config, fixture).items()
        wanted |= {key: (section, 2) for key, section in sections if section.file}
    enr = settings.enr_table.enr(folder, warn)
    if settings.source_path != "measure":
        enr = settings.with_path(enr, lambda spec: spec.load(folder, ports=2, warn=warn))

    def load(specs: Mapping[str, tuple[Any, int]]) -> dict[str, SParams]:
        return {
            key: spec.load(folder, ports=ports, warn=warn)
            for key, (spec, ports) in specs.items()
            if isinstance(spec, NetworkSpec)
        }

    def kit(standards: Standards) -> dict[str, SParams]:
        return load({name: (spec, 2 if name == "thru" else 1) for name, spec in standards})

    return Given(
        enr,
        load(wanted),
        _receiver_noise(file),
        kit(settings.vna_standards),
        kit(settings.fixture_standards),
    )


def _receiver_noise(file: BenchFile) -> NoiseParams | None:
    spec = file.config.calibration.receiver_noise
    if not isinstance(spec, NetworkSpec):
        return None
    noise = spec.read(file.folder).noise
    if noise is None:
        raise InputError(
            f"{spec.path(file.folder)} has no noise block. receiver_noise needs the receiver's "
            'noise parameters; use "measure" if you do not have them.'
        )
    return noise


def facts(file: BenchFile, given: Given) -> dict[str, str]:
    """Each setting that a calibration depends on, as text. Files count by their content."""
    config = file.config
    found = {
        f"{table}.{key}": _text(value)
        for table, keys in _FACTS.items()
        for key in keys
        if (value := getattr(getattr(config, table), key, None)) is not None
    }
    found["receiver.reading"] = "power" if config.receiver.reading == "power" else "ratios"
    found["calibration.enr"] = _digest(given.enr.freq_hz, given.enr.enr_db)
    if (path := given.enr.to_plane_1) is not None:
        found["calibration.source_path"] = _digest(path.freq_hz, path.s)
    found |= {f"temperatures.{key}": str(kelvin) for key, kelvin in config.temperatures.items()}
    found |= {f"temperatures.{part}_k": "a thermometer" for part in config.thermometers}
    found.pop(f"temperatures.{DEVICE}_k", None)
    for fixture, side in SIDES.items():
        if sections := sections_of(config, fixture):
            found[f"fixtures.{side}"] = f"{len(sections)} in cascade"
        for key, section in sections.items():
            if section.temperature_k:
                found[f"fixture temperatures.{key}"] = str(list(section.temperature_k))
    if (noise := given.receiver_noise) is not None:
        found["calibration.receiver_noise"] = _digest(*vars(noise).values())
    for table, networks in (
        ("file", given.networks),
        ("vna_standards", given.vna_standards),
        ("fixture_standards", given.fixture_standards),
    ):
        found |= {f"{table}.{key}": _digest(n.freq_hz, n.s) for key, n in networks.items()}
    return found | dict(file.marks)


def _text(value: Any) -> str:
    if isinstance(value, NetworkSpec):
        return "a file"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {item}" for key, item in sorted(value.items())) + "}"
    return str(value)


def _digest(freq_hz: Any, *columns: Any) -> str:
    """Rounded, so that the last bits of another computer's arithmetic do not count."""
    rounded = [np.round(column, 5) + 0.0 for column in (freq_hz / 1e6, *columns)]
    return "data " + hashlib.sha256(b"".join(c.tobytes() for c in rounded)).hexdigest()[:8]
