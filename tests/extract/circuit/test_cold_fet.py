from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_sparams import THERMAL_V, cold_sparams, ladder
from labnoise.devices.fet.elements import EXTRINSIC
from labnoise.extract.circuit.cold_fet.model import alpha_factors
from labnoise.extract.circuit.fit import analyse_cold, fit_circuit
from labnoise.extract.setup import Setup
from labnoise.formats import load_measurement
from labnoise.measurement import ColdFet, Device, Measurement
from labnoise.twoport import SParams
from tests.devices.fet.truth import CASES, load_truth
from tests.extract.circuit.circuits import (
    DIE,
    FREQ_HZ,
    deviations,
    forward,
    measured,
    pinched,
    setup_with,
    warns,
)


def cold_of(folder, choose=slice(None)):
    measurement = load_measurement(folder / "measurement.toml")
    return analyse_cold(measurement.cold_fet[choose], Setup.of(measurement))


@pytest.mark.parametrize("kind", ["exact", "noisy"])
@pytest.mark.parametrize("choose", [slice(None), slice(1, None)], ids=["all", "forward only"])
@pytest.mark.parametrize("case", ["tsc4x15", "x350"])
def test_a_forward_gate_gives_the_ideality_resistances_and_leads(reference, case, kind, choose):
    found = cold_of(reference / case / kind, choose).details["forward"]
    truth = load_truth(reference / case).elements
    assert found["distributed_gate"]["ideality"] == pytest.approx(1.25, rel=0.005)
    for name in ("Rg", "Rs", "Rd"):
        assert found["distributed_gate"][name] == pytest.approx(truth[name], abs=0.2)
    for name, value in found["inductances"].items():
        assert value == pytest.approx(truth[name], abs=3e-12)


@pytest.mark.parametrize(("case", "rch"), [("tsc4x15", 3.7975), ("x350", 1.8235)])
def test_ignoring_the_channel_puts_half_of_it_into_rs_and_rd(reference, case, rch):
    found = cold_of(reference / case / "exact").details["forward"]["channel_ignored"]
    truth = load_truth(reference / case).elements
    assert found["ideality"] == pytest.approx(1.25, rel=0.01)
    assert found["Rs"] - truth["Rs"] == pytest.approx(rch / 2, rel=0.1)
    assert found["Rd"] - truth["Rd"] == pytest.approx(rch / 2, rel=0.1)
    assert found["Rg"] - truth["Rg"] == pytest.approx(-rch / 6, rel=0.15)


@pytest.mark.parametrize("current", [0.01, 1.0, 10.0])
def test_the_alpha_factors_match_a_ladder_of_diodes(current):
    to_gate, _, along = (
        y.real[0] for y in ladder(np.zeros(1), current * THERMAL_V, 1.0, 1.0, 0.0, 200)
    )
    z = np.linalg.inv([[2 * to_gate, -to_gate], [-to_gate, to_gate + along]])
    assert alpha_factors(current) == pytest.approx((z[0, 1], z[0, 0] - 1 / current), rel=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_pinch_off_gives_the_gate_pad_even_through_a_holder(reference, case):
    found = cold_of(reference / case / "exact", slice(1)).details["pinch_off"]
    assert found["Cpg"] == pytest.approx(load_truth(reference / case).elements["Cpg"], abs=1e-15)
    assert found["Cpd"] is None  # one gate voltage cannot part it from Cds


def test_several_gate_voltages_part_cpd_from_cds():
    sweeps = [pinched(40e-15 / np.sqrt(-vgs_v), vgs_v) for vgs_v in (-1.5, -2.0, -3.0, -4.0)]
    cold = analyse_cold(sweeps, setup_with())
    assert cold.details["pinch_off"]["Cpd"] == pytest.approx(DIE["Cpd"], rel=0.02, abs=0)
    assert cold.details["pinch_off"]["Cds_over_Cb"] == pytest.approx(0.7, rel=0.02)
    assert cold.details["elements"]["Cpd"] == pytest.approx(DIE["Cpd"], rel=0.02, abs=0)
    assert "Cpd" in cold.plots[0].title


def test_a_line_that_gives_no_cpd_is_not_drawn():
    def with_cpd(cb_f, cpd_f):
        return pinched(cb_f, elements={**DIE, "Cpd": cpd_f})

    cold = analyse_cold([with_cpd(20e-15, 50e-15), with_cpd(30e-15, 40e-15)], setup_with())
    assert cold.details["pinch_off"]["Cpd"] is None
    assert [series.label for series in cold.plots[0].series] == ["measured"]


def test_one_gate_current_gives_no_straight_line():
    found = analyse_cold([forward(8e-3)], setup_with()).details["forward"]["channel_ignored"]
    assert found["ideality"] is None
    assert found["Rg"] is None


def test_an_open_channel_without_gate_current_is_not_taken_for_pinch_off():
    core = ladder(FREQ_HZ, 1e-12, 2.0, 1.3, 300e-15, sections=16)
    zero_bias = ColdFet(SParams(FREQ_HZ, cold_sparams(DIE, FREQ_HZ, core)), vgs_v=0.0)
    cold = analyse_cold([pinched(30e-15), zero_bias], setup_with())
    assert cold.details["states"] == ["pinched", "open"]
    assert (abs(cold.prior.mean - [DIE[n] for n in EXTRINSIC]) < cold.prior.sigma).all()


def test_cold_data_settle_what_the_biased_data_leave_open():
    setup = setup_with()
    cold = analyse_cold([pinched(30e-15), forward(3e-3), forward(12e-3)], setup)
    alone, helped = (fit_circuit(measured(DIE), setup, c) for c in (analyse_cold([], setup), cold))
    assert "Rs" in alone.details["undetermined"]
    assert helped.warnings == ()
    assert helped.elements["Rs"] == pytest.approx(DIE["Rs"], abs=0.3)
    assert deviations(helped, DIE).max() < 3


def test_cold_data_of_another_device_are_noticed_and_left_out():
    other = DIE | {"Lg": 200e-12, "Ls": 40e-12, "Rs": 9.0}
    setup = setup_with()
    cold = analyse_cold(
        [pinched(30e-15, -3, other), forward(3e-3, other), forward(9e-3, other)], setup
    )
    found = fit_circuit(measured(DIE), setup, cold)
    assert warns(found, "disagree")
    assert found.added == ()
    assert deviations(found, DIE).max() < 3


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        (ColdFet(measured(DIE)), "Vds was not 0 V"),
        (replace(pinched(30e-15), ig_a=5e-3), "pinched off"),
        (ColdFet(SParams.one_port(FREQ_HZ, 0 * FREQ_HZ)), "not a two-port"),
    ],
)
def test_a_sweep_that_is_not_what_it_claims_is_left_out_with_the_reason(sweep, words):
    cold = analyse_cold([sweep], setup_with())
    assert cold.prior is None
    assert warns(cold, words)


def test_a_cooled_gate_that_tunnels_raises_no_alarm():
    cooled = Setup.of(Measurement([], Device(temperature_k=15.0)))
    cold = analyse_cold([forward(3e-3), forward(12e-3)], cooled)
    ideality = cold.details["forward"]["distributed_gate"]["ideality"]
    assert ideality == pytest.approx(1.3 * 296.15 / 15, rel=0.02)
    assert cold.warnings == ()
