"""Where things are in a run. Each unit of work has a key, `group/name`: its HDF5 path."""

import re

RUN_FORMAT = "labnoise run"

INFO = "run/info"
SETUP = "run/setup"

POINTS = "points"
FIRST_PASS = "first_pass"
SUPERSEDED = "superseded"
MARKS = "marks"
COLD_FET = "cold_fet"
IV_CURVES = "iv_curves"
DRIFT = "drift"
EVENTS = "events"
STATUS = "status"
RECORDS = "records"
EXTRACTIONS = "extractions"

DAMAGED = "damaged"  # not units: what failed its checksum is kept here, and never read

_RESULTS = "results_"
_SERIES = (
    POINTS,
    FIRST_PASS,
    SUPERSEDED,
    MARKS,
    COLD_FET,
    IV_CURVES,
    DRIFT,
    EVENTS,
    STATUS,
    EXTRACTIONS,
)
_NUMBERED = "|".join((*_SERIES, f"{_RESULTS}[0-9]+"))
_GROUP = re.compile(rf"run|{RECORDS}|{_NUMBERED}")
_UNIT = re.compile(rf"{INFO}|{SETUP}|{RECORDS}/[a-z0-9_]+|(?:{_NUMBERED})/[0-9]{{6,9}}")


def key(group: str, index: int) -> str:
    return f"{group}/{index:06d}"


def record_key(name: str) -> str:
    if not (name.isascii() and name.replace("_", "").isalnum() and name == name.lower()):
        raise ValueError(f"A record's name takes a-z, 0-9 and _, not {name!r}.")
    return f"{RECORDS}/{name}"


def results_group(extraction: int) -> str:
    return f"{_RESULTS}{extraction}"


def is_group(name: str) -> bool:
    return _GROUP.fullmatch(name) is not None


def is_unit(key: str) -> bool:
    return _UNIT.fullmatch(key) is not None


def is_result(unit: str) -> bool:
    return unit.startswith(_RESULTS)
