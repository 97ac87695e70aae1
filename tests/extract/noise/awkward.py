"""Devices that break the extractor's models, each in one known way, built on the x350 FET."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.vendor_noise import ARRANGEMENTS, Arrangement, compare, with_sources
from labnoise import BiasPoint, Measurement, SParams, extract_from
from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.twoport import T0, Mat2, NoisyTwoPort, forms

TRUTH = Path(__file__).parents[2] / "data" / "reference" / "x350" / "truth.json"
ELEMENTS = json.loads(TRUTH.read_text(encoding="utf-8"))["elements"]
FREQ_HZ = np.linspace(2e9, 18e9, 21)
FOUR_STATES = Arrangement((10, 50, 250, 20 + 45j), 15e-12)


def fet(freq_hz=FREQ_HZ, temperature_k=296.15, p=1.1, r=0.3, c=0.7):
    circuit = Circuit(ELEMENTS, freq_hz)
    return circuit.noisy(noise_models.admittance(circuit, p, r, c), temperature_k)


def line(delay_s, loss_db=0.0, freq_hz=FREQ_HZ):
    through = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * freq_hz * delay_s)
    return NoisyTwoPort.passive(Mat2(0 * through, through, through, 0 * through), T0)


def with_noise(device, **changes):
    """The same S-parameters, with other noise parameters. Each change is added."""
    noise = device.params(FREQ_HZ)
    changed = {name: getattr(noise, name) + change for name, change in changes.items()}
    return NoisyTwoPort.from_params(device.s, replace(noise, **changed))


def with_white_sources(device):
    """Noise that no transistor's core has: a voltage and a current at the very input."""
    return replace(device, c=Mat2.hermitian(20.0 + 0 * FREQ_HZ, 2e-3 + 0 * FREQ_HZ, 0j * FREQ_HZ))


def with_s_ripple(device, size):
    """The same noise, with an echo in S21 and S22 that no lumped circuit can follow."""
    echo = 1 + size * np.exp(-2j * np.pi * FREQ_HZ * 0.1e-9)
    s = device.s
    return replace(device, a=forms.s_to_a(Mat2(s.m11, s.m12, s.m21 * echo, s.m22 * echo)))


@dataclass(frozen=True)
class Case:
    """Exact noise figures of a device, for some sources."""

    device: NoisyTwoPort
    arrangement: Arrangement = ARRANGEMENTS["15 ps"]

    @property
    def truth(self):
        return self.device.params(FREQ_HZ)

    @property
    def point(self):
        sparams = SParams(FREQ_HZ, self.device.s.array())
        return with_sources(BiasPoint(sparams, noise_params=self.truth), self.arrangement)

    def extract(self, point=None):
        measurement = Measurement([point or self.point])
        return extract_from(measurement, self.arrangement.method).points[0]

    def recovery(self, point=None):
        return compare(self.extract(point), self.truth)
