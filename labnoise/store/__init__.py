"""Crash-safe HDF5 runs. docs/store.md describes the layout."""

from labnoise.store.access import require_new
from labnoise.store.adding import ResultStream, add_results
from labnoise.store.contents import (
    DriftReading,
    Event,
    Extraction,
    IvCurve,
    PointLog,
    RunInfo,
    State,
    Status,
)
from labnoise.store.reader import Run, is_run, load_measurement
from labnoise.store.records import load_record, save_record
from labnoise.store.summary import BiasFigures, best_bias
from labnoise.store.writer import RunWriter, save_measurement

__all__ = [
    "BiasFigures",
    "DriftReading",
    "Event",
    "Extraction",
    "IvCurve",
    "PointLog",
    "ResultStream",
    "Run",
    "RunInfo",
    "RunWriter",
    "State",
    "Status",
    "add_results",
    "best_bias",
    "is_run",
    "load_measurement",
    "load_record",
    "require_new",
    "save_measurement",
    "save_record",
]
