import socket

import pytest

from labnoise.drivers.config import InstrumentsConfig
from labnoise.drivers.errors import FatalError, TransientError
from labnoise.drivers.rack import Rack
from labnoise.drivers.roles import SupplyReading
from labnoise.errors import InputError
from labnoise.formats.toml import parse_toml
from tests.drivers.canned import Answers, StoppedClock

LEAST = 'vna.model = "PNA"\nreceiver.model = "hp8970b"\n'


def rack(more="", operator=None):
    return Rack(parse_toml(LEAST + more, "bench.toml", InstrumentsConfig), StoppedClock(), operator)


def test_a_dry_run_gets_its_estimates_with_no_instrument():
    with rack() as bench:
        assert bench.receiver.reading_time_s(64, retune=False) == pytest.approx(6.9, abs=0.1)
        assert bench.vna.sweep_time_s(401) > bench.vna.sweep_time_s(201) > 0
        with pytest.raises(FatalError, match=r"vna: .*no address"):
            bench.vna.identify()


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        ('gate.model = "keithly2400"', "Did you mean 'keithley2400'"),
        ('gate = {model = "keithley2400", channel = 2}', "has no channel 2"),
        ("vna.options.speed = 1", "no option 'speed'"),
        ('receiver.ranges = ["+25 dB"]', "no range"),
        ('loads = {model = "11713a", ports = {r10 = 1}}', "needs an entry for noise_source"),
        ('loads = {model = "11713a", ports = {noise_source = 1, r10 = [1]}}', "the same setting"),
        (
            'gate = {model = "b2900", address = "COM1"}\ndrain = {model="b2900", address="com1"}',
            "same output",
        ),
        (
            'gate = {model="b2900", address="ASRL3::INSTR"}\n'
            'drain = {model="b2900", address="COM3"}',
            "same output",
        ),
        (
            'gate = {model="dp832", address="COM1"}\n'
            'noise_source = {model="dp832", address="COM1"}',
            "same output",
        ),
        (
            'loads = {model = "numato", address = "COM1", ports = {noise_source = 1}}\n'
            'noise_source = {model = "numato", address = "COM1"}',
            "both use channel 1",
        ),
        (
            'receiver.address = "GPIB0::8"\nnoise_source = {model="hp8970b", address="GPIB::8"}',
            "are one instrument",
        ),
        ('noise_source.model = "e3631a"', "at most 6.18 V"),
        ('noise_source.model = "dp832"\nreceiver.reading = "y-factor"', "needs the receiver"),
        ('vna.address = "GPIB0::31::INSTR"\nvna.prologix = "COM1"', "0 to 30"),
        ('vna.address = "PRLGX-ASRL0::COM1::INTFC"', "prologix ="),
        ('lo = {model = "scpi", if_hz = 30e6}', "sideband"),
        ('lo = {model = "scpi", if_hz = 3e9, sideband = "lower"}', "covers 0.01 to 1.6 GHz"),
        ('gate = {model = "manual", address = "COM1"}', "takes no address"),
        ("vna.if_bandwidth_hz = nan", "if_bandwidth_hz"),
    ],
)
def test_a_mistake_in_the_bench_file_is_named_before_anything_moves(more, complaint):
    with pytest.raises(InputError, match=complaint):
        rack(more)


@pytest.mark.parametrize(("sideband", "warned"), [("double", True), ("upper", False)])
def test_double_sideband_is_warned_of(sideband, warned):
    bench = rack(f'lo = {{model = "scpi", if_hz = 30e6, sideband = "{sideband}"}}')
    assert any("60 MHz apart" in warning for warning in bench.receiver.warnings) == warned


def test_a_person_is_asked_for_a_load_only_when_it_changes():
    person = Answers()
    loads = rack(operator=person).loads
    for name in "r10", "r10", "noise_source":
        loads.select(name)
    assert [prompt.details["load"] for prompt in person.prompts] == ["r10", "noise_source"]


def test_a_person_sets_the_bias_and_reads_the_current():
    person = Answers("0", "twelve", "12,5 mA")
    drain = rack(operator=person).drain
    drain.set_source("voltage", 0.05)
    drain.set_level(2.0)
    drain.output_on()
    assert drain.measure() == SupplyReading(2.0, 0.0125)
    assert "2 V, limited to 50 mA" in person.prompts[1].text
    assert person.told == ["Give a number from -5000 to 5000, in mA."]


def test_ambient_is_typed_in_once_and_kelvin_is_not_taken_for_celsius():
    thermometer = rack(operator=Answers("296", "23")).thermometer
    assert [thermometer.read_k(), thermometer.read_k()] == [296.15, 296.15]
    assert rack("thermometer = {model = 'manual', temperature_k = 295}").thermometer.read_k() == 295


def test_a_refused_connection_shows_even_for_a_switch_that_only_listens():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"
        table = f'model = "11713a"\naddress = "{address}"\nports.noise_source = 1'
        with (
            rack(f'visa_library = "@py"\n[loads]\n{table}') as bench,
            pytest.raises(TransientError),
        ):
            bench.loads.identify()


def test_a_bare_host_for_an_address_is_answered_with_the_forms_to_use():
    with (
        rack('visa_library = "@py"\nvna.address = "127.0.0.1"') as bench,
        pytest.raises(FatalError, match="TCPIP::HOST"),
    ):
        bench.vna.identify()
