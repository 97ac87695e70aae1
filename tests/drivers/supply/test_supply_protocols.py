import pytest

from labnoise.drivers.errors import FatalError, TransientError
from labnoise.drivers.roles import SupplyReading, SupplyState
from tests.drivers.canned import canned

K2400 = {
    "*IDN?": "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C31   May 28 2010 10:34:39/A02  /R/J",
    ":SOUR:FUNC?": "VOLT",
    ":OUTP?": "1",
    "CURR:PROT?": "-5.000000E-01;+1.050000E-04",
    ":READ?": "-5.000000E-01,-1.200000E-07",
    "TRIP?": "0",
    "MODE?": "FIX",
    "CLE:AUTO?": "0",
    "RSEN?": "0",
    "TERM?": "FRON",
}
E3631A = {"*IDN?": "HEWLETT-PACKARD,E3631A,0,3.2-6.0-2.0\r", "OUTP?": "1", ":CURR?": "0;1"}


def k2400(**changes):
    return canned("gate", "keithley2400", K2400 | changes)


def test_2400_is_only_asked_questions_when_we_connect():
    gate, bus = k2400()
    assert gate.state() == SupplyState(True, "voltage", -0.5, 105e-6)
    gate.close()
    assert [command for command in bus.sent if not command.endswith("?")] == ["*CLS"]


def test_2400_is_not_read_while_its_output_is_off():
    gate, bus = k2400(**{":OUTP?": "0"})
    assert gate.measure() == SupplyReading(0, 0)
    assert ":READ?" not in bus.sent


@pytest.mark.parametrize("reply", ["-0.5,+9.9E37", "-0.5", "-0.5,nan", "-0.5,", "0,0,0,0,0"])
def test_2400_overflow_or_malformed_reading_is_not_a_number(reply):
    with pytest.raises(TransientError):
        k2400(**{":READ?": reply})[0].measure()


@pytest.mark.parametrize("level", [float("nan"), 500.0])
def test_an_impossible_level_is_refused_not_clipped(level):
    gate, bus = k2400()
    with pytest.raises(FatalError, match="-210 to 210 V"):
        gate.set_level(level)
    assert not [command for command in bus.sent if "LEV " in command]


def test_an_old_error_in_the_queue_does_not_keep_the_output_on():
    gate, bus = k2400(**{"SYST:ERR?": ['-113,"Undefined header"', '0,"No error"']})
    with pytest.raises(TransientError):
        gate.output_off()
    assert ":OUTP 0" in bus.sent


def test_2600_gives_current_before_voltage():
    replies = {
        "*IDN?": "Keithley Instruments Inc., Model 2602B, 1398687, 3.0.0",
        "print(errorqueue.next())": "0.00000e+00\tQueue Is Empty\t0.00000e+00\t1.00000e+00",
        "print(smub.sense)": "0.00000e+00",
        "print(smub.source.output)": "1.00000e+00",
        "print(smub.source.func)": "1.00000e+00",
        "print(smub.source.levelv)": "2.00000e+00",
        "print(smub.source.limiti)": "1.50000e-02",
        "print(smub.measure.iv())": "1.50000e-02\t2.00000e+00",
        "print(smub.source.compliance)": "true",
    }
    drain, _ = canned("drain", "keithley2600", replies, channel=2)
    assert drain.measure() == SupplyReading(2.0, 0.015, in_compliance=True)


def test_b2900_is_told_to_clamp_and_not_to_switch_itself_on():
    replies = {
        "*IDN?": "Keysight Technologies,B2902A,MY1,3.4.2011.5100",
        "FUNC:MODE?": "VOLT",
        "MODE?": "FIX",
        "REM?": "0",
        "PROT?": "0;1e-4",
        ":OUTP2?": "0",
    }
    gate, bus = canned("gate", "b2900", replies, channel=2)
    gate.set_source("voltage", 1e-3)
    assert {":OUTP2:PROT OFF", ":OUTP2:ON:AUTO OFF", ":SENS2:CURR:PROT 0.001"} <= set(bus.sent)


def test_e3631a_drain_goes_off_without_the_switch_that_the_gate_shares():
    drain, bus = canned("drain", "e3631a", E3631A)
    drain.output_off()
    assert "INST:NSEL 1;:VOLT 0" in bus.sent
    assert "OUTP OFF" not in bus.sent


def test_e3631a_gate_does_not_bring_the_drain_on_at_an_old_level():
    gate, bus = canned("gate", "e3631a", E3631A | {"OUTP?": "0"}, channel=3)
    gate.output_on()
    assert bus.sent.index("INST:NSEL 1;:VOLT 0") < bus.sent.index("OUTP ON")


@pytest.mark.parametrize(("address", "first"), [("COM3", "SYST:REM"), ("GPIB0::5", "*IDN?")])
def test_e3631a_is_put_in_remote_on_rs232_only(address, first):
    drain, bus = canned("drain", "e3631a", E3631A, address=address)
    drain.identify()
    assert bus.sent[0] == first
