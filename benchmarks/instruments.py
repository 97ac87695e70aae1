"""The error in NFmin that each combination of instruments leaves on the simulated bench."""

import tempfile
from pathlib import Path

from tests.drivers.whole_runs import BENCHES, measure

SEEDS = range(3)


def main() -> None:
    print("| Models | GHz | rms, dB | worst, dB |\n|---|---|---|---|")
    for band_ghz, tables in BENCHES.values():
        outcomes = []
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                outcomes.append(measure(Path(folder), band_ghz, tables, seed=seed))
        words = [
            str(table[key])
            for table in tables.values()
            for key in ("model", "correction", "test_set", "sideband")
            if key in table
        ]
        rms_db = (sum(one.rms_db**2 for one in outcomes) / len(outcomes)) ** 0.5
        print(
            f"| {', '.join(dict.fromkeys(words))} | {band_ghz[0]}-{band_ghz[1]} | {rms_db:.3f} | "
            f"{max(one.worst_db for one in outcomes):.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
