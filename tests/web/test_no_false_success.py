"""What the page, and the commands behind it, say when there is nothing to be glad of."""

import re
from dataclasses import replace

import numpy as np

import labnoise
from benchmarks.small_bench import write_recipe
from labnoise.cli import main
from labnoise.sequences import live
from labnoise.store import add_results
from labnoise.web.workspace import Workspace
from tests.sequences.nights import calibrated_bench
from tests.store.samples import start
from tests.web.serving import in_process_client, wait_for


def pills(client, address):
    return re.findall(r'class="pill (\w+)">([^<]+)', client.get(address).text)


def without_noise_numbers(results):
    point = results.points[0]
    noise = replace(point.noise, nfmin_db=np.full_like(point.noise.nfmin_db, np.nan))
    return replace(results, points=[replace(point, noise=noise)])


def test_a_finished_run_with_no_usable_result_is_no_success(folder, reference, monkeypatch):
    run = str(folder / "a.h5")
    assert main(["import", str(reference / "x350" / "exact" / "f50.toml"), "--out", run]) == 0
    results = labnoise.extract_from(run)
    add_results(run, results)
    client = in_process_client(Workspace(folder))
    assert ("good", "finished") in pills(client, "/parts/runs")
    monkeypatch.setattr(
        "labnoise.extract.run.extract", lambda *_, **__: without_noise_numbers(results)
    )
    assert main(["extract", run]) == 6
    assert main(["resume", run]) == 6
    for address in ("/parts/runs", "/parts/latest", "/parts/run?run=a.h5"):
        assert ("bad", "no result") in pills(client, address)


def test_the_page_says_when_the_bias_may_still_be_on(folder):
    start(folder / "a.h5", total=2, done=1).close()
    client = in_process_client(Workspace(folder))
    assert "may still be on" not in client.get("/parts/run?run=a.h5").text
    live.bias_marker(folder / "a.h5").touch()
    assert "may still be on" in client.get("/parts/run?run=a.h5").text
    assert ("bad", "bias may be on") in pills(client, "/parts/runs")


def test_start_asks_for_the_transistor_and_a_later_server_knows_how_it_ended(folder):
    calibrated_bench(folder)
    write_recipe(folder, noise=None)
    Workspace(folder).start("bench.toml", "recipe.toml", "night")
    later = Workspace(folder)
    prompt = wait_for(lambda: (status := live.read_status(folder / "night.h5")) and status.prompt)
    assert "dut" in prompt["chain"]
    later.steer("night.h5", "abort")
    outcome = wait_for(lambda: [one for one in later.jobs.outcomes() if one.error])[0]
    assert (outcome.job.exit_status, outcome.error) == (8, "Stopped by a request to abort.")
    assert "Answer" not in (folder / "night.h5.log").read_text("utf-8")
