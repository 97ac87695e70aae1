"""Our own VNA correction: SOLT and TRL through scikit-rf, kept as twelve error terms."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.twoport import ComplexArray, FloatArray, SParams

TERMS = tuple(
    f"{direction} {term}"
    for direction in ("forward", "reverse")
    for term in (
        "directivity",
        "source match",
        "reflection tracking",
        "transmission tracking",
        "load match",
        "isolation",
    )
)
IDEAL_GAMMA = {"open": 1.0, "short": -1.0, "load": 0.0}


@dataclass(frozen=True, eq=False)
class ErrorTerms:
    """The twelve-term model of a two-port VNA, by the names in `TERMS`."""

    freq_hz: FloatArray
    terms: Mapping[str, ComplexArray]

    def correct(self, raw: SParams) -> SParams:
        """Corrected S-parameters. A one-port is taken to be on port 1."""
        forward = self._at(raw.freq_hz, TERMS[:6])
        reverse = self._at(raw.freq_hz, TERMS[6:])
        directivity, match1, tracking, transmission, load2, leak = forward
        n11 = (raw.s[:, 0, 0] - directivity) / tracking
        if raw.ports == 1:
            return SParams.one_port(raw.freq_hz, n11 / (1 + n11 * match1), raw.name)
        n21 = (raw.s[:, 1, 0] - leak) / transmission
        directivity, match2, tracking, transmission, load1, leak = reverse
        n22 = (raw.s[:, 1, 1] - directivity) / tracking
        n12 = (raw.s[:, 0, 1] - leak) / transmission
        # S = B A^-1, whose columns are the waves at the device in each direction of drive.
        incident = np.array([[1 + n11 * match1, n12 * load1], [n21 * load2, 1 + n22 * match2]])
        scattered = np.array([[n11, n12], [n21, n22]])
        s = scattered.transpose(2, 0, 1) @ np.linalg.inv(incident.transpose(2, 0, 1))
        return SParams(raw.freq_hz, s, raw.name)

    def _at(self, freq_hz: FloatArray, names: tuple[str, ...]) -> list[ComplexArray]:
        return [
            SParams.one_port(self.freq_hz, self.terms[name], "The VNA correction").at(freq_hz).gamma
            for name in names
        ]


def standard_gamma(name: str, known: Mapping[str, SParams], freq_hz: FloatArray) -> ComplexArray:
    """The reflection of the open, short or load: as defined in `known`, or else ideal."""
    if name in known:
        return known[name].at(freq_hz).gamma
    return np.full(len(freq_hz), IDEAL_GAMMA[name], complex)


def solt(raw: Mapping[str, SParams], known: Mapping[str, SParams]) -> ErrorTerms:
    """From raw two-port data of `open`, `short` and `load` on both ports, and of `thru`."""
    from skrf.calibration import SOLT

    freq_hz = raw["thru"].freq_hz
    ideals = [standard_gamma(n, known, freq_hz)[:, None, None] * np.eye(2) for n in IDEAL_GAMMA]
    flush = np.tile(np.array([[0, 1], [1, 0]], complex), (len(freq_hz), 1, 1))
    ideals.append(known["thru"].at(freq_hz).s if "thru" in known else flush)
    measured = [_network(freq_hz, raw[name].s) for name in (*IDEAL_GAMMA, "thru")]
    return _terms(freq_hz, SOLT(measured, [_network(freq_hz, s) for s in ideals]))


def trl(
    raw: Mapping[str, SParams], reflect: str, switch_terms: tuple[SParams, SParams] | None
) -> ErrorTerms:
    """From raw `thru`, `reflect` and `line`. The planes lie at the middle of the thru.

    `switch_terms` are the forward and the reverse one, if the VNA can measure them.
    """
    from skrf.calibration import TRL

    freq_hz = raw["thru"].freq_hz
    switch = [term.s for term in switch_terms or ()] or np.zeros((2, len(freq_hz), 1, 1), complex)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a poor line is reported by our own check
        solver = TRL(
            [_network(freq_hz, raw[name].s) for name in ("thru", "reflect", "line")],
            ideals=[None, IDEAL_GAMMA[reflect], None],
            estimate_line=True,
            switch_terms=[_network(freq_hz, term) for term in switch],
        )
        return _terms(freq_hz, solver)


def _network(freq_hz: FloatArray, s: ComplexArray) -> Any:
    import skrf

    return skrf.Network(frequency=skrf.Frequency.from_f(freq_hz, unit="Hz"), s=s, z0=50)


def _terms(freq_hz: FloatArray, solver: Any) -> ErrorTerms:
    found = solver.coefs_12term
    return ErrorTerms(freq_hz, {name: np.asarray(found[name], complex) for name in TERMS})
