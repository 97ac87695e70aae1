"""A run file is data: nothing unverified in it is shown, and nothing in it is followed."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from labnoise import store
from labnoise.cli import main
from labnoise.errors import InputError
from labnoise.notices import Notice, code_of
from labnoise.results import Results
from labnoise.store import Run, RunWriter
from tests.store.samples import assert_same, point, result, start

links = pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")
FIRST = Path(__file__).parents[1] / "data" / "format-1.h5"


@pytest.fixture
def path(tmp_path):
    start(tmp_path / "run.h5", total=3, done=3).finish()
    return tmp_path / "run.h5"


def flip_a_bit(path, dataset):
    with h5py.File(path) as file:
        offset = file[dataset].id.get_offset()
    data = bytearray(path.read_bytes())
    data[offset + 20 * 8 + 6] ^= 0x10  # halves or doubles the middle value
    path.write_bytes(data)


def extract_again(path):
    store.add_results(path, Results("f50", [result(index) for index in Run(path).done]))


def test_a_flipped_bit_in_a_result_never_reaches_the_summary(path, capsys):
    flip_a_bit(path, "results_1/000000/noise/nfmin_db")
    assert main(["show", str(path), "--at-ghz", "10"]) == 0
    text = capsys.readouterr().out
    assert "Damaged    results_1/000000" in text
    assert "Ids 15 mA: NFmin 0.50" in text


def test_one_damaged_point_costs_one_point_and_its_data_are_kept(path):
    flip_a_bit(path, "points/000001/readings/power_db")
    assert Run(path).damaged == ["points/000001"]
    assert_same(store.load_measurement(path).points, [point(0), point(2)])
    extract_again(path)
    assert_same(Run(path).results("f50").points, [result(0), result(2)])
    assert Run(path).damaged == ["points/000001"]
    with RunWriter.resume(path) as writer:
        writer.add_point(1, point(1))
        writer.finish()
    assert (Run(path).damaged, Run(path).done) == ([], [0, 1, 2])
    with h5py.File(path) as file:
        assert file["damaged/points.000001/readings/power_db"][0] == point(1).readings.power_db[0]


def outside_storage(file, name, other):
    values = file[name][:]
    other.write_bytes(values.tobytes())
    del file[name]
    file.create_dataset(name, values.shape, values.dtype, external=[(other, 0, values.nbytes)])


def virtual_storage(file, name, other):
    with h5py.File(other, "w") as source:
        source["values"] = file[name][:]
        layout = h5py.VirtualLayout(source["values"].shape, float)
        layout[:] = h5py.VirtualSource(source["values"])
    del file[name]
    file.create_virtual_dataset(name, layout)


def outside_link(file, name, other):
    with h5py.File(other, "w") as source:
        source["values"] = file[name][:]
    del file[name]
    file[name] = h5py.ExternalLink(str(other), "values")


@pytest.mark.parametrize("redirect", [outside_storage, virtual_storage, outside_link])
def test_another_file_is_not_read_even_if_it_holds_the_right_numbers(path, redirect):
    with h5py.File(path, "r+") as file:
        redirect(file, "results_1/000000/noise/nfmin_db", path.with_name("other"))
        redirect(file, "points/000002/readings/power_db", path.with_name("another"))
    assert "damaged" in Run(path).result(1, 0, brief=True).failure
    assert Run(path).done == [0, 1]


def test_a_group_linked_to_another_run_is_not_followed(path):
    other = shutil.copyfile(path, path.with_name("other.h5"))
    with h5py.File(path, "r+") as file:
        del file["points"]
        file["points"] = h5py.ExternalLink(str(other), "points")
    assert (Run(path).done, Run(path).damaged) == ([], ["points"])


def test_what_a_user_adds_is_kept_and_is_no_damage(path):
    places = ("/", "points", "run/info", "points/000001", "points/000001/bias")
    with h5py.File(path, "r+") as file:
        for place in places:
            file[place].attrs.update(wafer="W7", die=[3, 4])
        file["lab/humidity_pct"] = np.arange(3.0)
        file["points/notes"] = "probe 2 was cleaned"
        file["points/000002/notes"] = "sticky"
    for _ in range(2):  # once unsealed, and once sealed
        extract_again(path)
        assert Run(path).damaged == []
        assert_same(store.load_measurement(path).points, [point(index) for index in range(3)])
        with h5py.File(path) as file:
            assert [file[place].attrs["wafer"] for place in places] == ["W7"] * len(places)
            assert file["lab/humidity_pct"][2] == 2
            assert file["points/notes"][()] == b"probe 2 was cleaned"
            assert file["points/000002/notes"][()] == b"sticky"


def test_a_run_from_before_seals_is_verified_unit_by_unit(tmp_path):
    path = shutil.copyfile(FIRST, tmp_path / "run.h5")
    assert Run(path).damaged == []
    with h5py.File(path, "r+") as file:
        file["results_1/000000/noise/nfmin_db"][0] = 0.01
    assert "damaged" in Run(path).result(1, 0, brief=True).failure


@links
@pytest.mark.parametrize("name", ["reserve", "lock", "status.000000.h5"])
def test_a_link_among_the_parts_is_never_written_through(tmp_path, name):
    start(tmp_path / "run.h5", done=1).close()
    (tmp_path / "thesis.txt").write_text("precious")
    (tmp_path / "run.h5.parts" / name).symlink_to(tmp_path / "thesis.txt")
    with RunWriter.resume(tmp_path / "run.h5") as writer:
        writer.set_state("running")
        writer.finish()
    assert (tmp_path / "thesis.txt").read_text() == "precious"


@links
def test_a_parts_folder_that_is_a_link_is_refused(path):
    path.with_name("run.h5.parts").symlink_to(path.parent)
    with pytest.raises(InputError, match="is a link"):
        RunWriter.resume(path)


def test_warnings_keep_their_codes(tmp_path):
    warnings = (Notice("A reading was left out.", "spike"), "A note of the user's own.")
    with start(tmp_path / "run.h5") as writer:
        writer.add_point(0, replace(point(0), warnings=warnings))
        writer.add_result(writer.begin_extraction("f50"), 0, replace(result(0), warnings=warnings))
        writer.finish()
    run = Run(tmp_path / "run.h5")
    for found in (run.point(0), run.result(1, 0), run.result(1, 0, brief=True)):
        assert found.warnings == warnings
        assert list(map(code_of, found.warnings)) == ["spike", "other"]
