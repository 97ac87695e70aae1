import numpy as np
import pytest

from labnoise.errors import InputError
from labnoise.formats import limits, read_network, read_networks
from labnoise.measurement import Bias
from tests.formats.samples import FREQ_HZ, NETWORKS, ROWS, SAVED_AS, S

SWEPT_CITI = """CITIFILE A.01.00
VAR Vg MAG 2
VAR freq MAG 2
VAR Vd MAG 2
DATA S[1,1] DBANGLE
DATA PortZ[1] RI
VAR_LIST_BEGIN\n-1\n0\nVAR_LIST_END
VAR_LIST_BEGIN\n1e9\n2e9\nVAR_LIST_END
VAR_LIST_BEGIN\n2\n3\nVAR_LIST_END
BEGIN\n{}END
BEGIN\n{}END
""".format("".join(f"-20, {10 * k}\n" for k in range(8)), "50, 0\n" * 8)

BIAS_FIRST_MDM = """BEGIN_HEADER
 ICCAP_INPUTS
  vg V G GROUND SMU1 0.01 LIN 1 -1 0 2 1
  freq F LIST 2 2 1e9 2e9
 ICCAP_OUTPUTS
  id I D GROUND SMU2 M
END_HEADER
BEGIN_DB
 ICCAP_VAR freq 1e9
 #vg id R:S(1,1) I:S(1,1)
 -1 0.001 0.1 0
 0 0.02 0.2 0
END_DB
BEGIN_DB
 ICCAP_VAR freq 2e9
 #vg id R:S(1,1) I:S(1,1)
 -1 0.001 0.3 0
 0 0.02 0.4 0
END_DB
"""


@pytest.mark.parametrize("name", NETWORKS)
def test_each_format_reads_the_same_however_it_was_saved(write, name):
    for how, save in SAVED_AS.items():
        network = read_network(write(name, save(NETWORKS[name])))
        assert list(network.sparams.freq_hz) == FREQ_HZ, how
        assert network.sparams.s == pytest.approx(S), how
        if name in ("a.s2p", "a.ts", "a.mdf"):
            assert network.noise.rn_ohm == pytest.approx([20]), how
            assert network.noise.gamma_opt == pytest.approx([0.6 * np.exp(1j * np.pi / 6)]), how


@pytest.mark.parametrize("name", NETWORKS)
def test_the_format_is_told_from_the_contents(write, name):
    assert read_network(write("data.txt", NETWORKS[name])).sparams.s == pytest.approx(S)


@pytest.mark.parametrize("name", ["a.mdf", "ads.mdf", "a.cti", "a.mdm", "pna.csv"])
def test_a_file_cut_short_is_refused_by_line(write, name):
    text = "".join(NETWORKS[name].splitlines(keepends=True)[:-1])
    with pytest.raises(InputError, match=r"line \d+: .*cut short"):
        read_networks(write(name, text))


@pytest.mark.parametrize("name", NETWORKS)
def test_a_damaged_number_is_refused_by_line(write, name):
    text = NETWORKS[name].replace("2.25", "2.2S")
    line = text[: text.index("2.2S")].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: '2.2S' is not a number"):
        read_networks(write(name, text))


def test_a_swept_citifile_gives_each_bias_its_own_rows(write):
    networks = read_networks(write("a.cti", SWEPT_CITI))
    assert [(n.bias.vgs_v, n.bias.vds_v) for n in networks] == [(-1, 2), (-1, 3), (0, 2), (0, 3)]
    assert networks[1].sparams.gamma == pytest.approx(0.1 * np.exp(1j * np.radians([10, 30])))


def test_a_citifiles_port_impedances_are_converted(write):
    text = SWEPT_CITI.replace("50, 0", "75, 0")
    ohms = 75 * 1.1 / 0.9
    gamma = read_network(write("a.cti", text), block=1).sparams.gamma[0]
    assert gamma == pytest.approx((ohms - 50) / (ohms + 50))


def test_an_mdm_file_may_sweep_the_bias_inside_the_frequency(write):
    _, second = read_networks(write("a.mdm", BIAS_FIRST_MDM))
    assert second.bias == Bias(vgs_v=0, ids_a=0.02)
    assert list(second.sparams.gamma) == [0.2, 0.4]


def test_an_mdm_file_with_a_block_missing_says_so(write):
    text = BIAS_FIRST_MDM.rpartition("BEGIN_DB")[0]
    assert "promises 4 rows" in read_networks(write("a.mdm", text))[0].warnings[0]


@pytest.mark.parametrize(
    ("variables", "bias"),
    [
        ("VAR Vce = 2V\nVAR Ic=5mA", Bias(vds_v=2, ids_a=0.005)),
        ("VAR Vg(real) = 0.5\nVAR Vs = 1\nVAR ids_ma = 20", Bias(vgs_v=-0.5, ids_a=0.02)),
        ('VAR Id = 20\nVAR lot = "A 7"', Bias()),  # amperes or milliamperes?
    ],
)
def test_mdif_variables_give_the_bias_when_their_units_are_clear(write, variables, bias):
    text = NETWORKS["a.mdf"].replace("VAR Vds = 2V", variables)
    assert read_network(write("a.mdf", text)).bias == bias


def test_an_empty_mdif_noise_block_is_a_bias_without_noise_data(write):
    sparams = NETWORKS["a.mdf"].partition("BEGIN NDATA")[0]
    empty = "BEGIN NDATA\n# GHZ S MA R 50\n%F nfmin n11x n11y rn\nEND\n"
    network = read_network(write("a.mdf", sparams + empty))
    assert network.noise is None
    assert network.sparams.freq_hz == pytest.approx(FREQ_HZ)


def test_one_block_of_several_must_be_chosen(write):
    path = write("a.mdf", NETWORKS["a.mdf"] + NETWORKS["a.mdf"].replace("2V", "3V"))
    with pytest.raises(InputError, match=r"2 blocks.*--block"):
        read_network(path)
    with pytest.raises(InputError, match="no block 3"):
        read_network(path, block=3)
    assert read_network(path, block=2).bias.vds_v == 3


def test_a_reflection_is_taken_from_a_two_port_only_when_asked(write):
    path = write("a.s2p", "# GHz S DB R 50\n1 0 0 0 0 -80 1 -20 0\n2 0 0 0 0 -81 5 -20 90\n")
    with pytest.raises(InputError, match="--reflection S22"):
        read_network(path, ports=1)
    assert read_network(path, reflection="S22").sparams.gamma == pytest.approx([0.1, 0.1j])


def test_a_cables_table_is_completed_only_when_asked(write):
    path = write("cable.txt", "10\t-6.0206\t-90\n20\t-6.0206\t-180\n")
    with pytest.raises(InputError, match=r"line 1: .*no header.*--columns"):
        read_network(path)
    columns = "frequency_mhz,s21_db,s21_deg"
    with pytest.raises(InputError, match=r"lack S11.*--reciprocal"):
        read_network(path, columns=columns)
    s = read_network(path, columns=columns, reciprocal=True).sparams.s
    assert s[0].ravel() == pytest.approx([0, -0.5j, -0.5j, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"swap_port": True}, "Did you mean 'swap_ports'"),
        ({"frequency_unit": "GHs"}, "Did you mean 'GHz'"),
        ({"data": "S_deemb"}, "does not apply"),
    ],
)
def test_an_option_that_is_not_understood_is_an_error(write, options, message):
    with pytest.raises(InputError, match=message):
        read_network(write("a.s2p", NETWORKS["a.s2p"]), **options)


def test_files_that_are_missing_empty_or_not_text_are_named(write, tmp_path):
    for path, message in (
        (write("dut.s2p", " \n"), "empty"),
        (tmp_path / "DUT1.s2p", "no such file. Did you mean 'dut.s2p'"),
        (tmp_path, "folder"),
        (write("book.csv", b"PK\x03\x04\0\0"), "workbook"),
        (write("zeros.s2p", ROWS + "\0" * 9), "line 3: binary"),
    ):
        with pytest.raises(InputError, match=message):
            read_network(path)


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize(
    "limit", ["MAX_FILE_BYTES", "MAX_LINES", "MAX_LINE_CHARACTERS", "MAX_POINTS"]
)
def test_every_format_keeps_to_the_limits(write, monkeypatch, name, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        read_networks(write(name, NETWORKS[name]))


@pytest.mark.parametrize("text", [SWEPT_CITI, BIAS_FIRST_MDM, NETWORKS["a.mdf"] * 2])
def test_too_many_biases_are_refused(write, monkeypatch, text):
    monkeypatch.setattr(limits, "MAX_BIASES", 1)
    with pytest.raises(InputError, match=r"line \d+: more than the limit of 1 blocks"):
        read_networks(write("sweep", text))


def test_a_huge_declared_count_is_refused_before_anything_is_allocated(write):
    with pytest.raises(InputError, match="line 4: more than the limit"):
        read_networks(write("a.cti", NETWORKS["a.cti"].replace("MAG 2", "MAG 999999999999")))
