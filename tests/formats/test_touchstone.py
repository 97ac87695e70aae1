import subprocess
import sys

import numpy as np
import pytest

from labnoise.errors import InputError
from labnoise.formats import read_network, write_touchstone
from labnoise.twoport import NoiseParams, NoisyTwoPort, SParams, forms
from tests.formats.samples import NETWORKS, ROWS, S

OPTIONS = "# GHz S RI R 50\n"
V2 = NETWORKS["a.ts"]


def row(matrix):
    return "1 " + " ".join(f"{v.real} {v.imag}" for v in np.ravel(matrix, "F")) + "\n"


@pytest.mark.parametrize("kind", "SZYHG")
@pytest.mark.parametrize("version", [1, 2])
def test_every_kind_of_matrix_at_75_ohm_gives_the_same_two_port(write, kind, version):
    z = 50 * (np.eye(2) + S[0]) @ np.linalg.inv(np.eye(2) - S[0])
    s75 = (z - 75 * np.eye(2)) @ np.linalg.inv(z + 75 * np.eye(2))
    z = z / 75 if version == 1 else z
    h = np.array([[np.linalg.det(z), z[0, 1]], [-z[1, 0], 1]]) / z[1, 1]
    matrix = {"S": s75, "Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[kind]
    text = f"# GHz {kind} RI R 75\n"
    if version == 2:
        text = f"[Version] 2.0\n{text}[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
        text += "[Number of Frequencies] 1\n[Network Data]\n"
    assert read_network(write("a.s2p", text + row(matrix))).sparams.s[0] == pytest.approx(S[0])


def test_noise_rows_at_75_ohm_keep_their_optimum_impedance_and_resistance(write):
    noise = read_network(write("a.s2p", f"# GHz S RI R 75\n{ROWS}1 0.5 0 0 0.4\n")).noise
    assert forms.impedance(noise.gamma_opt) == pytest.approx([75])
    assert (noise.rn_ohm[0], noise.nfmin_db[0]) == pytest.approx((30, 0.5))


def test_version_2_takes_either_order_wrapped_rows_and_a_reference_per_port(write):
    text = V2.replace("21_12", "12_21").replace(" -3.5", "\n-3.5")
    text = text.replace("[Network", "[Begin Information]\n[x] 1\n[End Information]\n[Network")
    assert read_network(write("a.ts", text)).sparams.s == pytest.approx(S.transpose(0, 2, 1))
    thru = (  # between 50 and 200 ohm
        "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n[Number of Frequencies] 1\n"
        "[Reference] 50\n200\n[Matrix Format] Lower\n[Network Data]\n1 0.6 0 0.8 0 -0.6 0\n[End]"
    )
    assert read_network(write("b.ts", thru)).sparams.s.ravel() == pytest.approx([0, 1, 1, 0])


@pytest.mark.parametrize(
    "text",
    [
        OPTIONS + ROWS.replace(".", ","),
        OPTIONS + ROWS.replace(".", ",").replace(" ", ";"),
        OPTIONS + ROWS.replace(" ", ","),
        OPTIONS + ROWS.replace(" ", ", ").replace("-", "\u2212"),
        OPTIONS + ROWS.replace(" 0.01", "\n 0.01"),
        "Wafer 7, die 3\n" + OPTIONS + OPTIONS + ROWS,
        "#r 50 ri s ghz\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
        OPTIONS + ROWS + ROWS.splitlines()[1],
    ],
)
def test_untidy_files_give_the_clean_result(write, text):
    network = read_network(write("a.s2p", text))
    assert network.sparams.s == pytest.approx(S)
    assert network.noise is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# GHs S RI R 50\n" + ROWS, "line 1: 'ghs' .* Did you mean 'GHz'"),
        ("# GHz S RI MA R 50\n" + ROWS, "line 1: .* both ri and ma"),
        ("# GHz S RI R 0\n" + ROWS, "line 1: R must"),
        (OPTIONS + "# MHz S RI R 50\n" + ROWS, "line 2: .* contradicts line 1"),
        (ROWS + OPTIONS, "line 3: the option line must come before"),
        (OPTIONS + ROWS.replace(" -0.1", ""), "line 2: 8 numbers"),
        (OPTIONS + ROWS + "3 0.1 0.2 0.3 0.4", "line 4: 5 numbers"),
        (OPTIONS + ROWS + "1 0.5 0.6 30 0.4\n2 0.5 0.6 30", "line 5: 4 numbers, where a noise"),
        (OPTIONS + ROWS.replace("2.25", "nan"), "line 3: 'nan' is not a number"),
        (OPTIONS + ROWS.replace("2.25", "2_25"), "line 3: '2_25' is not a number"),
        (OPTIONS + ROWS.replace("\n2.5", "\n1.0"), "line 3: 1 GHz is also on line 2"),
        (OPTIONS + ROWS.replace("\n2.5", "\n-2.5"), "line 3: a frequency of"),
        (ROWS.replace("1.0", "1e9"), "line 1: .* Check the frequency unit"),
        ("# GHz S DB R 50\n" + ROWS.replace("-3.5", "9000"), "line 2: .* too large"),
        (OPTIONS, "no rows of data"),
        (V2.replace("Frequencies] 2", "Frequencies] 3"), "line 6: .* is 3, but there are 2"),
        (V2.replace("[Noise Data]", "[Noise Dta]"), "line 11: .* Did you mean 'Noise Data'"),
        (V2.replace("[Two-Port Data Order] 21_12\n", ""), "Data Order] is needed"),
        (V2.replace("Ports] 2", "Ports] 4"), "line 4: .* must be 1 or 2"),
    ],
)
def test_damage_is_refused_by_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_network(write("a.s2p", text))


def test_the_default_frequency_unit_is_announced_and_can_be_replaced(write):
    path = write("a.s2p", "# S RI R 50\n" + ROWS)
    assert "GHz is assumed" in read_network(path).warnings[0]
    told = read_network(path, frequency_unit="MHz")
    assert (told.sparams.freq_hz[0], told.warnings) == (1e6, ())


def test_unphysical_noise_rows_warn_and_are_kept(write):
    network = read_network(write("a.s2p", f"{OPTIONS}{ROWS}1 3.0 0.9 0 0.01\n2 0.5 0.6 30 0.4\n"))
    assert "line 4: the noise parameters at 1 GHz are unphysical" in network.warnings[0]
    assert list(network.noise.nfmin_db) == [3.0, 0.5]


def test_an_exact_zero_written_in_decibels_is_read(write):
    network = read_network(write("a.s2p", "# GHz S DB R 50\n1 -6 0 10 0 -inf 0 -6 0\n"))
    assert network.sparams.s[0, 0, 1] == 0


def test_swapping_the_ports_of_a_passive_network_gives_its_noise_from_the_other_side(tmp_path):
    pad = SParams(np.array([1e9]), np.array([[[0.3 + 0.1j, 0.5j], [0.5j, -0.2 + 0.3j]]]))
    forward, backward = (
        NoisyTwoPort.passive(each.matrix, 290).params(pad.freq_hz) for each in (pad, pad.flipped())
    )
    write_touchstone(tmp_path / "pad.s2p", pad, forward)
    swapped = read_network(tmp_path / "pad.s2p", swap_ports=True)
    assert swapped.sparams.s == pytest.approx(pad.flipped().s)
    for name, column in vars(backward).items():
        assert getattr(swapped.noise, name) == pytest.approx(column)


def test_version_1_refuses_noise_that_other_programs_would_take_for_s_rows(tmp_path):
    noise = NoiseParams(*(np.array([value]) for value in (5e9, 1.0, 0.5j, 20.0)))
    with pytest.raises(InputError, match="version 2"):
        write_touchstone(tmp_path / "a.s2p", SParams(np.array([1e9, 2e9]), S), noise)


def test_reading_touchstone_imports_neither_scikit_rf_nor_scipy(write):
    script = (
        "import sys; from labnoise.formats import read_network; read_network(sys.argv[1]); "
        "sys.exit('skrf' in sys.modules or 'scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, write("a.ts", V2)], check=True)
