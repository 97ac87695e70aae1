"""The bench's passive two-ports and standards. The seed turns their phases, and nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from labnoise.errors import InputError
from labnoise.sim_instruments.physics.layout import Layout, StatedSection
from labnoise.sim_instruments.physics.lines import Line, delayed, graded, matched, mismatch
from labnoise.sim_instruments.physics.phases import Phases
from labnoise.sim_instruments.physics.played import held_at_edges
from labnoise.sim_instruments.physics.waves import Norton, TwoPort, pi_network, tee_network
from labnoise.sim_instruments.settings import SectionSettings, Settings
from labnoise.twoport import Z0, Mat2, SParams

# Made up, to look like a coaxial bench.
_LINES = {
    "k1": Line(0.1, 0.45, 110e-12, 0.05),
    "k2": Line(0.15, 0.55, 130e-12, 0.06),
    "source_path": Line(0.2, 0.45, 250e-12, 0.02),
    "attenuator": Line(6.0, 0.1, 60e-12, 0.03),
    "pad": Line(10.0, 0.1, 60e-12, 0.02),
    "bypass": Line(0.1, 0.3, 90e-12, 0.02),
    "holder_input": Line(0.01, 0.1, 18e-12, 0.02),
    "holder_output": Line(0.01, 0.12, 22e-12, 0.02),
    "vna_port1": Line(1.0, 1.5, 400e-12, 0.08),
    "vna_port2": Line(1.2, 1.4, 450e-12, 0.07),
}
_STUB = Line(0.1, 0.4, 730e-12, 0.0)  # 7.5 cm of open cable on a tee, there and back
_FAR_REFLECTION = 0.7  # of a line, over that at its near end
_BIAS_RESISTOR_OHM = 2000.0
STANDARDS = {"open": 1.0, "short": -1.0, "load": 0.0}
MISMATCHES = {"mismatch1": 0.85, "mismatch2": 0.7j, "mismatch3": -0.8, "mismatch4": -0.65j}


class _Section(NamedTuple):
    name: str
    part: Line | SParams
    temperature_k: tuple[float, ...]


class Parts:
    """Two-ports go by the names in `cabling`. "k1.2" is the second section of K1."""

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._settings = settings
        self._imperfections = settings.imperfections_in_effect
        self._phases = Phases(settings.seed)
        self._source_path = layout.source_path or _LINES["source_path"]
        self._sections: dict[str, list[_Section]] = {}
        for name, fitted, chosen in (
            ("k1", layout.input_fixture, settings.fixtures.input),
            ("k2", layout.output_fixture, settings.fixtures.output),
        ):
            sections = _sections(name, layout.sections.get(name, ()), chosen) if fitted else []
            self._sections[name] = sections
            self._sections |= {f"{name}.{n}": [one] for n, one in enumerate(sections, 1)}

    def two_port(self, name: str, freq_hz: Any, temperature_k: float) -> TwoPort:
        """At `temperature_k`, but for the sections of a fixture that have their own."""
        if name not in self._sections:
            return TwoPort.passive(self._s(name, freq_hz), temperature_k)
        ports = []
        for section in self._sections[name]:
            ends_k = section.temperature_k or (temperature_k,)
            s = self._line(section.name, section.part, freq_hz)
            ports.append(graded(s, ends_k[0], ends_k[-1]))
        whole = reduce(TwoPort.then, ports or [self.two_port("thru", freq_hz, temperature_k)])
        return self._with_supply_noise(whole, freq_hz) if name == "k1" else whole

    def _s(self, name: str, freq_hz: Any) -> Mat2:
        imperfections = self._imperfections
        plain = {  # loss in dB and delay of the matched parts
            "thru": (0.0, 0.0),
            "line": (0.0, self._settings.vna.line_delay_s),
            "k1_adapter": (imperfections.k1_loss_error_db, imperfections.k1_delay_error_s),
            "k2_adapter": (imperfections.k2_loss_error_db, imperfections.k2_delay_error_s),
        }
        if name in plain:
            loss_db, delay_s = plain[name]
            return matched(10 ** (-loss_db / 20) * delayed(freq_hz, delay_s))
        if name == "stub":
            return _tee(_STUB.transmission(freq_hz))
        if name == "source_path":
            return self._line(name, self._source_path, freq_hz)
        if name not in _LINES:
            raise InputError(f"The simulated bench has no '{name}'. See [simulation.fixtures].")
        return self._line(name, _LINES[name], freq_hz)

    def _line(self, name: str, part: Line | SParams, freq_hz: Any) -> Mat2:
        if isinstance(part, SParams):
            return held_at_edges(part, freq_hz)
        line = part.transmission(freq_hz)
        near = self._phases.reflection(f"{name} near", part.reflection, 0.0, freq_hz)
        far_size = _FAR_REFLECTION * part.reflection
        far = self._phases.reflection(f"{name} far", far_size, 0.0, freq_hz)
        bounce = 1 / (1 - near * far * line**2)
        passed = ((1 - abs(near) ** 2) * (1 - abs(far) ** 2)) ** 0.5 * line * bounce
        s11 = (far * line**2 - near.conjugate()) * bounce
        return Mat2(s11, passed, passed, (near * line**2 - far.conjugate()) * bounce)

    def _with_supply_noise(self, k1: TwoPort, freq_hz: Any) -> TwoPort:
        """The excess noise current of a bias resistor across plane 2, which falls as 1 / f^2."""
        excess_k = self._imperfections.supply_noise_k * (1e9 / freq_hz) ** 2
        wave_k = excess_k * Z0 / _BIAS_RESISTOR_OHM
        spread = Mat2(k1.s.m12, 0.0, 1 + k1.s.m22, 0.0)
        return TwoPort(k1.s, k1.c + spread.congruence(Mat2(wave_k, 0.0, 0.0, 0.0)))

    def termination(self, name: str, freq_hz: Any) -> Any:
        if name in STANDARDS:
            return STANDARDS[name] + 0j * freq_hz
        return MISMATCHES[name] * delayed(freq_hz, 15e-12)

    def mounted(self, device: TwoPort, freq_hz: Any, device_k: float, ambient_k: float) -> TwoPort:
        """Between planes 2 and 3: the device on its pads and in its holder, if it has them."""
        if self._settings.device.pads != "none":
            shunt, series = _pads(freq_hz)
            series = series * (self._settings.device.pads == "open-short")
            device = Norton.of(device).behind(series, device_k).beside(shunt, device_k).waves()
        return self._in_holder(device, freq_hz, ambient_k)

    def dummy(self, shorted: bool, freq_hz: Any, ambient_k: float) -> TwoPort:
        shunt, series = _pads(freq_hz)
        pads = Norton.passive(shunt + series.inv() if shorted else shunt, ambient_k)
        return self._in_holder(pads.waves(), freq_hz, ambient_k)

    def _in_holder(self, inner: TwoPort, freq_hz: Any, ambient_k: float) -> TwoPort:
        if not self._settings.device.holder:
            return inner
        holder_k = self._settings.device.holder_temperature_k or ambient_k
        first = self.two_port("holder_input", freq_hz, holder_k)
        last = self.two_port("holder_output", freq_hz, holder_k)
        return first.then(inner).then(last)

    def switch_terms(self, freq_hz: Any) -> tuple[Any, Any]:
        """The match of the VNA's idle port: a2/b2 driven forward, a1/b1 in reverse."""
        return (
            self._phases.reflection("forward", 0.06, 200e-12, freq_hz),
            self._phases.reflection("reverse", 0.05, 240e-12, freq_hz),
        )

    def vna_residual(self, port: int, freq_hz: Any) -> TwoPort:
        """What the VNA's own correction leaves of the directivity and match of one port."""
        size = self._imperfections.vna_reflection
        return mismatch(self._phases.reflection(f"residual {port}", size, 90e-12, freq_hz))


def _sections(
    name: str, stated: Sequence[StatedSection], chosen: Sequence[SectionSettings]
) -> list[_Section]:
    """Those of `[simulation.fixtures]`, or else of the bench file, or else one usual line."""
    sections = []
    for place in range(len(chosen) or len(stated) or 1):
        declared = stated[place] if place < len(stated) else StatedSection()
        part = declared.network or _LINES[name]
        temperature_k = declared.temperature_k
        if chosen:
            sizes = chosen[place].model_dump(exclude={"temperature_k"}, exclude_none=True)
            part = _LINES[name]._replace(**sizes) if sizes else part
            temperature_k = chosen[place].temperature_k or temperature_k
        sections.append(_Section(f"{name}.{place + 1}" if place else name, part, temperature_k))
    return sections


def _tee(gamma: Any) -> Mat2:
    """A junction of three equal lines, with the reflection `gamma` on the third."""
    passed = 2 * (1 + gamma) / (3 + gamma)
    return Mat2(passed - 1, passed, passed, passed - 1)


def _pads(freq_hz: Any) -> tuple[Mat2, Mat2]:
    """Probe pads on a lossy substrate, and the leads from them."""
    jw = 2j * np.pi * freq_hz
    pad = 1 / (25 + 1 / (jw * 18e-15))
    leads = tee_network(0.6 + jw * 25e-12, 0.7 + jw * 28e-12, 0.1 + jw * 3e-12)
    return pi_network(pad, 1.1 * pad, jw * 1.5e-15), leads
