"""Extract a three-load measurement, see what limits it, and hand it on."""

import tempfile
from pathlib import Path

import labnoise

DATA = Path(__file__).parents[1] / "tests" / "data" / "reference" / "x350" / "noisy"

results = labnoise.extract_from(DATA / "measurement.toml", "output-power")
point = results.points[0]
for i in range(0, len(point.noise.freq_hz), 10):
    nfmin_db, u_db = point.noise.nfmin_db[i], point.uncertainty.nfmin_db[i]
    print(f"{point.noise.freq_hz[i] / 1e9:4g} GHz: NFmin {nfmin_db:.3f} +- {u_db:.3f} dB")

largest = max(point.budget, key=lambda source: point.budget[source].nfmin_db.mean())
print(f"The largest part of that uncertainty comes from: {largest}")

with tempfile.TemporaryDirectory() as folder:
    for path in labnoise.export(results, folder, ["touchstone", "csv", "spice"]):
        print(f"Wrote {path.name}")

print(point.to_network())
