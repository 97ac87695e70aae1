"""F50 from arrays: S-parameters from scikit-rf, and a noise figure sweep from NumPy."""

from pathlib import Path

import numpy as np
import skrf

import labnoise

DATA = Path(__file__).parents[1] / "tests" / "data" / "reference" / "x350" / "noisy"

network = skrf.Network(str(DATA / "dut.s2p"))
freq_ghz, nf_db, real, imaginary = np.loadtxt(DATA / "nf50.csv", delimiter=",", skiprows=1).T
point = labnoise.BiasPoint(
    sparams=labnoise.SParams(freq_hz=network.f, s=network.s),
    noise_figures=labnoise.NoiseFigures(
        freq_hz=freq_ghz * 1e9, nf_db=nf_db, gamma_source=real + 1j * imaginary
    ),
)
measurement = labnoise.Measurement(points=[point], ambient_k=296.15)

for correlation in (None, 0.24):
    options = labnoise.ExtractOptions(correlation=correlation)
    found = labnoise.extract_from(measurement, "f50", options).points[0]
    nfmin_db, u_db = found.noise.nfmin_db[20], found.uncertainty.nfmin_db[20]
    print(f"Correlation {correlation}: NFmin {nfmin_db:.2f} +- {u_db:.2f} dB at {freq_ghz[20]} GHz")
