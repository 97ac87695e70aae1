import pickle

import numpy as np
import pytest

from labnoise.devices import BIPOLAR, FET
from labnoise.errors import InputError
from labnoise.extract.circuit import fit_jointly
from labnoise.extract.methods.small_signal import describe
from labnoise.measurement import Bias
from tests.devices.bipolar.transistors import HBT, IC_A
from tests.extract.circuit.circuits import DIE, NO_COLD, deviations, fit, measured, setup_with

SATURATED = HBT | {"Rce": 150.0}


def test_an_hbt_is_recognised_and_its_elements_keep_within_their_error_bars():
    found = pickle.loads(pickle.dumps(fit(measured(HBT))))
    assert found.family is BIPOLAR
    assert found.added == ()
    assert found.misfit < 1.5
    assert deviations(found, HBT).max() < 3
    assert describe(found, NO_COLD).details["circuit"]["family"] == "bipolar"


def test_a_packaged_hbt_gets_a_package():
    leads = {"Lb": 4e-10, "Lc": 4e-10, "Le": 1.5e-10, "Lb_pkg": 4e-10, "Lc_pkg": 4e-10}
    found = fit(measured(HBT | leads | {"Cpb": 15e-14, "Cpc": 15e-14, "Cb_pkg": 8e-14}))
    assert (found.family, found.added) == (BIPOLAR, ("package",))
    assert found.misfit < 1.5


def test_the_collector_current_parts_gm_from_the_emitter_resistance():
    data = measured(HBT, np.linspace(0.2e9, 6e9, 59))
    alone = fit(data)
    helped = fit(data, bias=Bias(ids_a=IC_A))
    place = helped.free.index("Re")
    assert helped.total_sigma[place] < 0.8 * alone.total_sigma[place]
    assert deviations(helped, HBT).max() < 3


def test_a_collector_current_too_small_for_the_gain_is_ignored():
    data = measured(HBT)
    assert fit(data, bias=Bias(ids_a=IC_A / 1000)).elements == fit(data).elements


def test_a_fet_with_a_leaky_gate_is_still_a_fet():
    assert fit(measured(DIE | {"Ggs": 3e-4, "Ggd": 0.0})).family is FET


def test_a_saturated_bipolar_takes_its_family_from_its_sweep_its_bias_or_the_user():
    data = measured(SATURATED)
    assert not BIPOLAR.resembles(data.matrix, data.freq_hz)
    assert fit(data, start=fit(measured(HBT))).family is BIPOLAR
    assert fit(data, family="bipolar").family is BIPOLAR
    assert fit(data, bias=Bias(igs_setpoint_a=25e-6)).family is BIPOLAR
    assert fit(data).family is FET


def test_a_joint_fit_gives_every_bias_the_family_of_most():
    biases = [SATURATED, HBT, HBT | {"gm": 0.07, "Rbe": 2800.0, "Cbe": 4e-13}]
    fits = fit_jointly([measured(e) for e in biases], setup_with(), NO_COLD)
    assert len({found.elements["Re"] for found in fits}) == 1
    for found, elements in zip(fits, biases, strict=True):
        assert deviations(found, elements).max() < 3


def test_a_fets_group_is_refused_for_a_bipolar():
    with pytest.raises(InputError, match="bipolar transistor's circuit has no 'dispersion'"):
        fit(measured(HBT), family="bipolar", add=("dispersion",))
