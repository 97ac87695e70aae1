import pytest

from labnoise.drivers.errors import FatalError, TransientError
from labnoise.errors import InputError
from labnoise.sim_instruments.protocol.instrument import Wiring
from tests.drivers.canned import canned
from tests.drivers.direct import left_with, simulator, wired
from tests.sim_instruments.benches import bare_bench

PORTS = {"noise_source": 1, "r10": 2, "r250": 3}
SP4T = {"MN?": b"\nMN=RC-2SP4T-A18\r\n", "SN?": "SN=11608220019"}


def test_11713a_releases_before_it_drives_and_then_settles():
    ports = {"noise_source": [], "r10": [1, 10], "r250": 9}
    loads, bus = canned("loads", "11713a", ports=ports, settle_s=0.3)
    loads.select("r10")
    assert bus.sent == ["B9", "A10"]
    assert loads.clock.now == 0.3


def test_11713c_second_bank_is_numbered_from_201():
    replies = {"*IDN?": "Agilent Technologies,11713C,MY1,1.0", "(@201)": "0", "? (@202)": "1"}
    replies |= {"(@203)": "0", "CONF:BANK2?": "P24"}
    loads, bus = canned("loads", "11713c", replies, ports=PORTS, bank=2)
    loads.select("r10")
    assert bus.sent[3:5] == ["ROUT:OPEN (@201,203)", "ROUT:CLOS (@202)"]


def test_sp4t_leaves_the_other_switch_in_its_box_alone():
    replies = SP4T | {"SWPORT?": ["18", "66"], "SETP=66": "1"}
    loads, _ = canned("loads", "minicircuits-sp4t", replies, ports=PORTS, bank=2)
    loads.select("r250")
    assert loads.position() == "r250"


def test_a_switch_that_did_not_move_is_a_fault():
    replies = SP4T | {"SWPORT?": "1", "SETP=2": "1"}
    loads, _ = canned("loads", "minicircuits-sp4t", replies, ports=PORTS)
    with pytest.raises(TransientError, match=r"r10 needs \[2\] on, but it reads back \[1\]"):
        loads.select("r10")


def test_numato_replies_are_matched_by_their_echo():
    replies = {"ver": b"ver\n\r00000008\n\r>", "relay read A": b"relay read A\n\ron\n\r>"}
    loads, bus = canned("loads", "numato", replies, ports={"noise_source": 10})
    assert loads.position() == "noise_source"
    bus.replies["relay read A"] = b"relay read 0\n\ron\n\r>"
    with pytest.raises(TransientError):
        loads.position()


def test_a_port_the_model_lacks_is_refused_offline():
    with pytest.raises(InputError, match=r"\[loads\] ports run from 1 to 4, not 5"):
        canned("loads", "minicircuits-sp4t", ports={"noise_source": 5})


@pytest.mark.parametrize(("unit", "reply"), [("C", "+2.3E+01"), ("K", "296.15"), ("F", "73.4")])
def test_thermometer_units(unit, reply):
    replies = {"*IDN?": "Agilent Technologies,34410A,MY1,2.35", "MEAS:TEMP?": reply}
    assert canned("thermometer", "scpi", replies, unit=unit)[0].read_k() == pytest.approx(296.15)


def test_an_open_temperature_probe_is_not_a_temperature():
    replies = {"*IDN?": "Agilent Technologies,34410A,MY1,2.35", "MEAS:TEMP?": "+9.9E+37"}
    with pytest.raises(TransientError, match="Check the probe"):
        canned("thermometer", "scpi", replies)[0].read_k()


def test_a_64_relay_board_gets_two_digits_even_for_a_low_relay():
    wiring = [Wiring("loads", {"noise_source": [1], "r10": [40]})]
    board = simulator(bare_bench(), "loads", "numato", wiring=wiring)
    loads, wire = wired(board, "loads", ports={"noise_source": 1})
    loads.select("noise_source")
    assert "relay on 01" in wire.sent
    assert board.on == {(1, 1)}


def test_an_11713c_whose_supply_was_left_off_is_refused():
    box = left_with(simulator(bare_bench(), "loads", "11713c"), ["CONF:BANK1 OFF"])
    with pytest.raises(FatalError, match="supply of bank 1 is off"):
        wired(box, "loads", ports={"noise_source": 1})[0].select("noise_source")
