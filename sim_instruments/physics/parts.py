"""The bench's passive parts and its receiver. The seed turns their phases, and nothing else."""

from __future__ import annotations

import re
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics.waves import Norton, TwoPort, pi_network, tee_network
from labnoise.sim_instruments.settings import LoadSettings, Settings
from labnoise.twoport import Z0, Mat2

NOISE_SOURCE = "noise_source"

# name: (flat loss dB, further loss dB at 10 GHz, delay s, reflection at 10 GHz)
_LINES = {
    "k1": (0.1, 0.45, 110e-12, 0.05),
    "k2": (0.15, 0.55, 130e-12, 0.06),
    "attenuator": (6.0, 0.1, 60e-12, 0.03),
    "pad": (10.0, 0.1, 60e-12, 0.02),
    "bypass": (0.1, 0.3, 90e-12, 0.02),
    "holder_input": (0.01, 0.1, 18e-12, 0.02),
    "holder_output": (0.01, 0.12, 22e-12, 0.02),
    "vna_port1": (1.0, 1.5, 400e-12, 0.08),
    "vna_port2": (1.2, 1.4, 450e-12, 0.07),
}
STANDARDS = {"open": 1.0, "short": -1.0, "load": 0.0}
MISMATCHES = {"mismatch1": 0.85, "mismatch2": 0.7j, "mismatch3": -0.8, "mismatch4": -0.65j}


def _delayed(freq_hz: Any, delay_s: float, angle: float = 0.0) -> Any:
    return np.exp(1j * (angle - 2 * np.pi * freq_hz * delay_s))


def _rising(freq_hz: Any) -> Any:
    """How mismatch grows with frequency: 1 at 10 GHz, and never above 1.6."""
    return 1.6 - 1.2 / (1 + freq_hz / 10e9)


def _skin_loss(freq_hz: Any, flat_db: float, at_10_ghz_db: float) -> Any:
    return 10 ** (-(flat_db + at_10_ghz_db * (freq_hz / 10e9) ** 0.5) / 20)


class Parts:
    """Each part's S-parameters. `states` names the source states on the switch."""

    def __init__(self, settings: Settings, states: Sequence[str] = ()) -> None:
        self._settings = settings
        names = [name for name in states if name != NOISE_SOURCE]
        self._loads = {name: _usual_load(name, names) for name in names} | settings.loads

    def _angle(self, name: str) -> float:
        return zlib.crc32(f"{self._settings.seed} {name}".encode()) * 2 * np.pi / 2**32

    def _ripple(self, name: str, size: float, delay_s: float, freq_hz: Any) -> Any:
        return size * _rising(freq_hz) * _delayed(freq_hz, delay_s, self._angle(name))

    def two_port(self, name: str, freq_hz: Any) -> Mat2:
        if name in ("thru", "line"):
            passed = _delayed(freq_hz, self._settings.vna.line_delay_s if name == "line" else 0.0)
            return Mat2(0 * passed, passed, passed, 0 * passed)
        # A lossy line between two lossless reflections, which is passive by construction.
        flat_db, skin_db, delay_s, size = _LINES[name]
        line = _skin_loss(freq_hz, flat_db, skin_db) * _delayed(freq_hz, delay_s)
        near = self._ripple(f"{name} near", size, 0.0, freq_hz)
        far = self._ripple(f"{name} far", 0.7 * size, 0.0, freq_hz)
        bounce = 1 / (1 - near * far * line**2)
        passed = ((1 - abs(near) ** 2) * (1 - abs(far) ** 2)) ** 0.5 * line * bounce
        s11 = (far * line**2 - near.conjugate()) * bounce
        return Mat2(s11, passed, passed, (near * line**2 - far.conjugate()) * bounce)

    def termination(self, name: str, freq_hz: Any) -> Any:
        if name in STANDARDS:
            return STANDARDS[name] + 0j * freq_hz
        return MISMATCHES[name] * _delayed(freq_hz, 15e-12)

    def source(self, state: str, hot: bool, freq_hz: Any) -> Any:
        """The reflection at plane 1, through the switch."""
        if state == NOISE_SOURCE:
            return self._ripple(f"source {hot}", 0.03 if hot else 0.02, 70e-12, freq_hz)
        load = self._loads.get(state) or _usual_load(state, [])
        gamma = load.gamma if load.ohm is None else (load.ohm - Z0) / (load.ohm + Z0)
        line = _delayed(freq_hz, 2 * load.delay_s, np.radians(load.angle_deg))
        seen = gamma * line * _skin_loss(freq_hz, 0.1, 0.4)
        switch = self._ripple(f"switch {state}", 0.015, 30e-12, freq_hz)
        return (seen + switch) / (1 + seen * switch.conjugate())

    def mounted(self, device: TwoPort, freq_hz: Any, ambient_k: float) -> TwoPort:
        """Between planes 2 and 3: the device on its pads and in its holder, if it has them."""
        if self._settings.device.pads != "none":
            shunt, series = _pads(freq_hz)
            series = series * (self._settings.device.pads == "open-short")
            device = Norton.of(device).behind(series, ambient_k).beside(shunt, ambient_k).waves()
        return self._in_holder(device, freq_hz, ambient_k)

    def dummy(self, shorted: bool, freq_hz: Any, ambient_k: float) -> TwoPort:
        shunt, series = _pads(freq_hz)
        pads = Norton.passive(shunt + series.inv() if shorted else shunt, ambient_k)
        return self._in_holder(pads.waves(), freq_hz, ambient_k)

    def _in_holder(self, inner: TwoPort, freq_hz: Any, ambient_k: float) -> TwoPort:
        if not self._settings.device.holder:
            return inner
        first = TwoPort.passive(self.two_port("holder_input", freq_hz), ambient_k)
        last = TwoPort.passive(self.two_port("holder_output", freq_hz), ambient_k)
        return first.then(inner).then(last)

    def switch_terms(self, freq_hz: Any) -> tuple[Any, Any]:
        """The match of the VNA's idle port: a2/b2 driven forward, a1/b1 in reverse."""
        return (
            self._ripple("forward", 0.06, 200e-12, freq_hz),
            self._ripple("reverse", 0.05, 240e-12, freq_hz),
        )

    def receiver(self, freq_hz: Any, pad_db: float, ambient_k: float) -> TwoPort:
        """From plane 4 to the detector, without its gain. `pad_db` is its input attenuation."""
        settings = self._settings.receiver
        padding_k = 60.0 * (10 ** (pad_db / 10) - 1) / 9  # later stages count for more
        own_k = settings.noise_k * (1 + freq_hz / 40e9) + padding_k
        size = 0.06 if settings.isolator else 0.12 + 0.06 * 10 ** (-pad_db / 20)
        gamma = self._ripple("receiver", size, 60e-12, freq_hz)
        if settings.isolator:
            return isolated_receiver(gamma, own_k, ambient_k)
        back_k = 0.5 * own_k
        linked = self._ripple("receiver noise", 0.3, 25e-12, freq_hz) * (back_k * own_k) ** 0.5
        s = Mat2(gamma, 0.0, (1 - abs(gamma) ** 2) ** 0.5, 0.0)
        return TwoPort(s, Mat2.hermitian(back_k, own_k, linked))

    def receiver_gain_db(self, freq_hz: Any) -> Any:
        ripple = 0.2 * np.sin(freq_hz / 1.1e9 + self._angle("gain"))
        return self._settings.receiver.gain_db - freq_hz / 20e9 + ripple


def isolated_receiver(gamma: Any, own_k: Any, ambient_k: float) -> TwoPort:
    """A lossless mismatch, an ideal isolator whose load is at ambient, and a noisy amplifier."""
    passed = (1 - abs(gamma) ** 2) ** 0.5
    isolator = Mat2.hermitian(passed**2, abs(gamma) ** 2, -passed * gamma) * ambient_k
    return TwoPort(Mat2(gamma, 0.0, passed, 0.0), isolator + Mat2(0.0, 0.0, 0.0, own_k))


def _pads(freq_hz: Any) -> tuple[Mat2, Mat2]:
    """Probe pads on a lossy substrate, and the leads from them."""
    jw = 2j * np.pi * freq_hz
    pad = 1 / (25 + 1 / (jw * 18e-15))
    leads = tee_network(0.6 + jw * 25e-12, 0.7 + jw * 28e-12, 0.1 + jw * 3e-12)
    return pi_network(pad, 1.1 * pad, jw * 1.5e-15), leads


def _usual_load(name: str, names: Sequence[str]) -> LoadSettings:
    """`r10` is 10 ohm. Other names are spread round the Smith chart, as a tuner's states are."""
    resistor = re.compile(r"r([1-9]\d*)")
    if match := resistor.fullmatch(name):
        return LoadSettings(ohm=float(match[1]))
    others = sorted(other for other in names if not resistor.fullmatch(other))
    k, count = (others.index(name), len(others)) if others else (zlib.crc32(name.encode()), 37)
    return LoadSettings(gamma=0.45 if k % 2 else 0.7, angle_deg=360 * (k % count) / count)
