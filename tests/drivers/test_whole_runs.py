import pytest

from labnoise.drivers.catalogue import BUILT_IN, built_in
from labnoise.drivers.registry import driver_class
from tests.drivers.whole_runs import BENCHES, measure


def test_the_benches_hold_every_model():
    named = {(name, t["model"]) for _, tables in BENCHES.values() for name, t in tables.items()}
    used = {driver_class(name, model) for name, model in named}
    assert used == {built_in(role, model) for role, models in BUILT_IN.items() for model in models}


@pytest.mark.parametrize("name", BENCHES)
def test_the_simulated_transistor_is_recovered(tmp_path, name):
    error = measure(tmp_path, *BENCHES[name])
    assert error.rms_db < 0.05
    assert error.worst_db < 0.1


@pytest.mark.parametrize("reading", ["y-factor", "noise-figure"])
def test_f50_runs_on_a_meter_whose_power_mode_is_not_trusted(tmp_path, reading):
    band_ghz, tables = BENCHES["8971b"]
    tables = tables | {"receiver": tables["receiver"] | {"reading": reading}}
    assert measure(tmp_path, band_ghz, tables, method="f50").rms_db < 0.2
