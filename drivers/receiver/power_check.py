"""Test a receiver's power readings against its own Y factor."""

from __future__ import annotations

from contextlib import suppress

from labnoise.drivers.errors import DriverError, FatalError
from labnoise.drivers.roles import Receiver

_AVERAGES = 32
_TOLERANCE_DB = 0.1  # the HP 8970's stated instrumentation uncertainty
_LEAST_Y_DB = 1.0  # judgement: any working source gives more, and scatter gives far less


def check_power_mode(receiver: Receiver, freq_hz: float) -> str:
    """Hot less cold power must equal the Y factor. The noise source must reach the receiver.

    Returns what was found, and raises FatalError if the two disagree or cannot be compared.
    The receiver is left on the range that it had.
    """
    held = receiver.held_range
    try:
        receiver.find_range([freq_hz])
        return _compare(receiver, freq_hz)
    finally:
        if held:
            with suppress(DriverError):  # the next reading sends the range again
                receiver.hold_range(held)


def _compare(receiver: Receiver, freq_hz: float) -> str:
    y_db = receiver.read_y_db(freq_hz, _AVERAGES)
    where = f"at {freq_hz / 1e9:g} GHz"
    if y_db < _LEAST_Y_DB:
        raise FatalError(
            receiver.name,
            f"the Y factor {where} is only {y_db:.2f} dB. Check that the noise source is "
            "selected, reaches the receiver, and has its 28 V drive",
        )
    if not receiver.reads_power:
        return f"Y factor {y_db:.2f} dB {where}; power readings are not used"
    if not receiver.has_own_y_factor:
        return f"the noise source switches: Y factor {y_db:.2f} dB {where}"
    hot_db = receiver.read_power_db(freq_hz, True, _AVERAGES)
    ratio_db = hot_db - receiver.read_power_db(freq_hz, False, _AVERAGES)
    if abs(ratio_db - y_db) > _TOLERANCE_DB:
        raise FatalError(
            receiver.name,
            f"hot less cold power is {ratio_db:.2f} dB {where}, but the Y factor is "
            f"{y_db:.2f} dB, so its power mode cannot be trusted. To keep three loads, make a "
            "spectrum analyser the [receiver] and name this meter under [noise_source]. Or set "
            'reading = "y-factor" under [receiver], and use the f50 method',
        )
    return f"power mode agrees with the Y factor {where}: {ratio_db:.2f} and {y_db:.2f} dB"
