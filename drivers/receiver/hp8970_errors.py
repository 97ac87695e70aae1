"""The HP 8970's error codes, in words."""

OVERLOADS = frozenset({11, 12, 14, 99})
NEEDS_FINE_TUNING = 28
PASSING = frozenset({0, 10, 18, 41})  # worth another try

_WORDS = {
    0: "data not ready",
    10: "A/D conversion failed",
    11: "A/D converter overflow",
    12: "input overflow",
    13: "IF attenuator calibration failed",
    14: "no usable RF and IF attenuator setting",
    18: "frequency calibration failed",
    20: "not calibrated",
    21: "frequency outside the meter's calibration",
    22: "this RF attenuation is not calibrated",
    23: "this mode or sideband is not calibrated",
    24: "this IF is not calibrated",
    25: "this LO frequency is not calibrated",
    26: "IF attenuators not calibrated. With the noise source on the input, key in 33.1 SP; "
    "if that does not last, replace the memory battery",
    27: "overflow while calibrating",
    28: "the test set needs fine tuning",
    30: "start frequency above stop, or limits reversed",
    31: "too many calibration points",
    32: "the LO would be out of range",
    33: "the IF would be out of range",
    34: "double sideband is not allowed in mode 1.2",
    35: "entry out of range",
    36: "unknown special function",
    37: "this parameter cannot be entered now",
    39: "too many plot points",
    40: "unknown HP-IB code",
    41: "invalid HP-IB characters",
    42: "no external LO is connected",
    43: "codes were sent in talk-only mode",
    80: "memory failure",
    99: "measurement overflow: too much power, or too small a Y factor",
}


def describe(code: int) -> str:
    other = "a hardware fault: see the service manual" if 50 <= code <= 79 else "see the manual"
    return f"error {code:02d} ({_WORDS.get(code, other)})"
