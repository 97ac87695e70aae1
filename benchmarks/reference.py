"""Accuracy on the three benches that a circuit simulator made.

python -m benchmarks.reference
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labnoise import extract_from, load

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
INPUTS = (
    ("exact/measurement.toml", "output-power"),
    ("noisy/measurement.toml", "output-power"),
    ("noisy/measurement.toml", "f50"),
    ("noisy/f50.toml", "f50"),
)


def rms(values: NDArray) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))


def main() -> None:
    print("| Input | Method | Case | NFmin, dB | Γopt | Rn, % | Mean u(NFmin), dB | Within 2 u |")
    print("|---" * 8 + "|")
    for manifest, method in INPUTS:
        for case in ("tsc4x15", "x350", "n71000a"):
            truth = load(REFERENCE / case / "truth.s2p").points[0].noise_params
            point = extract_from(REFERENCE / case / manifest, method).points[0]
            assert truth and point.noise and point.uncertainty
            error_db, u_db = point.noise.nfmin_db - truth.nfmin_db, point.uncertainty.nfmin_db
            print(
                f"| `{manifest}` | {method} | {case} | {rms(error_db):.3f} "
                f"| {rms(point.noise.gamma_opt - truth.gamma_opt):.3f} "
                f"| {100 * rms(point.noise.rn_ohm / truth.rn_ohm - 1):.1f} "
                f"| {u_db.mean():.3f} | {np.mean(abs(error_db) < 2 * u_db):.0%} |"
            )


if __name__ == "__main__":
    main()
