"""The S-parameters of random transistors, biased and cold, as an imperfect VNA measures them."""

from dataclasses import dataclass

import numpy as np

from benchmarks.random_devices import random_transistor
from labnoise.devices import BIPOLAR, FET
from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.shells import Embedding, pi_network
from labnoise.measurement import ColdFet, ErrorSizes
from labnoise.twoport import SParams

COLD_DATA = ("none", "pinched", "forward", "full")
THERMAL_V = 0.02552


@dataclass(frozen=True)
class RandomDevice:
    label: str
    elements: dict[str, float]
    true: SParams
    measured: SParams
    cold: list[ColdFet]


def cold_sparams(elements, freq_hz, core):
    """The parasitics of `elements` around a pi of three admittances."""
    around = {name: elements[name] for name in FET.fixed_elements if name in elements}
    return Embedding(pi_network(*core), Circuit.layout, around, 2j * np.pi * freq_hz).s.array()


def ladder(freq_hz, ig_a, rch, ideality, cj_f, sections=40):
    """The pi of a forward gate, from a ladder of diodes solved node by node."""
    n_vt, link = ideality * THERMAL_V, sections / rch
    chain = link * (2 * np.eye(sections) - np.eye(sections, k=1) - np.eye(sections, k=-1))
    chain[0, 0] = chain[-1, -1] = 3 * link  # half a section to each end
    share = np.full(sections, 1 / sections)
    for _ in range(60):
        wanted = np.exp(-np.linalg.solve(chain, ig_a * share) / n_vt)
        share = (share + wanted / wanted.sum()) / 2
    shunt = ig_a * share / n_vt + 2j * np.pi * freq_hz[:, None] * cj_f / sections
    drive = np.zeros((sections, 1))
    drive[0] = 2 * link
    volts = np.linalg.solve(chain + shunt[:, :, None] * np.eye(sections), drive)[..., 0]
    to_gate = (shunt * volts).sum(1)
    return to_gate, to_gate, 2 * link * volts[:, -1]


def vna(rng, freq_hz):
    """A measuring function with one calibration's residual errors, and fresh trace noise."""
    errors = ErrorSizes()

    def smooth(size):
        turns = np.linspace(0, 1, len(freq_hz)) * rng.uniform(-3, 3, (2, 1))
        parts = rng.normal(size=(2, 1)) + 1j * rng.normal(size=(2, 1))
        return size * (parts * np.exp(2j * np.pi * turns)).sum(0) / np.sqrt(2)

    def diagonal(size):
        return np.stack([smooth(size), smooth(size)], 1)[:, :, None] * np.eye(2)

    directivity, match = diagonal(errors.vna_reflection), diagonal(errors.vna_reflection)
    tracking = np.array([smooth(errors.vna_transmission_db / 8.686) for _ in range(4)])
    tracking = 1 + tracking.T.reshape(-1, 2, 2)

    def measure(s):
        seen = directivity + tracking * (s + s @ match @ s)
        trace = rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape)
        return SParams(freq_hz, seen + errors.vna_trace * trace * np.maximum(abs(s), 1))

    return measure


def random_fet(seed):
    """The cold states depart from the extractor's model, as a real device's do."""
    rng = np.random.default_rng(seed)
    device = random_transistor(rng)
    freq_hz = np.linspace(*device.band_hz, rng.choice([21, 51, 201, 201]))
    e, measure = device.elements, vna(rng, freq_hz)
    if not device.packaged and rng.random() < 0.3:
        e = e | {"Ls": -e["Ls"]}  # as a calibration that overshoots leaves it
    kinds, jw, cold = rng.choice(COLD_DATA), 2j * np.pi * freq_hz, []
    at_rest = e | {name: e[name] * rng.normal(1, 0.04) for name in ("Rs", "Rd")}
    if kinds in ("pinched", "full"):
        cb = 1.1 * e["Cgd"] * jw
        core = cb * rng.normal(1, 0.08), cb, jw * e["Cds"] * rng.uniform(0.1, 0.8)
        cold.append(ColdFet(measure(cold_sparams(at_rest, freq_hz, core)), vgs_v=-3.0))
    if kinds in ("forward", "full"):
        rch, ideality = e["Rs"] * rng.uniform(0.2, 1.0), rng.uniform(1.1, 2.0)
        for ig_a in (2e-3, 5e-3, 12e-3):
            core = ladder(freq_hz, ig_a, rch, ideality, 2 * e["Cgs"], sections=16)
            cold.append(ColdFet(measure(cold_sparams(at_rest, freq_hz, core)), ig_a=ig_a))
    true = SParams(freq_hz, Circuit(e, freq_hz).s.array())
    form = "package" if device.packaged else "die"
    label = f"{device.technology} {form} to {freq_hz[-1] / 1e9:g} GHz, cold data: {kinds}"
    return RandomDevice(label, e, true, measure(true.s), cold)


def random_bipolar(seed):
    """From a small SiGe HBT on a wafer to a packaged silicon transistor. No cold data."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    packaged = rng.random() < 0.5
    cbc = between(60e-15, 400e-15) if packaged else between(8e-15, 80e-15)
    gm = cbc * between(0.5e12, 8e12)
    transit_s = between(3e-12, 20e-12) if packaged else between(0.8e-12, 5e-12)
    base_ohm = between(0.3e-12, 1.5e-12) / cbc
    inner_share = rng.uniform(0.2, 0.6)
    lead_h = between(150e-12, 500e-12) if packaged else between(15e-12, 150e-12)
    pad_f = between(50e-15, 200e-15) if packaged else between(5e-15, 40e-15)
    e = {
        **{name: pad_f * rng.uniform(0.7, 1.3) for name in ("Cpb", "Cpc")},
        **{name: lead_h * rng.uniform(0.7, 1.3) for name in ("Lb", "Lc")},
        "Le": lead_h * rng.uniform(0.05, 0.4),
        "Rb": 0.3 * base_ohm,
        "Rc": base_ohm * rng.uniform(0.2, 0.8),
        "Re": rng.uniform(0.05, 0.5) / gm,
        "Rbi": 0.7 * base_ohm,
        "Cbcx": cbc * (1 - inner_share),
        "Cbc": cbc * inner_share,
        "Cbe": gm * transit_s,
        "Rbe": between(50, 500) / gm,
        "gm": gm,
        "tau": transit_s * rng.uniform(0.1, 0.4),
        "Rce": between(300, 5000) / gm,
        "Cce": cbc * rng.uniform(0.3, 1.5),
    }
    if packaged:
        e |= {name: between(200e-12, 700e-12) for name in ("Lb_pkg", "Lc_pkg")}
    top_hz = min(rng.uniform(0.2, 0.6) / (2 * np.pi * transit_s), 50e9)
    freq_hz = np.linspace(top_hz / between(10, 100), top_hz, rng.choice([21, 51, 201]))
    true = SParams(freq_hz, BIPOLAR.circuit(e, freq_hz).s.array())
    label = f"bipolar {'package' if packaged else 'die'} to {top_hz / 1e9:.3g} GHz"
    return RandomDevice(label, e, true, vna(rng, freq_hz)(true.s), [])
