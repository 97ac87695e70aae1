"""Quick plots for a notebook. matplotlib is optional, and is imported only here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Table = Mapping[str, Any]  # columns by name, as from `PointResult.to_table`

_MOST_LABELS = 10  # curves that a legend can name
_PANELS = {
    "nfmin_db": "NFmin (dB)",
    "rn_ohm": "Rn (ohm)",
    "associated_gain_db": "Associated gain (dB)",
}


def plot_noise(curves: Sequence[tuple[str, Table]], title: str, figure: Any = None) -> Any:
    """NFmin, Rn and gain with one standard uncertainty shaded, and Gamma-opt on a Smith chart.

    `curves` has a label and a table for each bias. They are added to `figure` if it is given.
    """
    if not curves:
        raise ValueError("There are no noise parameters to plot.")
    figure = figure or _new_figure()
    *panels, smith = figure.axes
    for label, table in curves:
        ghz = table["freq_hz"] / 1e9
        for axes, name in zip(panels, _PANELS, strict=True):
            value = table[name]
            u = table[f"{name}_u"]
            (line,) = axes.plot(ghz, value, marker=".", label=label)
            # Noise cannot be negative, though a gain in dB can.
            low = value - u if name == "associated_gain_db" else np.maximum(value - u, 0)
            axes.fill_between(ghz, low, value + u, color=line.get_color(), alpha=0.2, lw=0)
        smith.plot(table["gamma_opt_re"], table["gamma_opt_im"], marker=".")
    if 1 < len(panels[0].lines) <= _MOST_LABELS:
        panels[0].legend(fontsize="small")
    earlier = figure.get_suptitle()
    figure.suptitle(title if earlier in ("", title) else f"{earlier}\n{title}")
    return figure


def _new_figure() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Install it with: pip install matplotlib (or install "
            "labnoise with its extra, labnoise[plot]). `labnoise report` draws plots without it."
        ) from error
    figure, grid = pyplot.subplots(2, 2, figsize=(9, 7), layout="constrained")
    *panels, smith = grid.flat
    for axes, label in zip(panels, _PANELS.values(), strict=True):
        axes.set(xlabel="Frequency (GHz)", ylabel=label)
        axes.grid(alpha=0.3)
    _draw_smith_chart(smith)
    return figure


def _draw_smith_chart(axes: Any) -> None:
    """Lines of constant normalised resistance and reactance."""
    along = np.tan(np.linspace(0, np.pi / 2, 100))  # from 0 to very large
    steps = (0.2, 0.5, 1, 2, 5)
    lines = [r + 1j * along for r in (0, *steps)] + [along + 1j * x for x in (0, *steps)]
    for z in lines:
        gamma = (z - 1) / (z + 1)
        for sign in (1, -1):
            axes.plot(gamma.real, sign * gamma.imag, color="0.8", lw=0.6)
    axes.set(title="Gamma-opt", aspect="equal")
    axes.set_axis_off()
