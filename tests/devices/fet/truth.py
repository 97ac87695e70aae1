"""The reference devices as their circuit simulator gave them."""

import json
from types import SimpleNamespace

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.twoport import NoiseParams, SParams

CASES = ("tsc4x15", "x350", "n71000a")
AMBIENT_K = 296.15


def load_truth(folder):
    lines = (folder / "truth.s2p").read_text(encoding="utf-8").splitlines()
    rows = [[float(word) for word in line.split()] for line in lines if line[:1] not in "#!"]
    s, noise = (np.array([row for row in rows if len(row) == n]) for n in (9, 5))
    matrix = (s[:, 1::2] + 1j * s[:, 2::2]).reshape(-1, 2, 2).transpose(0, 2, 1)
    gamma = noise[:, 2] * np.exp(1j * np.radians(noise[:, 3]))
    stated = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    return SimpleNamespace(
        elements=stated["elements"],
        sources=stated["noise"],
        sparams=SParams(s[:, 0] * 1e9, matrix),
        noise=NoiseParams(noise[:, 0] * 1e9, noise[:, 1], gamma, noise[:, 4] * 50),
    )


def true_sources(circuit, n):
    if "P" in n:
        return noise_models.admittance(circuit, n["P"], n["R"], n["C"])
    delayed = n.get("delayed", False)
    return noise_models.temperature(circuit, n["Tg"], n["Td"], n["rho"], delayed=delayed)
