"""Output powers restated as the device's noise figure with each source."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labnoise.calibration.receiver_equation import kelvin
from labnoise.errors import InputError
from labnoise.extract.readings.observe import observe, select
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint
from labnoise.results import Residuals
from labnoise.twoport import T0, FloatArray, OutOfBandError


def as_noise_figures(rows: Residuals, point: BiasPoint, setup: Setup) -> Residuals | None:
    """Each cold source's reading, corrected for the bench. None if that cannot be done.

    A hot source is left out: it swamps the device's noise, so it says little by itself.
    """
    if rows.quantity != "power" or setup.path is None or point.readings is None:
        return None
    if point.sparams is None or point.sparams.ports != 2:
        return None
    read = np.isfinite(point.readings.power_db) & np.isin(point.readings.state, rows.state)
    if not np.array_equal(point.readings.freq_hz[read], rows.freq_hz):
        return None
    try:
        seen = observe(replace(point, readings=select(point.readings, read)), setup)
    except (InputError, OutOfBandError):  # a faulty calibration must not cost the whole report
        return None
    cold = np.array([not setup.path.sources[state].hot for state in rows.state.tolist()])

    def figure_db(reading_db: FloatArray) -> FloatArray:
        added_k = (kelvin(reading_db) - seen.noiseless_k) / seen.gain
        return 10 * np.log10(1 + added_k / T0)[cold]

    return Residuals(
        "noise figure",
        rows.freq_hz[cold],
        rows.state[cold],
        rows.gamma_source[cold],
        figure_db(rows.measured_db),
        figure_db(rows.modelled_db),
        rows.rejected[cold],
    )
