"""The harder calibrations, followed through to a transistor's noise parameters."""

import pytest

from labnoise.sequences.config.recipe import parse_recipe
from labnoise.sequences.run.plan import make_plan
from labnoise.sequences.run.runner import start_run
from labnoise.store import Run
from tests.sequences.calibrate.benches import FREQ_HZ, bench_in

RECIPE = """
bias = { vds_v = 2.0, vgs_v = -0.4 }
sparams = { start_ghz = 4, stop_ghz = 16, points = 81 }
[limits]
kind = "depletion"
pinch_off_v = -1.5
vgs_min_v = -2.5
vgs_max_v = 0.2
vds_max_v = 3.5
ids_max_ma = 70
igs_max_ma = 0.5
power_max_mw = 200
[noise]
freq_ghz = { start = 4, stop = 16, step = 2 }
"""


def measure(folder, averaging, **tables):
    recipe = parse_recipe(RECIPE + averaging, folder / "recipe.toml")
    with bench_in(folder, **tables) as (bench, sim):
        start_run(bench, make_plan(recipe, bench.file), folder / "run.h5")
        return Run(folder / "run.h5").results().points[0], sim.truth(-0.4, 2.0, FREQ_HZ).noise


@pytest.mark.parametrize(
    "tables",
    [
        {"calibration": 'pads = "open-short"', "vna": 'correction = "trl"'},
        {"calibration": 'receiver_noise = "measure"\ninput_fixture = "two-tier"'},
    ],
    ids=["pads and TRL", "no isolator and two-tier"],
)
def test_the_simulated_transistor_is_recovered(tmp_path, tables):
    found, true = measure(tmp_path, "averages = 64", **tables)
    assert found.noise.nfmin_db == pytest.approx(true.nfmin_db, abs=0.08)
    assert abs(found.noise.gamma_opt - true.gamma_opt).max() < 0.03


def test_a_recipe_with_a_target_it_cannot_reach_still_gives_results_and_says_so(tmp_path):
    found, true = measure(tmp_path, "target_nfmin_db = 0.005")
    assert (abs(found.noise.nfmin_db - true.nfmin_db) < 2 * found.uncertainty.nfmin_db).all()
    assert any("unreachable" in warning for warning in found.warnings)
