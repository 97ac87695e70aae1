"""A real extraction, and sweeps made from it."""

import html
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from labnoise.extract.run import extract
from labnoise.formats import load_measurement
from labnoise.measurement import Bias

MANIFEST = Path(__file__).parents[1] / "data/reference/n71000a/noisy/measurement.toml"


@cache
def measured():
    """It stands in for a real measurement, so that tests can check both kinds of report."""
    return replace(load_measurement(MANIFEST), simulated=False)


@cache
def extracted(method="output-power"):
    return extract(measured(), method)


def verdict(report):
    text = report[report.index('id="verdict"') : report.index("<nav>")]
    return html.unescape(" ".join(re.sub("<[^>]*>", "", text).split()))


def sweep(gates, drains, method="output-power"):
    """Results over a grid, whose NFmin is least at the second gate and the first drain voltage."""
    results = extracted(method)
    (point,) = results.points
    gate_v, points = np.linspace(-0.6, -0.1, gates), []
    for vds_v in np.linspace(1, 3, drains).tolist():
        for vgs_v in gate_v.tolist():
            worse = 1 + 0.2 * abs(vgs_v - gate_v[1 % gates]) + 0.01 * vds_v
            noise = replace(point.noise, nfmin_db=point.noise.nfmin_db * worse)
            bias = Bias(vgs_v, vds_v, ids_a=0.06 * (vgs_v + 0.8))
            points.append(replace(point, bias=bias, noise=noise))
    return replace(results, points=points)
