"""The routes for a day's other work: benches, calibrations, files, extractions and parts."""

import csv
import re
import sys
import time
from dataclasses import replace

import pytest

from labnoise.cli import main
from labnoise.formats import limits
from labnoise.sequences.calibrate.saved import load_calibration, save_calibration
from labnoise.sequences.config.bench_file import load_bench
from labnoise.station.starters import TYPICAL_BENCHES
from labnoise.store import Run, RunInfo, RunWriter
from labnoise.web import jobs
from labnoise.web.workspace import Workspace
from tests.sequences.nights import calibrated_bench
from tests.store.samples import point, setup, start
from tests.web.serving import in_process_client, wait_for


@pytest.fixture
def commands(workspace, monkeypatch):
    """The words of each command that the page starts. None is run."""
    started = []

    def note(words):
        started.append(list(map(str, words)))
        return [sys.executable, "-S", "-c", ""]

    monkeypatch.setattr(jobs, "command_line", note)
    return started


def ended(workspace):
    wait_for(lambda: not any(outcome.running for outcome in workspace.jobs.outcomes()))


def test_an_empty_folder_gets_each_typical_bench_ready_to_run(tmp_path):
    client = in_process_client(Workspace(tmp_path))
    for kind in TYPICAL_BENCHES:
        name = client.post("/do/add-bench", json={"kind": kind}).text
        words = [str(tmp_path / "sweep.toml"), "--bench", str(tmp_path / name), "--dry-run"]
        assert main(["run", *words]) == 0
    assert client.post("/do/add-bench", json={"kind": "mixer"}).text == "mixer-2.toml"
    benches = [load_bench(tmp_path / f"{name}.toml") for name in (*TYPICAL_BENCHES, "mixer-2")]
    assert len({bench.config.calibration.file for bench in benches}) == len(benches)
    assert client.get("/benches").text.count('class="wiring"') == 2 * len(TYPICAL_BENCHES) + 1


def test_init_draws_the_bench_that_it_writes(tmp_path):
    assert main(["init", str(tmp_path), "--bench", "analyser"]) == 0
    assert load_bench(tmp_path / "bench.toml").config.receiver.model == "x-series"
    drawn = (tmp_path / "wiring.html").read_text("utf-8")
    for words in ("28 V drive", "Low-noise amplifier", "Gate supply and drain supply", "250 Ω"):
        assert words in drawn
    assert "Mixer" not in drawn


def test_the_calibrations_age_and_fitness_are_shown(client, folder):
    def shown():
        return client.get("/parts/instruments?bench=bench.toml").text

    assert ">none</span>" in shown()
    calibrated_bench(folder)
    assert ">ok</span>" in shown()
    bench = load_bench(folder / "bench.toml")
    calibration = load_calibration(bench)
    save_calibration(bench, replace(calibration, created_s=time.time() - 9 * 86400))
    assert "Made 9 days ago" in shown()
    assert "limit of 7 days" in shown()
    (folder / "bench.toml").write_text(bench.text.replace("8971b", "8971c"), "utf-8")
    assert ">unusable</span>" in shown()


def test_the_daily_calibration_and_verify_are_the_commands(client, workspace, commands):
    client.post("/do/calibrate", json={"bench": "bench.toml", "only": "receiver"})
    ended(workspace)
    client.post("/do/verify", json={"bench": "bench.toml", "standard": "cold-fet"})
    ended(workspace)
    assert [(words[0], words[-1]) for words in commands] == [
        ("calibrate", "--only=receiver"),
        ("verify", "--standard=cold-fet"),
    ]
    assert "The verification passed" in client.get("/parts/work").text


def test_a_named_part_is_followed_by_the_next_even_on_a_new_server(
    client, workspace, folder, commands
):
    chosen = {"bench": "bench.toml", "recipe": "single.toml", "device": "../W7 A09"}
    assert client.post("/do/start", json=chosen).status_code == 204
    ended(workspace)
    assert "--device=../W7 A09" in commands[0]
    assert re.fullmatch(r"W7-A09-\d{8}-\d{6}\.h5", workspace.jobs.outcomes()[0].job.subject)
    assert 'value="../W7 A10"' in in_process_client(Workspace(folder)).get("/parts/work").text


def test_files_are_brought_in_imported_and_extracted(
    client, workspace, folder, reference, commands
):
    source = reference / "x350" / "exact"
    for file in source.iterdir():
        if file.suffix != ".json":
            place = {"into": "from Ann", "name": file.name}
            assert (
                client.post("/upload", params=place, content=file.read_bytes()).status_code == 201
            )
    assert "Import from Ann/f50.toml" in client.get("/parts/files").text
    client.post("/do/import", json={"file": "from Ann/f50.toml"})
    assert main(commands.pop()) == 0
    ended(workspace)
    options = {"method": "f50", "extrapolate_ghz": "30, 40", "noise_waves": "true", "order": ""}
    client.post("/do/extract", json={"run": "from Ann/f50.h5", **options})
    assert main(commands.pop()) == 0
    result = Run(folder / "from Ann" / "f50.h5").results().points[0]
    assert result.noise.freq_hz[-2:].tolist() == [30e9, 40e9]
    asked = {"run": "from Ann/f50.h5", "ghz": "7,5", "gain": "10"}
    assert "Design at 7.5 GHz" in client.get("/parts/run", params=asked).text
    assert "NFmin" in client.get("/parts/run", params=asked | {"gain": "1e5"}).text
    refused = client.post("/do/extract", json={"run": "from Ann/f50.h5", "out": "elsewhere"})
    assert (refused.status_code, commands) == (400, [])


def test_a_run_is_brought_in_unless_resuming_it_could_load_a_library(client, folder, tmp_path):
    bench = 'visa_library = "visa.dat"\n' + (folder / "bench.toml").read_text("utf-8")
    replies = []
    for done in (1, 2):
        path = tmp_path / f"{done}.h5"
        writer = RunWriter.create(path, RunInfo(points_total=2, bench_text=bench), setup())
        for index in range(done):
            writer.add_point(index, point(index))
        writer.finish()
        replies.append(client.post(f"/upload?name={path.name}", content=path.read_bytes()))
    assert (replies[0].status_code, "load a library" in replies[0].text) == (400, True)
    assert Run(folder / replies[1].text).points_done == 2
    assert [path.name for path in folder.glob(".*")] == [".labnoise-page"]


def test_a_manifest_that_reads_outside_the_folder_is_not_imported(client, folder, commands):
    (folder / "away.toml").write_text('[device]\nsparams = "../dut.s2p"\n')
    assert "in its folder" in client.post("/do/import", json={"file": "away.toml"}).text
    assert commands == []


@pytest.mark.parametrize(
    ("into", "name"),
    [
        ("", "enr.csv"),
        ("", "tell.py"),
        ("", "visa.dll"),
        ("", "../a.csv"),
        ("", ".a.csv"),
        ("", "con.csv"),
        ("", "other.toml"),
        ("", "large.s2p"),
        ("", "broken.h5"),
        ("..", "a.csv"),
        ("/", "a.csv"),
        (".labnoise-page", "a.csv"),
        ("run.h5.parts", "a.h5"),
        ("a/b/c", "a.csv"),
    ],
)
def test_a_refused_upload_leaves_nothing_behind(client, folder, monkeypatch, into, name):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    before = {path: path.stat().st_size for path in folder.parent.rglob("*") if path.is_file()}
    content = "x = 1\n" * (20 if "large" in name else 1)
    reply = client.post("/upload", params={"into": into, "name": name}, content=content)
    assert reply.status_code == 400
    assert before == {p: p.stat().st_size for p in folder.parent.rglob("*") if p.is_file()}


def test_any_number_of_runs_are_compared_each_at_its_own_bias(client, folder):
    names = [f"{number}.h5" for number in range(3)]
    for name in names:
        start(folder / name, total=2, done=2).finish()
    shown = client.get("/parts/compare", params={"run": names, "a": "1", "c": "1", "b": "2"}).text
    differences = re.findall(r'<td class="muted">(.*?)</td>', shown)[::3]
    assert differences[::2] == ["", "+0.00"]
    assert float(differences[1]) != 0
    assert "C: 2.h5" in shown
    assert client.get("/parts/compare?run=0.h5").status_code == 400


def test_ticked_runs_are_judged_as_a_lot(client, folder):
    for name in "AB":
        start(folder / f"{name}.h5", total=1, done=1, name=name).finish()
    query = {"run": ["A.h5", "B.h5"], "limits": "nfmin_db<=0.01"}
    assert "<iframe" in client.get("/lot", params=query).text
    table = client.get("/download/lot-table", params=query).content.decode("utf-8-sig")
    rows = list(csv.DictReader(table.splitlines()))
    assert [(row["device"], "fail" in row.values()) for row in rows] == [("A", True), ("B", True)]
    assert "sandbox" in client.get("/download/lot", params=query).headers["content-security-policy"]
    mistyped = client.get("/lot", params=query | {"limits": "nfmin<=1"}).text
    assert ("nfmin_db" in mistyped, "<iframe" in mistyped) == (True, False)
