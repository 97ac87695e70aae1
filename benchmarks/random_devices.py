"""Seeded random transistors of four technologies, as dies and in packages."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.twoport import FloatArray, Mat2, NoisyTwoPort

# Per millimetre of gate: gm (S), fT (GHz), gm Rds, Rs (ohm mm); then the drain noise factor P.
TECHNOLOGIES = {
    "MESFET": (0.16, 22, 14, 1.1, 1.3),
    "pHEMT": (0.5, 60, 14, 0.6, 1.0),
    "InP": (0.9, 150, 10, 0.3, 0.8),
    "GaN": (0.28, 35, 35, 0.8, 1.5),
}
BANDS_GHZ = ((0.1, 1.6), (0.5, 6), (1, 12), (1, 18), (2, 26), (2, 40))


@dataclass(frozen=True)
class Transistor:
    technology: str
    packaged: bool
    band_hz: tuple[float, float]
    elements: dict[str, float]
    noise_model: str  # "prc", "real" or "delayed"
    p: float
    gate_share: float
    correlation: float

    def noisy(self, freq_hz: FloatArray, temperature_k: float) -> NoisyTwoPort:
        circuit = Circuit(self.elements, freq_hz)
        return circuit.noisy(self._sources(circuit), temperature_k)

    def _sources(self, circuit: Circuit) -> Mat2:
        gm, rho = self.elements["gm"], self.correlation
        r = self.p * self.gate_share
        drain = (np.sqrt(self.p - r * (1 - rho**2)) - rho * np.sqrt(r)) ** 2
        if self.noise_model == "prc":
            c = (r + rho * np.sqrt(r * drain)) / np.sqrt(self.p * r)
            return noise_models.admittance(circuit, self.p, r, c)
        delayed = self.noise_model == "delayed"
        return noise_models.hybrid(circuit, r / gm, drain * gm, rho, delayed=delayed)


def random_transistor(rng: np.random.Generator) -> Transistor:
    """Sized for its band as a designer would: wider gates for lower frequencies."""

    def about(value: float, factor: float = 1.3) -> float:
        return float(value * factor ** rng.uniform(-1, 1))

    technology = str(rng.choice(list(TECHNOLOGIES)))
    gm_per_mm, ft_ghz, gain, rs_mm, p = TECHNOLOGIES[technology]
    usable = [band for band in BANDS_GHZ if band[1] <= ft_ghz]
    low, high = usable[rng.integers(len(usable))]
    packaged = bool(high <= 18 and rng.random() < 0.5)
    width_mm = about(0.2 * (18 / high) ** 0.5 * (0.5 / gm_per_mm) ** 0.3, 1.6)
    gm, ft_hz = about(gm_per_mm) * width_mm, about(ft_ghz) * 1e9
    cgs, rs = gm / (2 * np.pi * ft_hz), about(rs_mm) / width_mm
    bonded = 4.0 if packaged else 1.0
    elements = {
        "Cpg": about(18e-15, 2),
        "Cpd": about(18e-15, 2),
        "Lg": about(45e-12 * bonded, 2),
        "Ld": about(45e-12 * bonded, 2),
        "Ls": about(6e-12 * bonded, 2),
        "Rg": about(0.6 * rs, 2.5),
        "Rd": about(1.3 * rs),
        "Rs": rs,
        "Cgd": about(0.16 * cgs, 1.5),
        "Cgs": cgs,
        "Ri": about(0.15 / gm, 2),
        "gm": gm,
        "tau": about(0.25 * cgs / gm, 1.6),
        "Rds": about(gain) / gm,
        "Cds": about(200e-15 * width_mm, 1.5),
    }
    if packaged:
        elements |= {name: about(150e-12, 2) for name in ("Lg_pkg", "Ld_pkg")}
        elements |= {name: about(60e-15, 2) for name in ("Cpg", "Cpd", "Cg_pkg", "Cd_pkg")}
    return Transistor(
        technology,
        packaged,
        (low * 1e9, high * 1e9),
        elements,
        str(rng.choice(["prc", "real", "delayed"])),
        about(p, 1.4),
        gate_share=float(rng.uniform(0.05, 0.5)),
        correlation=float(np.clip(rng.normal(0.2, 0.2), -0.4, 0.7)),  # the prior that f50 states
    )
