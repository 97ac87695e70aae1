"""Files that were once misread or refused, in tests/data/files, and others of the same kinds."""

from pathlib import Path

import numpy as np
import pytest

from labnoise.cli import main
from labnoise.errors import InputError
from labnoise.formats import limits, load_measurement, read_enr, read_network, read_networks
from labnoise.formats.text import read_text, replacing
from labnoise.formats.toml_slips import slips
from labnoise.measurement import Bias
from labnoise.notices import code_of
from tests.formats.samples import NETWORKS, ROWS

FILES = Path(__file__).parents[1] / "data" / "files"
NF_DB = [0.785, 0.821, 0.880, 0.962, 1.064, 1.186, 1.326, 1.482, 1.652]
MDIF = NETWORKS["a.mdf"]
MA = "# GHz S MA R 50\n"


def polar(magnitude, degrees):
    return pytest.approx(magnitude * np.exp(1j * np.radians(degrees)), abs=1e-4)


def codes(read):
    return [code_of(warning) for warning in read.warnings]


@pytest.fixture
def figures(write):
    def read(content, more=""):
        write("nf.csv", content)
        manifest = f'ambient_k = 290\nnoise_figure = {{ file = "nf.csv"{more} }}'
        return load_measurement(write("m.toml", manifest))

    return read


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("f50-column-linear/linear.toml", {}, "line 1: 'F50' .*F50_db or F50_linear"),
        ("db-in-magnitude-column/load.csv", {}, "line 2: .* negative.* in dB"),
        ("db-in-magnitude-column/load.s1p", {}, "line 2: .* negative.* in dB"),
        ("first-row-dropped/load.csv", {"columns": "f_ghz,s11_re,s11_im"}, "line 1: '0.1O'"),
        ("backslash-path/m.toml", {}, "line 5: .*'single quotes'"),
        ("toml-shift-jis/m.toml", {}, r"line 2: [^\\]*Save it as UTF-8"),
        ("csv-bare-begin/load.csv", {}, "--columns"),
    ],
)
def test_what_is_unclear_or_impossible_is_refused_with_its_cause(name, options, message):
    with pytest.raises(InputError, match=message):
        load_measurement(FILES / name, **options)


@pytest.mark.parametrize(
    ("name", "options", "first"),
    [
        ("citi-empty-arrays/a.cti", {}, 0.1 + 0.2j),
        ("citi-empty-arrays/ma.cti", {}, polar(0.5, 30)),
        ("csv-bare-begin/load.csv", {"columns": "f_hz,s11_re,s11_im"}, 0.1 + 0.2j),
        ("csv-vendor-headers/rs.csv", {}, 0.1 + 0.2j),
        ("csv-vendor-headers/hfss.csv", {}, polar(10**-0.5, 20)),
        ("db-in-magnitude-column/load.csv", {"columns": "f_ghz,s11_db,s11_deg"}, polar(0.2371, 30)),
    ],
)
def test_reflections_from_analysers_and_simulators(name, options, first):
    sparams = read_network(FILES / name, **options).sparams
    assert (sparams.freq_hz[0], sparams.gamma[0]) == (1e9, first)


@pytest.mark.parametrize(
    ("name", "unused"),
    [
        ("f50-column-linear/db.toml", None),
        ("nf-pna-csv/m.toml", None),
        ("nf-extra-column/te.toml", "'Gain (dB)', 'Teff (K)'"),
        ("nf-extra-column/time.toml", "'datetime'"),
    ],
)
def test_noise_figures_are_read_and_other_columns_named(name, unused):
    measurement = load_measurement(FILES / name)
    assert list(measurement.points[0].noise_figures.nf_db) == NF_DB
    assert [unused in warning for warning in measurement.warnings] == [True] * bool(unused)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("F50 (linear)", 1.1983), ("Noise factor", 1.1983), ("Te (K)", 57.5), ("F50", 0.7856)],
)
def test_a_noise_figure_may_be_on_any_scale_that_is_stated_or_certain(figures, header, cell):
    found = figures(f"f_ghz,{header}\n2,{cell}\n").points[0].noise_figures.nf_db
    assert found == pytest.approx([0.7856], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f_ghz,nf_linear\n2,0.78\n", "below 1"),
        ("f_ghz,nf\n2,57\n", "too large for dB"),
        ("f_ghz,nf_db\n2,-12\n", "negative"),
        ("f_ghz,nf_db,gamma_mag,gamma_deg\n2,1,-12.5,30\n", "line 2: .* negative"),
        ("f_ghz,nf_db,gamma_mag,gamma_ang\n2,1,0.5,1.2\n", "degrees or radians"),
        ("f_ghz,nf_db,Zs (ohm)\n2,1,25\n", "seems to describe the source"),
        ("2,1.O\n4,1.2\n", "line 1: '1.O' is not a number"),
        ("f_ghz,nf_db,vds\n2,1,2\n4,1,2\n2,2,3\n4,2,3\n", "2 biases.*block = 1"),
    ],
)
def test_unclear_noise_figures_are_refused(figures, text, message):
    with pytest.raises(InputError, match=message):
        figures(text)


def test_a_logged_bias_does_not_block_noise_figures_and_a_swept_one_is_chosen(figures):
    logged = figures("f_ghz,nf_db,Id (mA),by\n2,1,10.01,Jo #2\n2,1,10.02,Jo #2\n4,2,OVLD,Al\n")
    assert list(logged.points[0].noise_figures.nf_db) == [1, 1, 2]
    assert "'Id (mA)', 'by'" in logged.warnings[0]
    swept = figures("f_ghz,nf_db,vds\n2,1,2\n4,1,2\n2,2,3\n4,2,3\n", ", block = 2")
    assert list(swept.points[0].noise_figures.nf_db) == [2, 2]


def test_readings_may_be_linear_and_any_without_a_unit_are_doubted(bench, write):
    write("readings.csv", "time,f_ghz,cold50_k,hot50 (linear),r10,r250_db\n9:00,2,10,100,12,\n")
    measurement = load_measurement(bench / "measurement.toml")
    assert list(measurement.points[0].readings.power_db) == [10, 20, 12]
    assert {"unit-assumed", "columns-unused", "data-skipped"} <= set(codes(measurement))


@pytest.mark.parametrize(("name", "ids_a"), [("dut.csv", None), ("current.csv", 0.01002)])
def test_a_row_number_or_a_logged_current_does_not_split_a_sweep(name, ids_a):
    network = read_network(FILES / "point-index-column" / name)
    assert list(network.sparams.freq_hz) == [2e9, 3e9, 4e9]
    assert network.bias.ids_a == (ids_a and pytest.approx(ids_a))


@pytest.mark.parametrize("frequency_first", [False, True])
@pytest.mark.parametrize("step_v", [0.001, 0.01, 0.5])
def test_a_setting_splits_a_table_whatever_is_logged_beside_it(write, step_v, frequency_first):
    pairs = [(bias, ghz) for bias in range(3) for ghz in (1, 2, 3)]
    pairs.sort(key=lambda pair: pair[frequency_first])
    rows = [
        f"{ghz},{bias * step_v},{2 + k % 2 / 1e4},{10 + k / 1e3},{ghz},0.{bias},0\n"
        for k, (bias, ghz) in enumerate(pairs)
    ]
    header = "Point,Vgs (V),Vds (V),Id (mA),f_ghz,s11_re,s11_im\n"
    networks = read_networks(write("a.csv", header + "".join(rows)))
    assert [network.bias.vgs_v for network in networks] == [0, step_v, 2 * step_v]
    assert [list(n.sparams.gamma) for n in networks] == [[0] * 3, [0.1] * 3, [0.2] * 3]


def test_another_setting_splits_a_network_and_casts_doubt_on_noise_figures(write, figures):
    rows = "77,1,0.1{0}\n77,2,0.1{0}\n300,1,0.2{0}\n300,2,0.2{0}\n"
    networks = read_networks(write("a.csv", "T (K),f_ghz,|S11|,∠S11\n" + rows.format(",10")))
    assert [network.name for network in networks] == ["T (K)=77", "T (K)=300"]
    assert "bias-varies" in codes(figures("T (K),f_ghz,nf_db\n" + rows.format("")))
    assert codes(figures("run,f_ghz,nf_db\n" + rows.format(""))) == ["columns-unused"]


def test_a_bias_with_one_row_is_still_a_bias(write):
    path = write("a.csv", "vds_v,f_ghz,s11_re,s11_im\n2,1,0.1,0\n2,2,0.1,0\n3,1,0.2,0\n")
    assert [network.bias.vds_v for network in read_networks(path)] == [2, 3]


def test_a_time_stamp_of_two_words_is_one_cell(figures):
    found = figures("Time Freq(GHz) NF(dB)\n2025-01-01 10:00:00 2 0.8\n")
    assert list(found.points[0].noise_figures.nf_db) == [0.8]


def test_a_title_that_could_be_a_row_is_mentioned(write):
    network = read_network(write("a.csv", "one,x,0\n2,0,0\n"), columns="f_ghz,s11_re,s11_im")
    assert "line 1: this row has a number in it" in network.warnings[0]


def test_a_bias_that_moves_within_a_sweep_is_doubted(write):
    path = write("a.csv", "f_ghz,s11_re,s11_im,ids_ma\n1,0,0,10\n2,0,0,20\n3,0,0,30\n")
    assert codes(read_network(path)) == ["bias-varies"]


def test_noise_columns_are_read_and_an_unclear_rn_is_asked_about(write):
    path = FILES / "noise-columns-dropped" / "dut.csv"
    noise = read_network(path).noise
    assert (list(noise.nfmin_db), list(noise.rn_ohm)) == ([0.5, 0.6], [15, 14])
    assert noise.gamma_opt[1] == polar(0.5, 60)
    with pytest.raises(InputError, match="rn_ohm or rn/50"):
        read_network(write("a.csv", read_text(path).replace("Rn (ohm)", "Rn")))
    alone = read_network(write("a.csv", read_text(path).replace("Gopt", "X")))
    assert "'NFmin (dB)', 'X mag', 'X deg', 'Rn (ohm)' are not used" in alone.warnings[0]


@pytest.mark.parametrize(
    ("name", "bias"),
    [
        ("bulk-voltage-as-vgs/mos.mdf", Bias(vgs_v=0.6, vds_v=1.2)),
        *((f"mdif-iccap-export/{name}.mdf", Bias(vgs_v=-0.4, vds_v=2)) for name in "abc"),
    ],
)
def test_the_bias_of_an_mdif_block(name, bias):
    assert read_network(FILES / name).bias == bias


def test_a_substrate_is_no_emitter_and_a_current_with_no_unit_is_mentioned(write):
    variables = "VAR Vb = 0.8\nVAR Vc = 2\nVAR Vs = -1\nVAR Ic = 5"
    network = read_network(write("a.mdf", MDIF.replace("VAR Vds = 2V", variables)))
    assert network.bias == Bias(vgs_v=0.8, vds_v=2)
    assert "Ic has no unit" in network.warnings[0]


def test_vendors_mdif_and_enr_files():
    first, second = read_networks(FILES / "mdif-empty-ndata" / "vendor.mdf")
    assert (list(first.noise.nfmin_db), second.noise) == ([0.6], None)
    awr = read_network(FILES / "mdif-wrapped-names" / "awr.mdf")
    assert awr.sparams.s[0, 1, 0] == polar(2, 170)
    enr = read_enr(FILES / "enr-comma-after-unit" / "source.enr")
    assert (enr.freq_hz[0], enr.enr_db[0]) == (1e7, 15.2)


@pytest.mark.parametrize(
    ("name", "foreign"),
    [
        ("a.mdf", "BEGIN ACDATA\n# GHz S MA R 50\n%F n11x n11y\nEND\n"),
        ("a.mdf", "BEGIN DC\n% freq(real) gain(real)\n1 2\nEND\n"),
        ("a.mdf", "BEGIN GCOMP7\n# AC(GHZ S DBM DB R 50)\n% F\n1\n% PIN N21x\n-10 10\nEND\n"),
        ("a.cti", "CITIFILE A.01.00\nNAME SETUP\n"),
        ("a.mdm", "BEGIN_DB\n#vg id\n0 1\nEND_DB\n"),
        ("pna.csv", "BEGIN CH2_DATA\nEND\n"),
        ("pna.csv", "BEGIN CH2_DATA\nFreq(Hz),NF(DB)\n1e9,1\nEND\n"),
        ("pna.csv", "BEGIN CH2_DATA\nTime(s),S11(DB)\n0,1\n1,1\nEND\n"),
    ],
)
def test_an_empty_or_foreign_section_is_skipped_with_a_warning(write, name, foreign):
    for text in (foreign + NETWORKS[name], NETWORKS[name] + foreign):
        network = read_network(write(name, text))
        assert (len(network.sparams.freq_hz), codes(network)) == (2, ["data-skipped"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mdf", "BEGIN ACDATA\n" + MA + "%F n11x n11y\n1 -12 30\nEND\n"),
        ("a.cti", (FILES / "citi-empty-arrays/ma.cti").read_text("ascii").replace("0.5", "-12")),
        ("a.s2p", "# GHz S RI R 50\n" + ROWS + "1 0.5 -12 30 0.4\n"),
    ],
)
def test_every_format_refuses_a_negative_magnitude(write, name, text):
    with pytest.raises(InputError, match=r"line \d+: a magnitude cannot be negative"):
        read_network(write(name, text))


def test_magnitudes_marked_as_db_are_doubted(write):
    assert codes(read_network(write("a.s1p", "# GHz S DB R 50\n1 0.5 30\n"))) == ["suspect-network"]


@pytest.mark.parametrize("head", ["# GHZ S MA TERM 50 0 75 0\n", MA + "! TERM 50 0 75 0\n"])
def test_sonnets_terminations_are_converted_to_50_ohm(write, head):
    matched = "1 0 0 0 0 0 0 0 0\n"
    s = read_network(write("a.s2p", head + matched)).sparams.s[0]
    assert (s[0, 0], s[1, 1]) == pytest.approx((0, 0.2))
    with pytest.raises(InputError, match="Sonnet"):
        read_network(write("a.s2p", head.replace("TERM", "FTERM") + matched))


@pytest.mark.parametrize(
    ("title", "row"),
    [("# Points: 9\n", "{},0,0"), ("point,", "{0},{0},0,0"), ("vgs_v,", "{},1,0,0")],
)
def test_no_word_in_a_table_lifts_its_limits(write, monkeypatch, title, row):
    monkeypatch.setattr(limits, "MAX_POINTS", 5)
    monkeypatch.setattr(limits, "MAX_BIASES", 5)
    text = title + "f_ghz,s11_re,s11_im\n" + "\n".join(map(row.format, range(9)))
    with pytest.raises(InputError, match=r"line [78]: more than the limit of 5"):
        read_networks(write("a.csv", text))


def test_decimal_commas_in_a_list_are_pointed_out():
    (warning,) = slips(read_text(FILES / "decimal-comma-in-list" / "recipe.toml"), "recipe.toml")
    assert "line 11" in warning and "6 values" in warning and "[2.5, 7.5, 12.5]" in warning
    assert not list(slips('a = [2,5,7]\nb = [1,2,3, 4,5,6]\nc = "[2,5, 7]" # [2,5, 7]', "a"))


def test_notes_may_have_line_breaks(write):
    write("a.s2p", NETWORKS["a.s2p"])
    manifest = write("m.toml", '[device]\nsparams = "a.s2p"\nnotes = "see\\ndie.txt"')
    assert load_measurement(manifest).device.notes == "see\ndie.txt"


def test_names_are_spelt_out_in_formats_that_allow_only_ascii(tmp_path):
    name = load_measurement(FILES / "name-not-ascii" / "m.toml").device.name
    with replacing(tmp_path / "a.s2p", "ascii") as stream:
        stream.write(f"{name} ± 50 Ω")
    assert read_text(tmp_path / "a.s2p") == "4x15 um +- 50 ohm"


def test_a_table_needs_no_manifest(tmp_path):
    folder = FILES / "f50-column-linear"
    words = [folder / "dut.s2p", "--noise-figure", folder / "db.csv", "--ambient-k", 296.15]
    for name, given in (("bare", words), ("manifest", [folder / "db.toml"])):
        assert main(["extract", *map(str, given), "--out", str(tmp_path / name)]) == 0
    bare, manifest = (read_network(path) for path in sorted(tmp_path.glob("*/*.s2p")))
    assert len(bare.noise.nfmin_db) == 9
    assert list(bare.noise.nfmin_db) == list(manifest.noise.nfmin_db)


def test_a_files_own_noise_block_is_kept_and_a_long_one_is_thinned(tmp_path, write, capsys):
    rows = "".join(f"{2 + k / 20} 0.5 0.6 30 0.4\n" for k in range(300))
    path = write("dut.s2p", read_text(FILES / "nf-pna-csv" / "dut.s2p") + rows)
    assert main(["extract", str(path), "--out", str(tmp_path / "out")]) == 0
    noise = read_network(tmp_path / "out" / "dut.s2p").noise
    assert noise.rn_ohm == pytest.approx([20] * 300)
    text = capsys.readouterr().out
    assert text.index("[noise-from-file]") < text.index("NFmin dB") < text.index("50 of 300")
    assert text.count("\n") < 80
    assert main(["extract", str(path), "--common", "gate", "--out", str(tmp_path / "gate")]) == 0
    gate = read_network(tmp_path / "gate" / "dut.s2p").noise
    assert abs(gate.gamma_opt - noise.gamma_opt).max() > 0.01
