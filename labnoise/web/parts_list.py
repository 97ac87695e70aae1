"""What a bench is built from, read off its bench file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from labnoise.drivers.config import MANUAL, NOISE_SOURCE, InstrumentConfig
from labnoise.sequences.config.bench_file import BenchConfig
from labnoise.sequences.config.bench_parts import USUAL_LOADS

ROLES = {
    "vna": "Network analyser",
    "receiver": "Noise receiver",
    "lo": "Local oscillator",
    "loads": "Load switch",
    "path": "Path switch",
    "noise_source": "Noise source drive",
    "gate": "Gate supply",
    "drain": "Drain supply",
    "thermometer": "Thermometer",
}
_SPECTRUM_ANALYSERS = ("x-series", "fsv", "fsw")
_WHOLE_SWITCHES = ("minicircuits-sp4t",)  # the other models only drive a switch's coils


class Item(NamedTuple):
    name: str
    note: str


def load_names(bench: BenchConfig) -> list[str]:
    """The source states other than the noise source, as "10 Ω" for r10."""
    names = [name for name in bench.loads.ports or USUAL_LOADS if name != NOISE_SOURCE]
    return [re.sub(r"^r(\d+)$", r"\1 Ω", name) for name in names]


def needs_amplifier(bench: BenchConfig) -> bool:
    return bench.receiver.model in _SPECTRUM_ANALYSERS


def parts_of(bench: BenchConfig) -> list[Item]:
    return [*_instruments(bench), *_signal_path(bench), *_for_calibrating(bench)]


def _instruments(bench: BenchConfig) -> Iterator[Item]:
    """Tables that share an address are one instrument."""
    boxes: dict[str, list[tuple[str, InstrumentConfig]]] = {}
    for name, table in bench.instrument_tables().items():
        if table.model != MANUAL:
            boxes.setdefault(table.instrument_key or name, []).append((name, table))
    for tables in boxes.values():
        roles = " and ".join(ROLES.get(name, name).lower() for name, _ in tables)
        yield Item(roles.capitalize(), tables[0][1].model)
    if bench.gate.model == MANUAL or bench.drain.model == MANUAL:
        yield Item("Bias supply, set by hand", "With a current limit, and meters")
    if bench.thermometer.model == MANUAL:
        yield Item("Thermometer", "Any that reads the room to 1 K")


def _signal_path(bench: BenchConfig) -> Iterator[Item]:
    band = f"{bench.calibration.start_ghz:g} to {bench.calibration.stop_ghz:g} GHz"
    loads = load_names(bench)
    yield Item("Noise source", f"{band}, with its ENR table")
    if loads:
        yield Item(f"Loads: {', '.join(loads)}", "They need not be exact: each is measured")
    if bench.loads.model not in (MANUAL, *_WHOLE_SWITCHES):
        yield Item(f"Coaxial switch with {len(loads) + 1} positions", "For the source states")
    if bench.path.model != MANUAL:
        yield Item("Two coaxial changeover switches", "At planes 2 and 3")
    yield Item(
        "Two bias tees",
        "In K1 and K2. The supplies must also reach the transistor while it is on the VNA, as "
        "through the VNA's own bias inputs",
    )
    yield Item("A holder or probes for the transistor", "Keep K1 short and of low loss")
    if bench.calibration.receiver_noise == "isolator":
        yield Item("Isolator", f"At plane 4, for {band}. A wide band takes several")
    if needs_amplifier(bench):
        yield Item("Low-noise amplifier", "Ahead of the spectrum analyser")
    if bench.receiver.test_set:
        yield Item("Test set, with its LO", bench.receiver.test_set)
    if bench.lo:
        image = "" if bench.lo.sideband == "double" else ", behind a filter for the image"
        yield Item("Mixer", f"To an IF of {bench.lo.if_hz / 1e6:g} MHz{image}")


def _for_calibrating(bench: BenchConfig) -> Iterator[Item]:
    kits = {"instrument": "For a full two-port calibration", "solt": "SOLT", "trl": "TRL"}
    yield Item("VNA calibration kit", kits[bench.vna.correction])
    yield Item("Attenuator, 3 to 6 dB", "To verify, and to check the receiver's compression")
    if bench.calibration.receiver_noise == "measure":
        yield Item("Four passive mismatches", "To find the receiver's noise parameters")
    if bench.lo and bench.calibration.sideband_check:
        yield Item("A tee and a short cable", "To check the mixer's sidebands")
    if bench.calibration.pads != "none":
        yield Item("Pad dummies", bench.calibration.pads)
