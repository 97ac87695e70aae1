"""Circles of constant noise figure, gain and stability, on the Smith chart.

For a source of reflection Γ, three real quadratics in Γ give everything. With D = det S:

    P = 1 - |Γ|²                                          positive for a passive source
    W = |1 - S11 Γ|² - |S22 - D Γ|²                       positive where |Γout| < 1
    N = (Fmin - 1) P + 4 (Rn / Z0) |Γ - Γopt|² / |1 + Γopt|²

    F - 1 = N / P        Ga = |S21|² P / W        M = (F - 1) / (1 - 1 / Ga) = N / (P - W / |S21|²)

Each is constant where a sum of these quadratics is zero, and that is a circle.

G. Gonzalez, Microwave Transistor Amplifiers: Analysis and Design, 2nd ed., Prentice Hall, 1997,
chapters 3 and 4.
H. Fukui, "Available power gain, noise figure, and noise measure of two-ports and their graphical
representations", IEEE Trans. Circuit Theory, vol. 13, pp. 137-142, 1966.
H. A. Haus and R. B. Adler, Circuit Theory of Linear Noisy Networks, Wiley, 1959.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.twoport.forms import Z0
from labnoise.twoport.matrix import ComplexArray, Mat2
from labnoise.twoport.noise import NoiseParams


@dataclass(frozen=True, eq=False)
class Quadratic:
    """q(Γ) = a |Γ|² - 2 Re(b* Γ) + c, which is zero on a circle. `a` and `c` are real."""

    a: Any
    b: Any
    c: Any

    def __call__(self, gamma: Any) -> Any:
        return self.a * abs(gamma) ** 2 - 2 * np.real(np.conj(self.b) * gamma) + self.c

    def plus(self, other: Quadratic, times: Any) -> Quadratic:
        return Quadratic(
            self.a + times * other.a, self.b + times * other.b, self.c + times * other.c
        )

    @property
    def det(self) -> Any:
        return self.a * self.c - abs(self.b) ** 2

    @property
    def centre(self) -> Any:
        return self.b / self.a

    @property
    def radius(self) -> Any:
        """NaN if q is nowhere zero."""
        return np.sqrt(-self.det) / abs(self.a)

    def distance(self, gamma: Any) -> Any:
        """From `gamma` to the circle, with the sign of q. It holds for a straight line too."""
        return self(gamma) / (abs(self.a * gamma - self.b) + np.sqrt(abs(self.det)))

    def beyond(self, margin: float) -> Quadratic:
        """Positive where `distance` exceeds `margin`."""
        return Quadratic(
            self.a, self.b, self.c - margin * (2 * np.sqrt(abs(self.det)) + self.a * margin)
        )

    def best_match(self, gamma: Any) -> Any:
        """Of the reflections with q >= 0, the one that matches a port of reflection `gamma` best.

        With p = `gamma`*, the mismatch of a reflection Γ is w = (Γ - p) / (1 - p* Γ). That maps
        circles to circles, so the least |w| is the distance from w = 0 to the mapped circle.
        """
        p = np.conj(gamma)
        mapped = Quadratic(
            self.a - 2 * np.real(self.b * gamma) + self.c * abs(p) ** 2,
            self.b + np.conj(self.b) * p**2 - (self.a + self.c) * p,
            self(p),
        )
        w = np.minimum(mapped.distance(0), 0) * np.exp(1j * np.angle(mapped.b))
        return (w + p) / (1 + gamma * w)

    def outline(self, steps: int) -> ComplexArray:
        """One circle's arc inside the Smith chart, evenly divided; NaN if it has none."""
        centre = np.ravel(self.centre)[0]
        radius = np.ravel(self.radius)[0]
        # The law of cosines, in the triangle of the two centres and a crossing of the rim.
        cosine = (abs(centre) ** 2 + radius**2 - 1) / (2 * abs(centre) * radius)
        half_angle = np.arccos(np.maximum(cosine, -1))
        angles = np.angle(-centre) + half_angle * np.linspace(-1, 1, steps + 1)
        return centre + radius * np.exp(1j * angles)


PASSIVE = Quadratic(-1.0, 0.0, 1.0)  # P


def source_stability(s: Mat2) -> Quadratic:
    """W: positive for the sources that keep |Γout| below 1.

    Its distance from the centre of the chart is Edwards and Sinsky's mu', for the source:

    >>> float(source_stability(Mat2(0, 0.5, 0.5, 0)).distance(0))  # a matched 6 dB pad
    4.0
    """
    det = s.det()
    return Quadratic(
        abs(s.m11) ** 2 - abs(det) ** 2,
        np.conj(s.m11 - det * np.conj(s.m22)),
        1 - abs(s.m22) ** 2,
    )


def load_stability(s: Mat2) -> Quadratic:
    """Positive for the loads that keep |Γin| below 1."""
    return source_stability(Mat2(s.m22, s.m21, s.m12, s.m11))


def gain_circle(s: Mat2, gain: Any) -> Quadratic:
    """The sources with this available gain, as a ratio: W - |S21|² P / Ga = 0."""
    return source_stability(s).plus(PASSIVE, -(abs(s.m21) ** 2) / gain)


def noise_circle(noise: NoiseParams, noise_factor: Any) -> Quadratic:
    """The sources with this noise factor, as a ratio: N - (F - 1) P = 0."""
    best = noise.gamma_opt
    k = 4 * noise.rn_ohm / Z0 / abs(1 + best) ** 2
    return Quadratic(k, k * best, k * abs(best) ** 2).plus(PASSIVE, noise.fmin - noise_factor)


def min_noise_measure(s: Mat2, noise: NoiseParams) -> Any:
    """Haus and Adler's least positive noise measure, as a ratio. NaN if there is no gain.

    It is the F - 1 of the best high-gain amplifier that can be built from such devices, and no
    lossless matching or feedback changes it. With E = P - W / |S21|², the circle N - M E = 0
    shrinks to a point where

        det(N - M E) = det N - M t + M² det E = 0,    t = aN cE + aE cN - 2 Re(bN bE*)
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        n = noise_circle(noise, 1.0)
        e = PASSIVE.plus(source_stability(s), -1 / abs(s.m21) ** 2)
        t = n.a * e.c + e.a * n.c - 2 * np.real(n.b * np.conj(e.b))
        root = np.sqrt(np.maximum(t**2 - 4 * n.det * e.det, 0))
        # One root, in the form that does not cancel.
        measure = np.where(t > 0, 2 * n.det / (t + root), (t - root) / (2 * e.det))
        return np.where((measure >= 0) & noise.physical(), measure, np.nan)
