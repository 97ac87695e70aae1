"""Lane's method on the LEDA project's measured output powers (D. C. Price and others, 2018)."""

import re

import numpy as np
import pytest

from labnoise import measurement as m
from labnoise.extract.lane import lane
from labnoise.extract.setup import Setup
from labnoise.twoport import SParams

AMBIENT_K = 305.15
MHZ = np.array([40, 50, 60, 70, 80])
TMIN_K = np.array([555, 579, 612, 650, 751])
RN_OHM = np.array([39.7, 40.9, 43.2, 43.8, 50.4])
GAMMA_OPT = np.array([0.119, 0.118, 0.120, 0.103, 0.115])
ENDS = {
    "OPEN": "open0702",
    "SHORT": "short0702",
    "TERM": "R50p9_0702",
    "47pf": "c47pF_0702",
    "66pf": "c66pF_0702",
}


def column(path, unit_hz, first, freq_hz):
    """The complex value whose dB and degrees start at column `first`."""
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    rows = np.array([re.split(r"[,\s]+", x.strip()) for x in lines if re.match(r"\s*\d", x)], float)
    value = 10 ** (rows[:, first] / 20) * np.exp(1j * np.radians(rows[:, first + 1]))
    return SParams.one_port(rows[:, 0] * unit_hz, value).at(freq_hz).gamma


@pytest.fixture(scope="module")
def leda(public):
    folder = public / "noise-measurements" / "leda-252A"
    mhz = np.loadtxt(folder / "ant_252A.SW0.yf346-7.on.skypath.dat")[:, 0]
    band = abs(mhz[:, None] - MHZ).min(1) <= 0.15
    f = mhz[band] * 1e6
    adapter = column(folder / "hirose_adapter.csv", 1e6, 1, f)
    gamma = {
        f"yf346-7.{x}": column(folder / f"346-7bw3.{x}.s11.s2p", 1e9, 7, f) for x in ("off", "on")
    }
    for cable, file in (("0p9m", "cable_0p9.csv"), ("2p0m", "cable_2m.csv")):
        for end, name in ENDS.items():
            through = column(folder / file, 1e6, 3, f) * (adapter if "pf" in end else 1)
            gamma[f"{cable}.{end}"] = column(folder / f"{name}.csv", 1, 1, f) * through**2
    power = {x: np.loadtxt(folder / f"ant_252A.SW0.{x}.skypath.dat")[band, 1] for x in gamma}
    power_db = {name: 10 * np.log10(values) for name, values in power.items()}
    passed = 10**-0.695 * abs(column(folder / "uu_s21.txt", 1e6, 1, f)) ** 2
    hot_k = AMBIENT_K + passed * (290 * (1 + 10**1.49) - AMBIENT_K)
    amplifier = SParams.one_port(f, column(folder / "252A.lna.rl.s2p", 1e9, 7, f))
    path = m.NoisePath(
        {x: m.SourceState(SParams.one_port(f, g), hot=x.endswith(".on")) for x, g in gamma.items()},
        m.Enr(f, 10 * np.log10(hot_k / 290 - 1)),
        receiver=None,
    )
    readings = m.Readings(
        np.tile(f, len(gamma)), np.repeat(list(gamma), len(f)), np.concatenate([*power_db.values()])
    )
    return m.Measurement(
        [m.BiasPoint(amplifier, readings=readings)], path=path, ambient_k=AMBIENT_K
    )


def at_table_frequencies(freq_hz, values):
    return np.array([np.median(values[abs(freq_hz / 1e6 - mhz) < 1]) for mhz in MHZ])


def test_a_measured_amplifier_agrees_with_an_independent_fit(leda):
    result = lane(leda.points[0], Setup.of(leda))
    noise = result.noise
    tmin_k, rn_ohm, gamma_opt, u_k = (
        at_table_frequencies(noise.freq_hz, values)
        for values in (
            290 * (noise.fmin - 1),
            noise.rn_ohm,
            abs(noise.gamma_opt),
            290 * noise.fmin * result.uncertainty.nfmin_db / 4.343,
        )
    )
    print(tmin_k.round(), u_k.round(), rn_ohm.round(1), gamma_opt.round(3), result.warnings)
    assert tmin_k == pytest.approx(TMIN_K, rel=0.05)
    assert rn_ohm == pytest.approx(RN_OHM, rel=0.05)
    assert gamma_opt == pytest.approx(GAMMA_OPT, abs=0.02)
