"""Refusing the example ENR table, which belongs to no real noise source."""

from __future__ import annotations

import numpy as np

from labnoise.errors import InputError
from labnoise.measurement import Enr
from labnoise.sequences.config.bench_file import BenchFile

# GHz and dB, as every release of `labnoise init` has written them.
_EXAMPLE = {
    0.01: 15.35,
    0.1: 15.38,
    1: 15.22,
    2: 15.12,
    4: 14.98,
    6: 14.94,
    8: 15.05,
    10: 15.21,
    12: 15.38,
    14: 15.42,
    16: 15.28,
    18: 14.96,
    22: 14.71,
    26.5: 14.42,
}
_CHANCE_ROWS = 2  # that a real source's table may share with it


def require_own_enr(file: BenchFile, enr: Enr) -> None:
    """Raises InputError on a real bench, even if the example was cut short or slightly edited."""
    rows = np.round(np.column_stack([enr.freq_hz / 1e9, enr.enr_db]), 6).tolist()
    shared = sum(_EXAMPLE.get(freq_ghz) == enr_db for freq_ghz, enr_db in rows)
    if file.config.simulation is None and shared > max(_CHANCE_ROWS, len(rows) / 2):
        raise InputError(
            f"{enr.name} still holds the example ENR table from 'labnoise init', but {file.path} "
            "is a real bench. Replace its rows with those on your noise source's label."
        )
