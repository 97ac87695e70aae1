"""Drivers that we did not write, against the simulators."""

import sys
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.protocol.instrument import Instrument, Wiring
from labnoise.sim_instruments.rack import Rack
from labnoise.sim_instruments.settings import Settings
from tests.sim_instruments.benches import bias

pytest.importorskip("pymeasure", reason="needs PyMeasure")

from pymeasure.instruments import agilent, hp, keithley, keysight

LINES = {"read_termination": "\n", "write_termination": "\n"}
TRUE_IDS_A = truth(Settings(), 0.0, 0.3, [1e9]).ids_a


@contextmanager
def driven(driver, table, model, link="gpib", options=LINES, **details):
    with Rack([Instrument((table,), model, link, **details)], Settings()) as rack:
        address = rack.addresses[table]["address"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # about PyMeasure's own plans
            instrument = driver(address, visa_library="@py", open_timeout=20000, **options)
        instrument.adapter.connection.timeout = 20000
        try:
            yield rack, instrument
        finally:
            instrument.adapter.close()


def test_keithley_2400():
    with driven(keithley.Keithley2400, "drain", "keithley2400", terminals={1: "drain"}) as (_, smu):
        smu.source_mode = "voltage"
        smu.compliance_current = 0.05
        smu.enable_source()
        smu.ramp_to_voltage(0.3, steps=3, pause=0)
        assert smu.current == pytest.approx(TRUE_IDS_A, rel=1e-3)
        assert smu.check_errors() == []


def test_keithley_2600():
    with driven(keithley.Keithley2600, "drain", "keithley2600", terminals={2: "drain"}) as (_, smu):
        smu.ChB.source_mode = "voltage"
        smu.ChB.compliance_current = 0.05
        smu.ChB.source_voltage = 0.3
        smu.ChB.source_output = "ON"
        assert smu.ChB.current == pytest.approx(TRUE_IDS_A, rel=1e-3)
        assert smu.next_error[0] == 0


def test_e3631a():
    with driven(keysight.KeysightE3631A, "gate", "e3631a", terminals={3: "gate"}) as (rack, supply):
        supply.ch_3.voltage_setpoint = -0.4
        supply.output_enabled = True
        assert supply.ch_3.voltage == rack.call("bias")["gate"]["volts"] == -0.4
        assert supply.check_errors() == []


def test_hp_11713a():
    wiring = [Wiring("loads", {"noise_source": [1], "r10": [2]})]
    with driven(hp.HP11713A, "loads", "11713a", options={}, wiring=wiring) as (rack, driver):
        driver.deactivate_all()
        driver.ch_2.enabled = True
        assert rack.bench.state == "r10"


def test_pna():
    with driven(keysight.KeysightPNA, "vna", "pna", options={}) as (rack, pna):
        rack.call("connect", chain="vna1 short")
        pna.ch_1.single()
        trace = pna.ch_1.tr_1
        assert trace.parameter == "S11"
        assert len(trace.x_data) == 201
        assert trace.y_data_complex == pytest.approx(np.tile([-1, 0], (201, 1)), abs=0.01)
        assert pna.check_errors() == []


@pytest.mark.skipif(sys.platform == "win32", reason="its driver needs a serial resource")
def test_hp_8753e():
    with driven(hp.HP8753E, "vna", "hp8753", "serial", LINES) as (rack, vna):
        rack.call("connect", chain="vna1 dut vna2")
        bias(rack.bench, -0.4, 2.0)
        vna.set_sweep_time_fastest()
        vna.start_frequency, vna.stop_frequency, vna.scan_points = 1e9, 5e9, 11
        vna.power, vna.measuring_parameter = -25, "S21"
        vna.scan_single()
        true = truth(Settings(), -0.4, 2.0, vna.frequencies).sparams.s[:, 1, 0]
        assert vna.data_complex == pytest.approx(true, abs=0.01)


def test_n8975a():
    with driven(agilent.AgilentN8975A, "receiver", "n8975a", options={}) as (rack, nfa):
        rack.call("connect", chain="sources receiver")
        nfa.continuous_mode_enabled = False
        nfa.average, nfa.average_enabled = 64, True
        nfa.calibrate()
        rack.call("connect", chain="sources attenuator receiver")
        nfa.single()
        assert nfa.gain == pytest.approx([-6.0] * 11, abs=0.15)
        assert nfa.check_errors() == []


def test_e8257d():
    with driven(agilent.Agilent8257D, "lo", "scpi", "socket") as (rack, generator):
        generator.frequency, generator.power = 9e9, 7
        generator.enable()
        assert generator.frequency == rack.bench.lo_hz == 9e9
