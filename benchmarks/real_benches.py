"""Accuracy on benches that were simulated elsewhere, with faults that their manifests leave out.

    python -m benchmarks.real_benches [FOLDER] [--each]

FOLDER holds one folder for each case, with measurement.toml and truth.s2p. Those in labs/ have
many faults at once. Those named declared_* are exact, and state their temperatures or sidebands.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from benchmarks.random_benches import Trial
from benchmarks.scoring import HEADING, score, table_row
from labnoise import ExtractOptions, extract_from, load
from labnoise.twoport import T0

INCLUDED = Path(__file__).parents[1] / "tests" / "data" / "benches"


def read_case(folder: Path) -> Trial:
    truth = load(folder / "truth.s2p").points[0].noise_params
    assert truth is not None
    return Trial(load(folder / "measurement.toml"), truth)


def tmin_error_k(folder: Path) -> float:
    """The rms error of Tmin. Behind a cold attenuator the loads look alike, which leaves F50."""
    trial = read_case(folder)
    if "attenuator" in folder.name:
        results = extract_from(trial.measurement, "f50", ExtractOptions(correlation=0.0))
    else:
        results = extract_from(trial.measurement, "output-power")
    error_k = results.points[0].tmin_k - T0 * (trial.truth.fmin - 1)
    return float(np.sqrt(np.mean(error_k**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=INCLUDED)
    parser.add_argument("--each", action="store_true", help="also list each case and its warnings")
    arguments = parser.parse_args()
    cases = sorted(path.parent for path in arguments.folder.rglob("measurement.toml"))
    if not cases:
        parser.error(f"There is no measurement.toml under {arguments.folder}.")
    groups: dict[str, list[Path]] = {}
    for case in cases:
        kind = "labs" if case.parent.name == "labs" else case.name.partition("_")[0]
        groups.setdefault(kind if kind in ("labs", "dev", "declared") else "", []).append(case)

    print(HEADING)
    for kind, label in ("labs", "Random labs"), ("", "Single faults"), ("dev", "Other devices"):
        scores = {
            case.name: score(read_case(case), "output-power") for case in groups.get(kind, [])
        }
        if scores:
            print(table_row(label, scores))
        for name, one in scores.items() if arguments.each else ():
            warnings = " ".join(one.warnings) if one else ""
            print(table_row(name, {name: one}), warnings)
    print("\n| Declared | Tmin error, K |\n|---|---|")
    for case in groups.get("declared", []):
        print(f"| {case.name} | {tmin_error_k(case):.2f} |")


if __name__ == "__main__":
    main()
