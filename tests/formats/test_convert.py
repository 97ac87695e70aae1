import pytest

from labnoise.cli import main
from labnoise.formats import read_network, read_networks
from tests.formats.samples import NETWORKS, S


def convert(*words):
    return main(["convert", *map(str, words)])


@pytest.mark.parametrize("name", NETWORKS)
def test_any_network_file_becomes_clean_touchstone(write, tmp_path, name):
    assert convert(write(name, NETWORKS[name]), tmp_path / "out.s2p") == 0
    assert "\n# GHz S RI R 50\n1 0.5 -0.25 -3.5 1.5 " in (tmp_path / "out.s2p").read_text("ascii")


def test_gain_in_s12_is_pointed_out_and_the_flag_cures_it(write, tmp_path, capsys):
    source = write("a.ts", NETWORKS["a.ts"].replace("21_12", "12_21"))
    assert convert(source, tmp_path / "out.s2p") == 0
    assert "the gain is in S12" in capsys.readouterr().err
    assert convert(source, tmp_path / "out.s2p", "--swap-ports") == 0
    assert "the gain is in S12" not in capsys.readouterr().err
    assert read_network(tmp_path / "out.s2p").sparams.s[:, 1, 0] == pytest.approx(S[:, 1, 0])


def test_a_reflection_goes_to_a_one_port_file(write, tmp_path, capsys):
    source = write("a.s2p", NETWORKS["a.s2p"])
    assert convert(source, tmp_path / "out.s1p") == 2
    assert "--reflection" in capsys.readouterr().err
    assert convert(source, tmp_path / "out.s1p", "--reflection", "S22") == 0
    assert read_network(tmp_path / "out.s1p").sparams.gamma == pytest.approx(S[:, 1, 1])


def test_several_blocks_give_numbered_files_or_one_mdif(write, tmp_path):
    source = write("a.mdf", NETWORKS["a.mdf"] + NETWORKS["a.mdf"].replace("2V", "3V"))
    assert convert(source, tmp_path / "out.ts") == convert(source, tmp_path / "out.mdf") == 0
    assert sorted(path.name for path in tmp_path.glob("*.ts")) == ["out_001.ts", "out_002.ts"]
    assert [each.bias.vds_v for each in read_networks(tmp_path / "out.mdf")] == [2, 3]


def test_neither_the_input_nor_an_old_output_is_lost_to_a_mistake(write, capsys):
    source, old = write("a.s2p", NETWORKS["a.s2p"]), write("old.s2p", "kept")
    assert convert(source, source) == 2
    assert convert(write("bad.s2p", "# GHz S RI\n1 2 3 4\n"), old) == 2
    assert "bad.s2p, line 2" in capsys.readouterr().err
    assert (source.read_text("utf-8"), old.read_text("utf-8")) == (NETWORKS["a.s2p"], "kept")


def test_a_manifest_is_sent_to_extract(write, tmp_path, capsys):
    assert convert(write("m.toml", "[device]\n"), tmp_path / "out.s2p") == 2
    assert "labnoise extract" in capsys.readouterr().err
