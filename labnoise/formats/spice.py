"""A fitted transistor as a SPICE subcircuit with its noise sources.

The netlist is solved again here, by nodal analysis, and compared with the result that it
stands for. So a circuit that this module cannot draw is reported, never silently wrong.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from labnoise.formats.netlist import MAX_BAND_POINTS, NOMINAL_K, RESISTOR_MODEL, Part, solve
from labnoise.formats.spectral import Filter, filters
from labnoise.results import PointResult
from labnoise.twoport import T0, FloatArray, NoiseParams, NoisyTwoPort

_PROMISED_DB = 0.01
_AIM_DB = 0.002
_S_TOLERANCE = 1e-3
_LEAST_OHM = 1e-5
_WHITE_OHM = 1e12
_TEST_SOURCES = np.append(0.7 * np.exp(2j * np.pi * np.arange(8) / 8), 0)[:, None]
_TERMINALS = {"source": ("g", "d", "s"), "gate": ("s", "d", "g"), "drain": ("g", "s", "d")}
_CORE = ("Cgs", "Ri", "gm", "tau", "Rds", "Cds", "Cgd")


class _Drawing:
    """Parts, placed as their elements are taken from the fit. An absent element is zero."""

    def __init__(self, elements: Mapping[str, float], temperature_k: float) -> None:
        self.left = dict(elements)
        self.temperature_k = temperature_k
        self.parts: list[Part] = []

    def take(self, name: str) -> float:
        return self.left.pop(name, 0.0)

    def add(self, name: str, nodes: str, *values: float) -> None:
        if values[0] != 0:
            self.parts.append(Part(name, tuple(nodes.split()), values))

    def conductance(self, name: str, nodes: str, siemens: float) -> None:
        """Noiseless: a source controlled by its own voltage."""
        self.add(name, f"{nodes} {nodes}", siemens)

    def white(self, node: str) -> None:
        """The noise voltage of one ohm at 290 K, from a large resistor's noise current."""
        self.add(f"R{node}", f"{node} 0", _WHITE_OHM * NOMINAL_K / T0)
        self.conductance(f"G{node}", f"{node} 0", _WHITE_OHM**-0.5)

    def resistor(self, name: str, nodes: str, siemens: float) -> None:
        """A conductance, and its thermal noise at the device's temperature."""
        name = name.lower()
        self.conductance(f"G_{name}", nodes, siemens)
        self.white(f"w_{name}")
        density = max(siemens, 0.0) * self.temperature_k / T0
        self.add(f"G_{name}_noise", f"{nodes} w_{name} 0", density**0.5)

    def series(self, node: str, *names: str) -> str:
        """Chains resistors and inductors inward from `node`, and returns the node reached."""
        for name in names:
            value, inner = self.take(name), f"n_{name.lower()}"
            if name[0] == "R" and abs(value) > _LEAST_OHM:
                self.resistor(name, f"{node} {inner}", 1 / value)
            elif name[0] == "L" and abs(value) > 1e-18:
                self.add(name, f"{node} {inner}", value)
            else:
                continue
            node = inner
        return node

    def across(self, names: tuple[str, str, str], gate: str, drain: str, source: str) -> None:
        """A pi of capacitors or leaks: gate to source, drain to source, gate to drain."""
        places = (f"{gate} {source}", f"{drain} {source}", f"{gate} {drain}")
        for name, nodes in zip(names, places, strict=True):
            if not name.startswith("G"):
                self.add(name, nodes, self.take(name))
            elif abs(siemens := self.take(name)) > 1e-15:
                self.resistor(name, nodes, siemens)


class _Transistor(_Drawing):
    def __init__(self, elements: Mapping[str, float], temperature_k: float) -> None:
        super().__init__(elements, temperature_k)
        self.across(("Cg_pkg", "Cd_pkg", "Cgd_pkg"), "g", "d", "s")
        g, d, s = (self.series(node, f"L{node}_pkg") for node in "gds")
        self.across(("Cpg", "Cpd", "Cpgd"), g, d, s)
        gi, di = self.series(g, "Lg", "Rg"), self.series(d, "Ld", "Rd")
        si = self.series(s, "Ls", "Rs")
        self.across(("Cpgi", "Cpdi", ""), gi, di, s)
        self.across(("Ggs", "Cds", "Ggd"), gi, di, si)
        self.ri_nodes, self.drain_nodes = f"x {si}", f"{di} {si}"
        self.ri_siemens = 1 / max(self.take("Ri"), _LEAST_OHM)
        self.add("Cgs", f"{gi} x", self.take("Cgs"))
        self.conductance("Gri", self.ri_nodes, self.ri_siemens)
        self.conductance("Grds", self.drain_nodes, 1 / self.take("Rds"))
        self.add("Cgd", f"{gi} {self.series(di, 'Rgd')}", self.take("Cgd"))
        self.add("Gm", f"{self.drain_nodes} {self._delayed(f'{gi} x')}", self.take("gm"))
        gm_lf, gds_lf, tau_lf = (self.take(name) for name in ("gm_lf", "gds_lf", "tau_lf"))
        if gm_lf or gds_lf:
            self.add("Gm_lf", f"0 lf {gi} {si}", gm_lf)
            self.add("Gds_lf", f"0 lf {self.drain_nodes}", gds_lf)
            self.conductance("Glf", "lf 0", 1)
            self.add("Clf", "lf 0", tau_lf)
            self.add("Glf_out", f"{self.drain_nodes} lf 0", 1)

    def _delayed(self, nodes: str) -> str:
        """The voltage across `nodes`, after a matched line of delay tau."""
        if abs(tau := self.take("tau")) < 1e-18:
            return nodes
        self.add("Gtau_in", f"0 early {nodes}", 1)
        self.add("Ttau", "early 0 late 0", 1, tau)
        self.conductance("Gtau_end", "late 0", 1)
        return "late 0"

    def noise_sources(self, shaping: Filter) -> list[Part]:
        """Two white sources, filtered, drive e_gs (as a current across Ri) and i_ds."""
        noise = _Drawing({}, T0)
        for source in (0, 1):
            white = f"w{source + 1}"
            noise.white(white)
            taps = [white, *(f"{white}_{k + 1}" for k in range(len(shaping.poles_hz)))]
            for tap, pole_hz in zip(taps[1:], shaping.poles_hz, strict=True):
                noise.add(f"G{tap}_in", f"0 {tap} {white} 0", 1)
                noise.conductance(f"G{tap}", f"{tap} 0", 1)
                noise.add(f"C{tap}", f"{tap} 0", 1 / (2 * np.pi * pole_hz))
            for tap, (volts, amperes) in zip(taps, shaping.gains[:, :, source], strict=True):
                noise.add(f"Ge_{tap}", f"0 egs {tap} 0", volts)
                noise.add(f"Gi_{tap}", f"{self.drain_nodes} {tap} 0", amperes)
        noise.conductance("Gegs", "egs 0", 1)
        noise.add("Gegs_out", f"{self.ri_nodes} egs 0", self.ri_siemens)
        return noise.parts


def subcircuit(point: PointResult, name: str, common: str) -> tuple[str | None, list[str]]:
    """The netlist, if there can be one, and each way in which it falls short."""
    if not all(np.isfinite(point.elements.get(element, np.nan)) for element in _CORE):
        return None, ["No SPICE subcircuit was written: this result has no equivalent circuit."]
    transistor = _Transistor(point.elements, point.temperature_k or T0)
    if transistor.left:
        return None, [f"No SPICE subcircuit was written: it cannot hold {list(transistor.left)}."]
    with np.errstate(all="ignore"):
        sources, freq_hz, problems = _noise(point, transistor, _TERMINALS[common])
        problems += _s_problems(point, transistor, common)
    name = re.sub(r"\W", "_", name if name[0].isalpha() else f"fet_{name}")
    points = min(len(freq_hz), MAX_BAND_POINTS)
    lines = [
        "* Terminals: gate, drain, source. Small-signal, at one bias, for the band in .param.",
        f".subckt {name} g d s",
        f".param fmin_hz={freq_hz[0]:.14g} fmax_hz={freq_hz[-1]:.14g} points={points}",
        "* Resistances are G sources; the R parts only make noise, the same at any temperature.",
        RESISTOR_MODEL,
        *map(str, transistor.parts),
        *(["* Intrinsic noise: two white sources, filtered and mixed"] if sources else []),
        *map(str, sources),
        f".ends {name}",
    ]
    return "\n".join(lines) + "\n", problems


def _noise(
    point: PointResult, transistor: _Transistor, terminals: tuple[str, ...]
) -> tuple[list[Part], FloatArray, list[str]]:
    """The simplest noise sources that meet the aim, or else the best; and their frequencies."""
    assert point.sparams is not None
    noise, c = point.noise, point.intrinsic_noise
    if noise is not None and c is not None:
        known = np.isfinite(c).all((1, 2)) & np.isfinite(noise.nfmin_db)
    if noise is None or c is None or not known.any():
        problem = "The SPICE subcircuit has no intrinsic noise sources: do not use it for noise."
        return [], point.sparams.freq_hz, [problem]
    noise = NoiseParams(*(column[known] for column in vars(noise).values()))
    trials: list[tuple[float, float, list[Part]]] = []
    for shaping in filters(noise.freq_hz, c[known]):
        sources = transistor.noise_sources(shaping)
        errors_db = _errors_db(solve(transistor.parts + sources, terminals, noise.freq_hz), noise)
        trials.append((errors_db.max(), noise.freq_hz[errors_db.argmax()], sources))
        if errors_db.max() <= _AIM_DB:
            break
    error_db, worst_hz, sources = min(trials, key=lambda trial: trial[0])
    problem = (
        f"The SPICE subcircuit's noise figure is up to {error_db:.2g} dB from the result's (at "
        f"{worst_hz / 1e9:.6g} GHz), not within {_PROMISED_DB} dB: no smooth, physical sources "
        "give these values. The Touchstone file has them exactly."
    )
    return sources, noise.freq_hz, [problem] * bool(error_db > _PROMISED_DB)


def _errors_db(solved: NoisyTwoPort, noise: NoiseParams) -> FloatArray:
    """At each frequency, the worst of the optimum source, 50 ohm and a ring around it."""
    gamma = np.vstack([_TEST_SOURCES + np.zeros_like(noise.gamma_opt), noise.gamma_opt])
    errors = abs(10 * np.log10(solved.noise_factor(gamma) / noise.noise_factor(gamma)))
    return np.nan_to_num(errors, nan=np.inf).max(0)


def _s_problems(point: PointResult, transistor: _Transistor, common: str) -> list[str]:
    if (model := point.model_s) is None:
        return []
    rows = slice(None, None, max(1, len(model.freq_hz) // 20))
    error = min(
        abs(solve(transistor.parts, wiring, model.freq_hz[rows]).s.array() - model.s[rows]).max()
        for wiring in {_TERMINALS["source"], _TERMINALS[common]}
    )
    if error <= _S_TOLERANCE:
        return []
    return [f"The SPICE subcircuit's S-parameters are up to {error:.2g} from the model's."]
