"""Files from real instruments and vendors, against scikit-rf and against their own text."""

import numpy as np
import pytest

from labnoise.errors import InputError
from labnoise.formats import load_measurement, read_enr, read_network, read_networks

DAMAGED = {"broken_pair.s2p": "line 7", "double_option_line.s2p": "line 2"}
NOT_AS_IN_SCIKIT_RF = ("scikit_unordered.s2p", "ansys_modal_data.s2p", *DAMAGED)


@pytest.mark.filterwarnings("ignore")
def test_every_touchstone_file_agrees_with_scikit_rf(public):
    import skrf

    paths = [p for p in public.rglob("*") if p.suffix.lower() in (".s1p", ".s2p", ".ts")]
    assert len(paths) > 50
    if skrf.__version__.startswith("1."):  # 1.8 cannot read this one, so it is no reference
        paths = [path for path in paths if path.name != "RS_ZVR_1.20_beta_f.s2p"]
    for path in (path for path in paths if path.name not in NOT_AS_IN_SCIKIT_RF):
        ours, theirs = read_network(path), skrf.Network(path)
        assert (ours.noise is not None) == theirs.noisy, path
        if ours.noise is not None:
            chain = ours.noise.chain().array() * 4 * 1.380649e-23 * 290
            assert np.allclose(chain, theirs.noise, rtol=1e-4, atol=0), path
        theirs.renormalize(50)
        assert np.allclose(ours.sparams.freq_hz, theirs.f, rtol=1e-12), path
        assert np.allclose(ours.sparams.s, theirs.s, rtol=0, atol=1e-9), path


@pytest.mark.filterwarnings("ignore")
def test_simulators_citifiles_agree_with_scikit_rf(public):
    from skrf.io import Citi

    for path in (public / "citi-mdm").glob("test_2p*.cti"):
        theirs = Citi(path).networks
        for ours, network in zip(read_networks(path), theirs, strict=True):
            network.renormalize(50, s_def="power")
            assert ours.sparams.freq_hz == pytest.approx(network.f), path
            assert ours.sparams.s == pytest.approx(network.s, rel=1e-6, abs=1e-9), path


def test_analysers_citifiles_match_their_text(public):
    two_port = read_network(public / "citi-mdm" / "dd_test_seg.citi").sparams
    assert two_port.freq_hz == pytest.approx(np.linspace(0.05e9, 40.05e9, 201))
    assert two_port.s[0, 1, 0] == 0.994751 - 0.002807j
    one_port = read_network(public / "citi-mdm" / "test_1p_citi_2_ri.cti").sparams
    assert one_port.gamma[4] == 0.65892e-4 - 9.61571e-4j


@pytest.mark.parametrize(("name", "line"), DAMAGED.items())
def test_damaged_files_are_refused_by_line(public, name, line):
    with pytest.raises(InputError, match=f"{name}, {line}:"):
        read_network(public / "touchstone" / name)


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("touchstone/scikit_unordered.s2p", 101, "line 104: frequencies are out of order"),
        ("touchstone/ansys_modal_data.s2p", 2, "port impedances in comments are not used"),
        ("fet-noise/fhx13x.s2p", 12, "GHz"),
        ("fet-noise/f360772a.s2p", 19, "at 1, 2 GHz are unphysical"),
        ("fet-noise/ATF-34143_Vds4V_Id40mA.s2p", 23, "repeat those of the row before"),
        ("multibias/hemt-4f50/Vgs_-10mV_Vds_0p1V_300K.s2p", 180, "the gain is in S12"),
        ("noise-measurements/leda-252A/252A.lna.rl.s2p", 500, "--reflection S22"),
    ],
)
def test_odd_files_are_read_with_a_warning(public, name, rows, words):
    network = read_network(public / name)
    assert len(network.sparams.freq_hz) == rows
    assert words in " ".join(network.warnings)


def test_an_mdm_sweep_has_its_biases_and_both_matrices(public):
    path = public / "citi-mdm" / "ihp-npn13g2" / "spar_vb.mdm"
    table = [line.split() for line in path.read_text("ascii").splitlines() if "1e+008" in line]
    for data, column in ((None, 5), ("S_deemb", 14)):
        networks = read_networks(path, data=data)
        assert [n.bias.vgs_v for n in networks] == pytest.approx(np.linspace(0.6, -1.8, 25))
        s21 = [complex(*map(float, row[column : column + 2])) for row in table]
        assert [n.sparams.s[0, 1, 0] for n in networks] == s21


def test_analyser_and_cable_tables_match_their_text(public):
    paths = list((public / "noise-measurements" / "leda-252A").glob("*.csv"))
    assert len(paths) == 8
    for path in paths:
        lines = path.read_text("utf-8-sig").splitlines()
        table = np.loadtxt([line for line in lines if line[:1].isdigit()], delimiter=",")
        s = read_network(path, reciprocal=True).sparams.s
        first = s[:, 1, 0] if "hirose" in path.name else s[:, 0, 0]
        assert first == pytest.approx(
            10 ** (table[:, 1] / 20) * np.exp(1j * np.radians(table[:, 2]))
        )


def test_a_real_enr_table_and_8970_log(public, write):
    folder = public / "noise-measurements"
    enr = read_enr(folder / "enr_346C.txt")
    assert (len(enr.freq_hz), enr.freq_hz[0], enr.enr_db[0]) == (11, 1e8, 14.94)
    manifest = write("m.toml", f"noise_figure = '{folder / 'NF_data_20181026165132.txt'}'")
    rows = load_measurement(manifest).points[0].noise_figures
    assert (len(rows.freq_hz), rows.freq_hz[0], rows.nf_db[0]) == (11, 1e8, 4.633)
