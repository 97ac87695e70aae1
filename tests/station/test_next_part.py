import io

from benchmarks.small_bench import write_bench
from labnoise.cli import main
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.station.next_part import measure_lot
from labnoise.station.session import Interaction
from labnoise.store import Run

LOT = ["run", "recipe.toml", "--bench", "bench.toml", "--lot", "--device", "A09", "--out", "lot"]


def test_each_part_is_asked_for_with_the_bias_off_and_gets_its_own_run(folder, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\nA09\ndone\n"))
    bias_on = [False]
    asked = []

    def follow(event):
        bias_on.append(event.get("bias_on", bias_on[-1]))

    def ask(prompt):
        asked.append(("dut" in prompt.chain, bias_on[-1]))

    runs = []
    interaction = Interaction(yes=True, ask=ask, progress=follow)
    files = load_recipe("recipe.toml"), load_bench("bench.toml")
    assert measure_lot(*files, folder / "lot", "A09", interaction, runs.append) == []
    names = [(path.name, Run(path).setup.device.name) for path in runs]
    assert names == [("A09.h5", "A09"), ("A10.h5", "A10"), ("A09_2.h5", "A09")]
    assert asked == [(True, False)] * 3
    assert any(bias_on)


def test_a_dead_part_is_reported_and_the_lot_goes_on(folder, monkeypatch, capsys):
    write_bench(folder, simulation={"faults": [{"kind": "no-device"}]})
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    assert main([*LOT, "--yes"]) == 6
    said = capsys.readouterr().out
    assert "A09 FAILED" in said
    assert "A10 FAILED" in said
