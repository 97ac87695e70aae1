"""Recover vendors' noise parameters from the noise figures that they imply for three loads.

    python -m benchmarks.vendor_noise FILE.s2p ...

The loads are 10, 50 and 250 ohm behind a 15 ps line. F50 gets the 50 ohm figures alone.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labnoise import ExtractOptions, LabnoiseError, Measurement, NoiseFigures, extract_from, load
from labnoise.twoport import forms

LINE_DELAY_S = 15e-12
THREE_LOADS = (10.0, 50.0, 250.0)


@dataclass(frozen=True)
class Recovery:
    """Median errors over the noise frequencies, and the share of NFmin values within 2 u."""

    frequencies: int
    model: str
    nfmin_db: float
    gamma_opt: float
    covered: float


def with_loads(vendor: Measurement, loads_ohm: tuple[float, ...], delay_s: float) -> Measurement:
    """The vendor's S-parameters, with noise figures in place of its noise parameters."""
    point = vendor.points[0]
    noise = point.noise_params
    assert noise is not None
    gamma = np.outer(
        forms.reflection(np.array(loads_ohm)), np.exp(-4j * np.pi * noise.freq_hz * delay_s)
    )
    figures = NoiseFigures(
        np.tile(noise.freq_hz, len(loads_ohm)),
        10 * np.log10(noise.noise_factor(gamma)).ravel(),
        gamma.ravel(),
        np.repeat([f"r{ohm:g}" for ohm in loads_ohm], len(noise.freq_hz)),
    )
    return replace(vendor, points=[replace(point, noise_params=None, noise_figures=figures)])


def recover(
    path: Path, method: str, options: ExtractOptions | None = None, delay_s: float = LINE_DELAY_S
) -> Recovery:
    vendor = load(path)
    truth = vendor.points[0].noise_params
    loads_ohm = (50.0,) if method == "f50" else THREE_LOADS
    point = extract_from(with_loads(vendor, loads_ohm, delay_s), method, options).points[0]
    assert truth is not None and point.noise is not None and point.uncertainty is not None
    error_db = abs(point.noise.nfmin_db - truth.nfmin_db)
    corrected = any("correction" in name for name in point.details["noise_additions"])
    return Recovery(
        len(error_db),
        "circuit, corrected" if corrected else point.details["noise_model"],
        float(np.median(error_db)),
        float(np.median(abs(point.noise.gamma_opt - truth.gamma_opt))),
        float(np.mean(error_db <= 2 * point.uncertainty.nfmin_db)),
    )


def main() -> None:
    print(
        "| File | Noise rows | Model | NFmin, dB | Gamma-opt | Within 2 u "
        "| F50: NFmin, dB | Gamma-opt | Within 2 u |\n" + "|---" * 9 + "|"
    )
    for path in map(Path, sys.argv[1:]):
        cells = [path.stem]
        for method in ("output-power", "f50"):
            try:
                found = recover(path, method)
            except LabnoiseError:
                cells += ["refused", "", ""]
                continue
            if method != "f50":
                cells += [str(found.frequencies), found.model]
            cells += [f"{found.nfmin_db:.2f}", f"{found.gamma_opt:.2f}", f"{found.covered:.0%}"]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
