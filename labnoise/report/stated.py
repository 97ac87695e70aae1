"""Noise parameters that a file states, such as a data sheet's, to lay over a result."""

from __future__ import annotations

import math
import os

import numpy as np

from labnoise.errors import InputError
from labnoise.extract.setup import Setup
from labnoise.formats import read_network
from labnoise.measurement import BiasPoint
from labnoise.report import wording
from labnoise.report.section import Table
from labnoise.report.wording import number, with_uncertainty
from labnoise.results import PointResult
from labnoise.twoport import Mat2, NoiseParams, OutOfBandError, SParams, forms
from labnoise.twoport.noise import value_at

OWN_BLOCK = "the file's noise block"
_MOST_ROWS = 15


def read_data_sheet(path: str | os.PathLike[str]) -> PointResult:
    network = read_network(path, ports=2)
    if network.noise is None:
        raise InputError(f"{path} has no noise parameters to lay over the result.")
    return _as_result(network.sparams, network.noise)


def own_block(point: BiasPoint, setup: Setup) -> PointResult | None:
    """The noise block that came with the point's S-parameters, at the mounting planes."""
    sparams = point.sparams
    noise = point.noise_params
    if noise is None or sparams is None or sparams.ports != 2:
        return None
    try:
        if not setup.mount.at(sparams.freq_hz).is_empty:
            noise = setup.mount.strip_noise(sparams, noise, setup.ambient_at(point))
            sparams = setup.mount.strip(sparams)
    except OutOfBandError:  # it cannot be brought to the planes of the results
        return None
    return _as_result(sparams, noise)


def _as_result(sparams: SParams, noise: NoiseParams) -> PointResult:
    with np.errstate(all="ignore"):
        gain = forms.available_gain(Mat2.of(sparams.at_or_nan(noise.freq_hz)), noise.gamma_opt)
        return PointResult(sparams=sparams, noise=noise, associated_gain_db=10 * np.log10(gain))


def differences_table(point: PointResult, name: str, stated: PointResult) -> Table | None:
    """The result less the stated values, at the stated frequencies that lie in its band."""
    if point.noise is None or stated.noise is None:
        return None
    theirs = stated.noise
    rows = []
    for k, freq_hz in enumerate(theirs.freq_hz):
        ours = point.noise.row_at(freq_hz)
        if math.isfinite(nfmin_db := ours.nfmin_db.item()):
            u = point.uncertainty
            nfmin_db_u = None if u is None else value_at(point.noise.freq_hz, u.nfmin_db, freq_hz)
            rows.append(
                (
                    wording.frequency(freq_hz),
                    with_uncertainty(nfmin_db - theirs.nfmin_db[k], nfmin_db_u),
                    number(abs(ours.gamma_opt.item() - theirs.gamma_opt[k]), 3),
                    number(ours.rn_ohm.item() - theirs.rn_ohm[k], 1),
                )
            )
    header = ("Frequency", "NFmin (dB)", "|ΔΓopt|", "Rn (Ω)")
    note = "± is the result's alone." if rows else "They have no frequency in common."
    every = math.ceil(len(rows) / _MOST_ROWS) or 1
    return Table(f"Result less {name}", header, rows[::every], note=note)
