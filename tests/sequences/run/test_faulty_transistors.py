"""A transistor that is missing, miswired or changes: the run stops, and resumes once mended."""

import pytest

from labnoise.errors import ExtractionError, InstrumentError, SafetyError
from labnoise.extract.run import Extractor
from labnoise.sequences.bias.errors import ComplianceTrip
from labnoise.sequences.run.context import RunContext
from labnoise.sequences.run.resuming import is_complete
from labnoise.store import Run
from labnoise.store.summary import best_bias
from tests.sequences.nights import ONE_BIAS, kinds, lab

REFERENCE = {"vgs_v": -0.5, "vds_v": 2}


pytestmark = pytest.mark.usefixtures("no_extraction")


@pytest.fixture
def here(tmp_path):
    with lab(tmp_path) as one:
        yield one


@pytest.mark.parametrize(
    ("fault", "words"), [("open-gate", "gate is open"), ("no-gain", "attenuator")]
)
def test_a_fault_stops_the_run_before_anything_is_stored(here, fault, words):
    here.fault(fault)
    with pytest.raises(SafetyError, match=words):
        here.run(noise=None, cold_fet={"pinched_vgs_v": -2}, iv={"vgs_v": -0.4, "vds_v": 1})
    run = Run(here.path)
    assert (run.points_done, run.cold_fet(), run.iv_curves()) == (0, {}, {})
    assert words in run.status.reason and not here.is_on("drain")
    here.mend()
    assert is_complete(here.resume())


def test_an_open_gate_is_also_found_where_a_person_sets_the_bias(tmp_path):
    with lab(tmp_path, gate=None, drain=None) as here:
        here.fault("open-gate")
        with pytest.raises(SafetyError, match="gate is open"):
            here.run(noise=None)
    drain_v = [
        p.details.get("level", 0) for p in here.prompts if p.details.get("supply") == "drain"
    ]
    assert max(drain_v) <= 0.6


def test_a_recipe_of_pinched_and_cold_biases_is_not_expected_to_have_gain(here):
    run = here.run(noise=None, bias={"vgs_v": [-1.5, -1.4], "vds_v": [0, 2]})
    assert run.status.state == "finished"


@pytest.mark.parametrize(
    ("fault", "words"),
    [("shorted-drain", "drain is shorted"), ("open-gate", "gate is open"), ("no-gain", "no gain")],
)
def test_a_fault_in_the_night_stops_the_run_and_resume_measures_what_it_spoilt(here, fault, words):
    here.after_point(1, lambda: here.fault(fault))
    with pytest.raises(SafetyError, match=words):
        here.run(noise=None)
    assert kinds(Run(here.path)).count("compliance") <= 1
    here.mend()
    ids_a = [point.bias.ids_a for point in here.resume().measurement().points]
    assert ids_a == pytest.approx([0.0185, 0.024, 0.030], rel=0.1)


@pytest.mark.parametrize("bias", [{"vgs_v": [-0.5, -0.4]}, {"vgs_v": -0.4, "vds_v": [2, 2.5]}])
@pytest.mark.parametrize("fault", ["open-gate", "open-drain"])
def test_a_lifted_probe_is_found_at_that_very_point_which_is_not_stored(here, fault, bias):
    here.after_point(1, lambda: here.fault(fault))
    with pytest.raises(SafetyError, match="is open"):
        here.run(noise=None, bias=bias)
    assert here.announced() == [0]


def test_a_single_bias_has_no_reference_but_its_gate_is_watched(here):
    here.during("noise, r10", lambda: here.fault("open-gate"))
    with pytest.raises(SafetyError, match="gate is open"):
        here.run(bias={"vgs_v": -0.4})
    assert here.announced() == []


def test_a_probe_that_lifts_for_a_moment_has_its_point_measured_again(here):
    here.after_point(1, lambda: here.fault("open-gate", duration_s=25))
    ids_a = [point.bias.ids_a for point in here.run(noise=None).measurement().points]
    assert ids_a == pytest.approx([0.0185, 0.024, 0.030], rel=0.1)


def test_only_the_points_since_the_last_good_reference_are_marked_and_repeated(here):
    here.after_point(1, lambda: here.simulation.clock.sleep(700))  # so that a reference follows
    here.after_point(2, lambda: here.fault("degradation", size=0.5))
    with pytest.raises(SafetyError, match=r"has changed.*marked for 'resume' to repeat: 2"):
        here.run(noise=None)
    run = Run(here.path)
    marked = ["transistor-changed" in result.warning_codes for result in run.results().points]
    assert marked == [False, True, True] and best_bias(run.results().points[1:]) is None
    with pytest.raises(SafetyError, match="has changed"):
        here.resume()
    assert Run(here.path).marked == [1, 2]
    here.mend()
    run = here.resume()
    assert here.announced() == [0, 1, 2, 1, 2] and run.marked == []
    assert run.point(2).bias.ids_a > run.point(1).bias.ids_a > run.point(0).bias.ids_a


def test_a_change_in_a_later_pass_repeats_the_earlier_ones_too(tmp_path):
    with lab(tmp_path, calibrated=False, path=None, loads=None) as here:
        here.during("noise, r10", lambda: here.fault("degradation", size=0.5))
        with pytest.raises(SafetyError, match="has changed"):
            here.run(bias={"vgs_v": [-0.5, -0.4]}, noise={"states": ["cold50", "hot50", "r10"]})
        here.mend()
        points = here.resume().measurement().points
    assert [(len(point.readings.state), point.warnings) for point in points] == [(15, ())] * 2


def test_the_corner_of_a_grid_past_the_limits_is_spared_and_the_run_goes_on(here):
    bias = {"vgs_v": [-0.5, -0.4, -0.1, -0.05, 0.0, 0.05], "vds_v": [2, 2.5]}
    run = here.run(noise=None, bias=bias, limits={"ids_max_ma": 30}, reference=REFERENCE)
    measured = [point.sparams is not None for point in run.measurement().points]
    assert measured == ([True] * 2 + [False] * 4) * 2 and kinds(run).count("compliance") == 2


def test_repeated_trips_stop_the_run_and_resume_measures_the_skipped_points(here, monkeypatch):
    def trip(context):
        raise ComplianceTrip("The gate current jumped.", context.bench.bias.measure())

    here.after_point(1, lambda: monkeypatch.setattr(RunContext, "sparams", trip))
    with pytest.raises(SafetyError, match="3 compliance trips in a row"):
        here.run(noise=None, bias={"vgs_v": [-0.6, -0.5, -0.4, -0.3, -0.2]})
    assert Run(here.path).points_done == 4
    monkeypatch.undo()
    assert all(point.sparams for point in here.resume().measurement().points)


def test_a_short_that_passes_costs_one_point_until_resume(here):
    here.after_point(1, lambda: here.fault("shorted-drain", duration_s=10))
    assert not is_complete(here.run(noise=None))
    assert is_complete(here.resume()) and here.announced() == [0, 1, 2, 1]


def test_a_run_whose_biases_are_all_skipped_is_no_success(here):
    with pytest.raises(SafetyError, match=r"Every bias was skipped.*ids_max_ma"):
        here.run(noise=None, limits={"ids_max_ma": 10})
    assert Run(here.path).status.state == "stopped"


def test_a_failing_extraction_lets_the_measuring_go_on_but_is_no_success(here, monkeypatch):
    monkeypatch.setattr(Extractor, "point", lambda *_: 1 / 0)
    with pytest.raises(ExtractionError, match="ZeroDivisionError"):
        here.run(noise=None)
    assert (Run(here.path).points_done, Run(here.path).status.state) == (3, "failed")


def test_a_dead_noise_source_stops_the_run_before_its_first_point(here):
    here.fault("dead-source")
    with pytest.raises(InstrumentError, match="Y factor"):
        here.run()
    assert Run(here.path).points_done == 0


def test_a_noise_source_that_dies_is_not_taken_for_drift(here):
    here.after_point(1, lambda: here.fault("dead-source"))
    with pytest.raises(InstrumentError, match="noise source's drive"):
        here.run(bias={"vgs_v": [-0.5, -0.4]})
    assert Run(here.path).marked == [0, 1]


def test_a_power_mode_that_is_not_in_true_decibels_is_found_before_it_is_used(tmp_path):
    with lab(tmp_path, simulation={"receiver": {"power_mode_scale": 1.05}}) as here:
        with pytest.raises(InstrumentError, match="power mode cannot be trusted"):
            here.run(bias=ONE_BIAS)
        assert Run(here.path).points_done == 0
