"""Amplifiers known only by their input reflection: accuracy and coverage from three sources.

    python -m benchmarks.amplifiers [TRIALS]

The readings come from the textbook formula in noise parameters, and not from noise waves. With
the public data, the EDGES-3 receiver is compared with its team's calibration too.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import labnoise as ln
from benchmarks import public_data

FREQ_HZ = np.linspace(0.5e9, 2e9, 61)
AMBIENT_K = 296.15
HOT_K = 400.0
CABLES = ((0.85, 3e-9), (-0.85, 3e-9))  # reflection and round-trip delay: an open and a short
RESISTORS = ((-0.67, 0.0), (0.67, 0.0))
EDGES = public_data.FOLDER / "noise-measurements" / "edges3-2022-316"


@dataclass(frozen=True)
class Amplifier:
    noise: ln.NoiseParams
    gamma_input: np.ndarray


def amplifier(rng):
    """A low-noise amplifier whose input and optimum turn by up to a full circle over the band."""
    x = np.linspace(0, 1, len(FREQ_HZ))

    def turning(largest):
        size = largest * rng.uniform(0.4, 1) * (1 + rng.uniform(-0.5, 0.3) * x)
        return size * np.exp(2j * np.pi * (rng.uniform() - rng.uniform(0.1, 1) * x))

    excess = rng.uniform(0.15, 0.5) * (1 + rng.uniform(0, 1) * x**2)
    gamma_opt = turning(0.4)
    g_opt = ((1 - gamma_opt) / (1 + gamma_opt)).real / 50
    rn_ohm = rng.uniform(1.4, 2.2) * excess / (4 * g_opt)
    noise = ln.NoiseParams(FREQ_HZ, 10 * np.log10(1 + excess), gamma_opt, rn_ohm)
    return Amplifier(noise, turning(0.3))


def measured(truth, cables=CABLES, rng=None, reference_k=0.0):
    """Readings through a rippling gain. With `rng` they scatter, and the bench has errors."""
    noise = truth.noise
    normal = (lambda size=None: 0.0) if rng is None else lambda size=None: rng.normal(size=size)
    gain = 1e3 * (1.5 + np.sin(FREQ_HZ / 4e7))

    def as_measured(gamma):
        error = 0.003 * (normal() + 1j * normal()) * np.exp(1j * normal() * FREQ_HZ / 1e9)
        return ln.SParams.one_port(FREQ_HZ, gamma + error)

    states = {"ambient": (0.01, 0.0), "hot": (0.02j, 0.0)}
    states |= {f"cable{k}": cable for k, cable in enumerate(cables, 1)}
    sources = {}
    power_db = []
    room_k = AMBIENT_K + normal()
    for name, (size, delay_s) in states.items():
        gamma = size * np.exp(-2j * np.pi * FREQ_HZ * delay_s)
        available = 1 - abs(gamma) ** 2
        away = abs(gamma - noise.gamma_opt) ** 2 / available / abs(1 + noise.gamma_opt) ** 2
        te_k = 290 * (noise.fmin - 1 + 4 * noise.rn_ohm / 50 * away)
        source_k = HOT_K + normal() if name == "hot" else room_k
        level_k = (source_k + te_k) * available / abs(1 - gamma * truth.gamma_input) ** 2
        power_db.append(10 * np.log10(gain * (level_k + reference_k)) + 0.02 * normal(len(gain)))
        stated_k = HOT_K if name == "hot" else None
        sources[name] = ln.SourceState(as_measured(gamma), temperature_k=stated_k)
    readings = ln.Readings(
        np.tile(FREQ_HZ, len(states)), np.repeat(list(states), len(gain)), np.concatenate(power_db)
    )
    path = ln.NoisePath(sources, None, None, switched_readings=bool(reference_k))
    point = ln.BiasPoint(as_measured(truth.gamma_input), readings=readings)
    return ln.Measurement([point], path=path, ambient_k=AMBIENT_K)


def edges_manifest(data, folder):
    """A manifest for the EDGES team's files, as they published them."""

    def reflection(name):
        return f"file = '{data}/s11{name}.csv', columns = 'freq_mhz,s11_re,s11_im'"

    states = {"amb": "", "hot": ", temperature_k = 393.22", "open": "", "short": ""}
    lines = [
        "ambient_k = 306.5\nband_ghz = [0.050, 0.190]\nswitched_readings = true",
        f"[device]\nsparams = {{ {reflection('lna')} }}",
        "[sources]",
        *(f"{name} = {{ {reflection(name)}{more} }}" for name, more in states.items()),
        *(
            f"[[readings]]\nfile = '{data}/sp{name}.txt'\nstate = '{name}'\n"
            "columns = 'freq_mhz,power_k,note'"
            for name in states
        ),
    ]
    (folder / "edges.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "edges.toml"


def edges_waves(data, freq_hz):
    """The team's own Tunc, Tcos and Tsin."""
    mhz, *waves = np.loadtxt(data / "specal.txt", usecols=(1, 10, 12, 14), unpack=True)
    return np.array([np.interp(freq_hz, mhz * 1e6, wave) for wave in waves])


def _campaign(title, cables, trials):
    errors = []
    uncertainties = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        truth = amplifier(rng)
        table = ln.extract_from(measured(truth, cables, rng)).points[0].to_table()
        true = ln.PointResult(noise=truth.noise).to_table()
        names = ("nfmin_db", "gamma_opt_re", "gamma_opt_im", "rn_ohm")
        errors.append([table[name] - true[name] for name in names])
        uncertainties.append([table[f"{name}_u"] for name in names])
    error = np.hstack(errors)
    answered = np.isfinite(error).all(0)
    error = abs(error[:, answered])
    covered = 100 * (error < 1.96 * np.hstack(uncertainties)[:, answered]).mean(1)
    print(
        f"{title}: {100 * answered.mean():.0f} % answered; median error NFmin "
        f"{np.median(error[0]):.3f} dB, Gamma-opt {np.median(np.hypot(*error[1:3])):.3f}; 95 % "
        f"intervals cover NFmin {covered[0]:.0f}, Gamma-opt {covered[1:3].mean():.0f}, "
        f"Rn {covered[3]:.0f} %"
    )


def main(trials=60):
    _campaign("Open and shorted cable", CABLES, trials)
    _campaign("10 and 250 ohm, no line", RESISTORS, trials)
    if EDGES.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            (point,) = ln.extract_from(edges_manifest(EDGES, Path(folder))).points
        theirs = edges_waves(EDGES, point.noise.freq_hz)
        for (name, (ours, u)), wave in zip(
            point.noise_waves.labelled().items(), theirs, strict=False
        ):
            apart = abs(ours - wave)
            rms = np.sqrt(np.mean(apart**2))
            print(
                f"EDGES-3 {name}: {rms:.2f} K rms, {apart.max():.2f} at most; u {np.median(u):.1f}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
