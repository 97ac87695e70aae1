"""Lane's method on the LEDA project's measured output powers (D. C. Price and others, 2018)."""

import json
import re

import numpy as np
import pytest

from labnoise.cli import main
from labnoise.formats import write_touchstone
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


def write_manifest(data, folder):
    """The powers are read as published. The sources are terminations behind cables."""
    f = np.linspace(25e6, 95e6, 141)
    passed = 10**-0.695 * abs(column(data / "uu_s21.txt", 1e6, 1, f)) ** 2
    hot_k = AMBIENT_K + passed * (290 * (1 + 10**1.49) - AMBIENT_K)
    enr = np.column_stack([f, 10 * np.log10(hot_k / 290 - 1)])
    np.savetxt(folder / "enr.csv", enr, delimiter=",", header="freq_hz,enr_db", comments="")
    sources = {
        f"yf346-7.{x}": f"{{ file = '{data}/346-7bw3.{x}.s11.s2p', reflection = 'S22' }}"
        for x in ("off", "on")
    }
    adapter = column(data / "hirose_adapter.csv", 1e6, 1, f)
    for cable, file in (("0p9m", "cable_0p9.csv"), ("2p0m", "cable_2m.csv")):
        for end, name in ENDS.items():
            through = column(data / file, 1e6, 3, f) * (adapter if "pf" in end else 1)
            gamma = column(data / f"{name}.csv", 1, 1, f) * through**2
            write_touchstone(folder / f"{cable}.{end}.s1p", SParams.one_port(f, gamma))
            sources[f"{cable}.{end}"] = f"'{cable}.{end}.s1p'"
    lines = [
        f"ambient_k = {AMBIENT_K}\nband_ghz = [0.030, 0.0876]",
        f"[device]\nsparams = {{ file = '{data}/252A.lna.rl.s2p', reflection = 'S22' }}",
        "[noise_source]\nenr = 'enr.csv'\ncold_state = 'yf346-7.off'\nhot_state = 'yf346-7.on'",
        "[sources]",
        *(f"'{name}' = {entry}" for name, entry in sources.items()),
        *(
            f"[[readings]]\nfile = '{data}/ant_252A.SW0.{name}.skypath.dat'\nstate = '{name}'\n"
            "columns = 'freq_mhz,power_linear'"
            for name in sources
        ),
    ]
    (folder / "leda.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "leda.toml"


def test_a_measured_amplifier_agrees_with_an_independent_fit(public, tmp_path):
    manifest = write_manifest(public / "noise-measurements" / "leda-252A", tmp_path)
    assert main(["extract", str(manifest), "--method", "lane", "--out", str(tmp_path)]) == 0
    (point,) = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["points"]

    def tabled(name):
        values, mhz = np.array(point[name], float), np.array(point["freq_hz"]) / 1e6
        return np.array([np.median(values[abs(mhz - at) <= 0.15]) for at in MHZ])

    gamma_opt = np.hypot(tabled("gamma_opt_re"), tabled("gamma_opt_im"))
    assert 290 * (10 ** (tabled("nfmin_db") / 10) - 1) == pytest.approx(TMIN_K, rel=0.05)
    assert tabled("rn_ohm") == pytest.approx(RN_OHM, rel=0.05)
    assert gamma_opt == pytest.approx(GAMMA_OPT, abs=0.02)
