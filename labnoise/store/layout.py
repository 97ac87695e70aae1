"""Where things are in a run. Each unit of work has a key, `group/name`: its HDF5 path."""

RUN_FORMAT = "labnoise run"

INFO = "run/info"
SETUP = "run/setup"

POINTS = "points"
FIRST_PASS = "first_pass"
COLD_FET = "cold_fet"
IV_CURVES = "iv_curves"
DRIFT = "drift"
EVENTS = "events"
STATUS = "status"
RECORDS = "records"
EXTRACTIONS = "extractions"

_RESULTS = "results_"


def key(group: str, index: int) -> str:
    return f"{group}/{index:06d}"


def record_key(name: str) -> str:
    if not (name.isascii() and name.replace("_", "").isalnum() and name == name.lower()):
        raise ValueError(f"A record's name takes a-z, 0-9 and _, not {name!r}.")
    return f"{RECORDS}/{name}"


def results_group(extraction: int) -> str:
    return f"{_RESULTS}{extraction}"


def is_result(unit: str) -> bool:
    return unit.startswith(_RESULTS)
