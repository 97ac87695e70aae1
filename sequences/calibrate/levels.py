"""Reading the receiver, for a calibration or a verification."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from labnoise.numerics.outliers import spikes
from labnoise.sequences.bench import Bench
from labnoise.twoport import FloatArray

_LEAST_SPIKE_DB = 0.05  # five times a calibration reading's usual scatter


def read_levels(bench: Bench, freq_hz: FloatArray, hot: Sequence[bool]) -> FloatArray:
    """Readings in dB (frequency, each of `hot`). One that stands out is read twice more.

    A meter that gives only Y factors reads 0 dB with the source off.
    """
    receiver = bench.receiver
    averages = receiver.usable_averages(bench.config.calibration.receiver_averages)

    def read(frequency: float, on: bool) -> float:
        if receiver.reads_power:
            return bench.retry(lambda: receiver.read_power_db(frequency, on, averages))
        return bench.retry(lambda: receiver.read_y_db(frequency, averages)) if on else 0.0

    levels = np.array([[read(f, on) for on in hot] for f in freq_hz.tolist()])
    for column, on in enumerate(hot):
        stands_out = spikes(freq_hz, levels[:, column], _LEAST_SPIKE_DB, only_upward=True)
        for row in np.flatnonzero(stands_out):
            again = [read(float(freq_hz[row]), on) for _ in range(2)]
            levels[row, column] = np.median([levels[row, column], *again])
    return levels


def hold(bench: Bench, receiver_range: str) -> None:
    bench.retry(partial(bench.receiver.hold_range, receiver_range))
