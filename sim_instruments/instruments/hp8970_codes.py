"""The HP 8970's program codes."""

# letter: (setting, highest digit that is simulated)
DIGIT_CODES = {
    "B": ("sideband", 4),
    "C": ("calibration_gains", 3),
    "D": ("temperature_unit", 0),
    "E": ("mode", 9),
    "F": ("smoothing", 9),
    "H": ("record", 1),
    "I": ("if_range", 8),
    "J": ("lo_type", 5),
    "L": ("loss", 0),
    "M": ("measurement", 2),
    "N": ("unit", 8),
    "R": ("rf_range", 6),
    "S": ("spot_enr", 1),
    "T": ("hold", 1),
    "V": ("arithmetic", 1),
    "W": ("sweep", 0),
    "Y": ("frequency_calibration", 2),
}
# code: (factory value, lowest, highest); the limits of a frequency depend on the mode
ENTRIES = {
    "FR": (30.0, 10, None),
    "FA": (10.0, 10, None),
    "FB": (1500.0, 10, None),
    "SS": (20.0, 1, None),
    "FN": (20.0, 1, None),
    "IF": (30.0, 10, 1600),
    "LF": (10000.0, 0, 99999),
    "NE": (15.2, -7, 50),
    "TC": (296.5, 0, 9999),
    "LA": (0.0, -100, 100),
    "LB": (0.0, -100, 100),
    "LT": (0.0, 0, 9999),
    "RM": (0.0, 0, 255),
    "RE": (0.0, 0, 255),
}
SPECIAL_FUNCTIONS = (
    {f"1.{k}": f"E{k}" for k in range(10)}
    | {f"9.{k + 1}": f"N{k + 5}" for k in range(4)}
    | {f"10.{k}": f"N{k}" for k in range(5)}
    | {f"60.{k}": f"R{k}" for k in range(7)}
    | {f"70.{k}": f"I{k}" for k in range(9)}
    | {"13.0": "V0", "13.1": "V1", "30.0": "T0", "30.1": "T1", "30.2": "T2", "43.0": "H0"}
    | {"43.1": "H1", "62.0": "RH", "72.0": "IH", "5.0": "S0", "5.1": "S1", "95.6": "ND"}
    | {"36.3": "PF", "80.0": "VC", "81.0": "VH"}
)
