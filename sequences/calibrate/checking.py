"""Reaching and self-testing each instrument, going on past any that fails."""

from __future__ import annotations

from dataclasses import dataclass, replace

from labnoise.calibration.record import Needs
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.errors import InputError, InstrumentError
from labnoise.sequences.bench import HOT, Bench
from labnoise.sequences.calibrate.example_enr import require_own_enr
from labnoise.sequences.calibrate.inputs import read_given
from labnoise.sequences.calibrate.saved import load_calibration, review

_REFERENCE = "reference"  # the path position that joins plane 1 to plane 4


@dataclass(frozen=True)
class InstrumentCheck:
    """What was found of one table of the bench file."""

    name: str
    model: str
    address: str | None
    ok: bool
    identity: str = ""
    message: str = ""


def check_instruments(bench: Bench, *, power_mode: bool = True) -> list[InstrumentCheck]:
    """Only the test of the receiver's power readings moves anything, with the bias off."""
    found = {name: _check(bench, name) for name in bench.instruments}
    receiver = found["receiver"]
    if receiver.ok and bench.receiver.needs_power_check:
        needed = ("noise_source", "lo", "loads", "path", "gate", "drain")
        if power_mode and all(found[name].ok for name in needed if name in found):
            ok, message = _power_mode(bench)
        else:
            ok = True
            message = "power mode not tested"
        message = "; ".join(filter(None, [receiver.message, message]))
        found["receiver"] = replace(receiver, ok=ok, message=message)
    return list(found.values())


def _check(bench: Bench, name: str) -> InstrumentCheck:
    instrument = bench.instruments[name]
    table = bench.config.instrument_tables()[name]
    found = InstrumentCheck(name, table.model, table.address, ok=True)
    bench.control.update(activity=f"Checking {name}")
    try:
        found = replace(found, identity=bench.retry(instrument.identify))
        notes = [*bench.retry(instrument.self_test), *instrument.warnings]
    except InstrumentError as error:
        return replace(found, ok=False, message=str(error).removeprefix(f"{name}: "))
    return replace(found, message="; ".join(notes))


def _power_mode(bench: Bench) -> tuple[bool, str]:
    settings = bench.config.calibration
    receiver = bench.receiver
    middle_hz = (settings.start_ghz + settings.stop_ghz) / 2 * 1e9
    freq_hz = receiver.tunable(min(max(middle_hz, receiver.band_hz[0]), receiver.band_hz[1]))
    try:
        if _REFERENCE in bench.path.positions:
            bench.bias.off()
            bench.retry(lambda: bench.path.select(_REFERENCE))
        else:
            text = "To test the meter's power mode, connect plane 1 straight to plane 4."
            bench.connect("sources receiver", text)
        bench.select(HOT)
        return True, bench.retry(lambda: check_power_mode(receiver, freq_hz))
    except InstrumentError as error:
        return False, str(error).removeprefix("receiver: ")


def calibration_state(bench: Bench) -> str:
    """A sentence or two on the saved calibration. Raises InputError for a bad input file."""
    given = read_given(bench.file, bench.control.warn)
    try:
        require_own_enr(bench.file, given.enr)
        if (calibration := load_calibration(bench.file)) is None:
            return "The bench is not calibrated yet: run 'labnoise calibrate'."
        warnings = review(bench.file, calibration, Needs(), bench.clock.time())
    except InputError as error:
        return str(error)
    return " ".join([f"Calibrated {calibration.date}.", *warnings])
