import numpy as np
import pytest

from labnoise.sim_instruments.physics import bipolar
from labnoise.sim_instruments.physics.devices import at_bias, device_of
from labnoise.sim_instruments.physics.supply import Leads, OperatingPoint, Source
from labnoise.sim_instruments.settings import DeviceSettings

FET = device_of(DeviceSettings(), 296.15)
NPN = device_of(DeviceSettings(kind="npn"), 290.0)
GATE, DRAIN = Source("volts", -0.4, 5e-4), Source("volts", 2.0, 0.07)


def solve(*faults, device=FET, gate=GATE, drain=DRAIN, ohm=(0.0, 0.0)):
    return OperatingPoint.solve(device, gate, drain, Leads(*ohm, frozenset(faults)), 0.0)


def test_a_bias_tee_drops_a_voltage_that_the_supply_does_not_see():
    point = solve(ohm=(0.0, 10.0))
    assert point.drain.volts == pytest.approx(2.0)
    assert point.vds_v == pytest.approx(2.0 - 10 * point.drain.amps)
    assert point.drain.amps == pytest.approx(FET.drain_current(-0.4, point.vds_v), rel=1e-4)


def test_an_open_gate_leaves_the_channel_at_idss_though_its_supply_reads_well():
    point = solve("open-gate")
    assert point.gate.volts == -0.4
    assert point.drain.amps == pytest.approx(FET.drain_current(0.0, 2.0))


def test_swapped_supplies_drive_the_gate_forward():
    point = solve("swapped-supplies", drain=Source("volts", 2.0, 0.01))
    assert point.drain.in_compliance and point.gate_a == pytest.approx(0.01)


def test_a_base_current_is_multiplied_by_the_current_gain():
    point = solve(device=NPN, gate=Source("amps", 20e-6, 1.0))
    assert point.drain.amps == pytest.approx(20e-6 * 200 * (1 + 2 / 60), rel=1e-3)
    assert 0.7 < point.gate.volts < 0.85


def test_a_collector_at_its_current_limit_saturates():
    point = solve(device=NPN, gate=Source("amps", 1e-4, 1.0), drain=Source("volts", 2.0, 0.005))
    assert point.drain.in_compliance and 0 < point.vds_v < 0.2


def test_a_bare_bipolar_has_the_textbook_noise_at_low_frequency(monkeypatch):
    """Shot noise alone: Fmin = 1 + 1 / sqrt(beta), at Zopt = sqrt(beta) / gm."""
    for name in ("Rg", "Rd", "Rs"):
        monkeypatch.setitem(bipolar._ACCESS, name, 0.0)
    biased, freq_hz = at_bias(NPN, 0.77, 0.8), np.array([1e6])
    noise = biased.two_port(freq_hz).noise_params(freq_hz)
    z_opt = 50 * (1 + noise.gamma_opt) / (1 - noise.gamma_opt)
    assert 10 ** (noise.nfmin_db / 10) - 1 == pytest.approx(200**-0.5, rel=0.1)
    assert z_opt.real == pytest.approx(200**0.5 / biased.elements["gm"], rel=0.02)
