"""The small-signal method on other people's transistors, with no hints."""

import json

import numpy as np
import pytest

from labnoise.extract.circuit.fit import analyse_cold, fit_circuit
from labnoise.extract.circuit.joint import fit_jointly
from labnoise.extract.setup import Setup
from labnoise.formats import read_network
from labnoise.measurement import ColdFet, Device, Measurement
from tests.extract.circuit.circuits import NO_COLD, fit, setup_with, warns


def read(path):
    return read_network(path).sparams


def test_the_command_fits_the_fhx13x_die_within_one_percent(public, labnoise_command, tmp_path):
    file = public / "fet-noise" / "fhx13x.s2p"
    done = labnoise_command("extract", file, "--method", "small-signal", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    (point,) = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["points"]
    assert point["s_error_pct"] < 1
    assert len(point["elements"]) == 15


@pytest.mark.parametrize(
    "name",
    [
        "fet-noise/f360772a.s2p",
        "fet-noise/ATF-34143_Vds=2V_Id=20mA.S2P",
        "fet-noise/ATF-34143_Vds=3V_Id=40mA.S2P",
        "fet-noise/ATF-34143_Vds=4V_Id=60mA.S2P",
        "fet-sparams/CE3520K3.s2p",
    ],
)
def test_packaged_parts_fit_within_five_percent(public, name):
    found = fit(read(public / name))
    assert found.s_error_pct < 5
    assert "package" in found.added


def test_the_file_with_shifted_rows_is_flagged(public):
    assert warns(fit(read(public / "fet-noise" / "ATF-34143_Vds4V_Id40mA.s2p")), "poorly")


@pytest.mark.parametrize("name", ["BFU520_05V0_010mA_NF_SP", "BFP740ESD_w_noise_VCE_3.0V_IC_6.0mA"])
def test_a_bipolar_transistor_is_recognised_and_fitted(public, name):
    found = fit(read(public / "bjt-mmic-noise" / f"{name}.s2p"))
    assert found.family.name == "bipolar"
    assert found.s_error_pct < 3


def test_the_4f50_sweep_fits_jointly_once_impact_ionisation_is_allowed_for(public):
    files = sorted((public / "multibias" / "hemt-4f50").glob("*.s2p"))
    sweep = [read(file).flipped() for file in files]
    fits = fit_jointly(sweep, setup_with(), NO_COLD)
    assert len(fits) == 10
    assert np.median([found.s_error_pct for found in fits]) < 3
    assert fit(sweep[-1], circuit="plain").s_error_pct > 3 * fits[-1].s_error_pct
    slow = [found.elements["gds_lf"] for found in fits[-3:]]  # Vds of 0.8, 0.9 and 1 V
    assert 0 < slow[0] < slow[1] < slow[2]
    assert "dispersion" not in fits[3].added  # 0.5 V


def test_a_gan_power_transistor_agrees_with_its_authors_extraction(public):
    folder = public / "multibias" / "gan-cold-hot-simulated"
    states = [ColdFet(read(folder / f"deviceVg{vgs_v}VD0.s2p"), vgs_v) for vgs_v in (-5, 0)]
    cold = analyse_cold(states, setup_with())
    found = fit_circuit(read(folder / "deviceVg-2.75VD28.s2p"), setup_with(), cold)
    assert found.s_error_pct < 3
    theirs = {"Cpg": 3.89e-12, "Lg": 89.5e-12, "Ld": 95.9e-12}
    assert {n: cold.details["elements"][n] for n in theirs} == pytest.approx(
        theirs, rel=0.05, abs=0
    )


def test_a_gan_die_on_lossy_pads_fits_after_open_short_and_its_glitch_is_found(public):
    folder = public / "multibias" / "gan-open-short-measured"
    pads = Device(open_dummy=read(folder / "open.s2p"), short_dummy=read(folder / "short.s2p"))
    setup = Setup.of(Measurement([], pads))
    found = fit_circuit(setup.mount.strip(read(folder / "device.s2p")), setup, NO_COLD)
    assert found.details["ignored_freq_hz"] == pytest.approx([3.698e9], rel=1e-3)
    assert not found.details["poor_fit"]
