"""Measuring from Python."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import labnoise
from benchmarks.small_bench import write_bench, write_recipe
from labnoise.cli import main
from labnoise.sequences.config.recipe import load_recipe as read_recipe
from labnoise.sequences.live import bias_may_be_on
from labnoise.store import Run
from tests.sequences.nights import calibrated_bench


def after_first_point(action):
    def progress(event):
        if event["event"] == "point" and event["points_done"] == 1:
            action()

    return progress


def fail():
    raise ZeroDivisionError


def test_a_lot_is_measured_on_one_open_bench_each_part_under_its_name(folder, capsys):
    calibrated_bench(folder)
    recipe = labnoise.load_recipe(write_recipe(folder, bias={"vgs_v": -0.4}))
    prompts, events = [], []
    with labnoise.open_bench("bench.toml", ask=prompts.append, progress=events.append) as bench:
        assert repr(bench) == "<OpenBench bench.toml: SIMULATED, open>"
        with pytest.raises(labnoise.BenchBusyError):
            labnoise.open_bench("bench.toml")
        lot = [bench.measure(recipe, out=f"{name}.h5", device=name) for name in "AB"]
    assert [(one.device, one.simulated) for one in lot] == [("A", True), ("B", True)]
    assert np.isfinite(lot[1].points[0].noise.nfmin_db).all() and recipe.device.name == "device"
    assert sum("dut" in prompt.chain for prompt in prompts) == 2
    assert events[-1] == {"event": "end", "state": "finished", "exit_status": 0, "message": ""}
    assert capsys.readouterr() == ("", "")
    with pytest.raises(labnoise.InputError, match="closed"):
        bench.check()


def test_a_changed_recipe_is_what_is_measured_stored_and_resumed(folder):
    recipe = labnoise.load_recipe("recipe.toml")
    recipe.bias.vgs_v = np.array([-0.5, -0.45])
    recipe.bias[0].vgs_v.append(-0.35)
    recipe.device.temperature_k = 290
    with pytest.raises(ZeroDivisionError):
        labnoise.measure(recipe, "bench.toml", "run.h5", progress=after_first_point(fail))
    assert Run("run.h5").points_done == 1
    results = labnoise.resume("run.h5")
    assert [point.bias.vgs_setpoint_v for point in results.points] == [-0.5, -0.45, -0.35]
    assert Run("run.h5").setup.device.temperature_k == 290
    assert Run("run.h5").info.recipe_text == recipe.to_toml()


def test_a_named_part_keeps_its_name_if_stopped_before_it_has_a_file(folder):
    write_recipe(folder, bias={"vgs_v": -0.4})
    with pytest.raises(ZeroDivisionError):
        labnoise.measure("recipe.toml", "bench.toml", "run.h5", device="W3", ask=lambda _: fail())
    assert not (folder / "run.h5").exists()
    calibrated_bench(folder)
    assert labnoise.resume("run.h5").device == "W3"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: setattr(r.bias, "vds_v", 9), r"recipe.toml: bias.vds_v: Vds = 9 V is outside"),
        (lambda r: setattr(r.limits, "ids_max_ma", np.nan), "as changed: limits.ids_max_ma: exp"),
        (lambda r: setattr(r.limits, "ids_max", 5), "Did you mean 'ids_max_ma'"),
        (lambda r: setattr(r, "noise", {"freq": 3}), "as changed: noise.freq: unknown key"),
        (lambda r: setattr(r, "sparams", None), "sparams: this table is required"),
        (lambda r: setattr(r.device, "name", object()), "as changed"),
    ],
)
def test_a_recipe_is_checked_again_before_anything_moves(folder, change, words):
    recipe = labnoise.load_recipe("recipe.toml")
    with pytest.raises(labnoise.InputError, match=words):
        change(recipe)
        labnoise.measure(recipe, bench="bench.toml", out="run.h5")
    assert not list(folder.glob("run.h5*"))


@pytest.mark.parametrize("name", ["single.toml", "sweep.toml"])
def test_changing_one_key_of_a_recipe_changes_no_other(folder, name):
    recipe = labnoise.load_recipe(folder / "examples" / name)
    assert recipe.to_toml() == (folder / "examples" / name).read_text("utf-8")
    recipe.device.notes = "cold"
    (folder / "again.toml").write_text(recipe.to_toml(), "utf-8")
    before, after = (read_recipe(path).recipe for path in (f"examples/{name}", "again.toml"))
    notes = {"device": {"notes"}}
    assert after.model_dump(exclude=notes) == before.model_dump(exclude=notes)
    assert after.device.notes == "cold" and len(repr(recipe)) < 200


def test_ctrl_c_ramps_off_and_gives_the_handlers_back(rack):
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.getsignal(number) for number in numbers]
    marked = []

    def ctrl_c():
        marked.append(rack.is_on() and rack.run.with_name("run.h5.bias-on").exists())
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt, match="Ctrl-C"):
        labnoise.measure(rack.recipe, rack.bench, rack.run, progress=after_first_point(ctrl_c))
    assert marked == [True] and rack.is_off() and not bias_may_be_on(rack.run)
    assert [signal.getsignal(number) for number in numbers] == handlers
    assert Run(rack.run).status.state == "stopped"


def test_work_on_another_thread_can_be_stopped_and_continued(folder):
    write_recipe(folder, noise=None)
    stop = after_first_point(lambda: bench.stop())
    with labnoise.open_bench("bench.toml", progress=stop) as bench, ThreadPoolExecutor(1) as pool:
        stopped = pool.submit(bench.measure, "recipe.toml", out="run.h5").exception()
        assert isinstance(stopped, labnoise.Stop) and Run("run.h5").points_done == 1
        assert len(pool.submit(bench.resume, "run.h5").result().points) == 3


def test_a_check_that_fails_raises(folder):
    write_bench(folder, simulation={"faults": [{"kind": "unreachable", "instrument": "gate"}]})
    raises = pytest.raises(labnoise.InstrumentError, match="failed for: gate")
    with labnoise.open_bench("bench.toml") as bench, raises as failure:
        bench.check(quick=True)
    assert "FAILED gate" in repr(failure.value.findings)


def test_the_command_names_the_part_and_logs_no_answer_that_nobody_gave(folder):
    words = ["recipe.toml", "--bench", "bench.toml", "--out", "run.h5", "--yes"]
    assert main(["run", *words, "--device", "lot 7, no. 2"]) == 0
    assert Run("run.h5").setup.device.name == "lot 7, no. 2"
    logged = (folder / "run.h5.log").read_text("utf-8")
    assert "Answer" not in logged and "without asking (--yes): Connect the transistor" in logged


def test_a_run_of_curves_alone_has_no_points_and_is_no_failure(folder):
    write_recipe(folder, bias=None, noise=None, iv={"vgs_v": -0.4, "vds_v": [0.5, 1.0]})
    assert labnoise.measure("recipe.toml", "bench.toml", "run.h5").points == []
    assert len(Run("run.h5").iv_curves()) == 1
