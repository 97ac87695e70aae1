import shutil
import tomllib

import pytest

from labnoise.cli import main
from labnoise.formats import load_measurement
from tests.formats.samples import NETWORKS


@pytest.mark.parametrize("case", ["n71000a", "tsc4x15"])
def test_a_whole_bench_is_drafted_as_its_own_manifest_has_it(reference, tmp_path, capsys, case):
    folder = shutil.copytree(reference / case / "exact", tmp_path / case)
    assert main(["manifest", str(folder)]) == 2  # it has one
    assert main(["manifest", str(folder), "--out", str(folder / "draft.toml")]) == 0
    assert "Left out nf50.csv" in capsys.readouterr().out
    draft, right = (
        tomllib.loads((folder / name).read_text("utf-8"))
        for name in ("draft.toml", "measurement.toml")
    )
    for table in ("device", "fixtures", "receiver", "sources", "readings"):
        assert draft[table] == right[table]
    currents = [
        {each["sparams"]: each.get("ig_ma") for each in m["cold_fet"]} for m in (draft, right)
    ]
    assert currents[0] == currents[1]
    assert load_measurement(folder / "draft.toml").path.enr is not None


@pytest.mark.parametrize(
    ("names", "vds_v"), [(("vg-0p4_vd1V", "vg-0p4_vd12V"), [12, 1]), (("1", "12"), [None, None])]
)
def test_each_bias_gets_the_table_with_its_name(tmp_path, write, capsys, names, vds_v):
    for nf_db, name in enumerate(names, 1):
        write(f"fet_{name}.s2p", NETWORKS["a.s2p"])
        write(f"nf50_{name}.csv", f"f_ghz,nf_db\n1,{nf_db}\n")
    write("cable.s2p", "# GHz S RI R 50\n1 0 0 1 0 1 0 0 0\n")
    write("notes.txt", "Tuesday")
    assert main(["manifest", str(tmp_path), "--out", str(tmp_path / "else" / "m.toml")]) == 0
    text = capsys.readouterr().out
    assert "Left out cable.s2p" in text and "Left out notes.txt" in text
    points = load_measurement(tmp_path / "else" / "m.toml").points
    assert [point.bias.vds_v for point in points] == vds_v
    found = {point.name: point.noise_figures.nf_db[0] for point in points}
    assert found == {f"fet_{names[0]}": 1, f"fet_{names[1]}": 2}


def test_a_folder_with_no_transistor_gets_no_manifest(tmp_path):
    assert main(["manifest", str(tmp_path)]) == 2
    assert not list(tmp_path.iterdir())
