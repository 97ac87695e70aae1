"""Network analysers as their last user left them."""

import numpy as np
import pytest

from labnoise.drivers.catalogue import BUILT_IN
from labnoise.drivers.errors import FatalError, TransientError
from tests.drivers.canned import canned
from tests.drivers.direct import histories, left_with, simulator, wired
from tests.sim_instruments.benches import bare_bench, bias


def on_the_vna(model, history=()):
    bench = bare_bench(ideal=True)
    bench.connect("vna1 dut vna2")
    return left_with(simulator(bench, "vna", model), history)


@pytest.mark.parametrize("model", BUILT_IN["vna"])
def test_whatever_was_left_the_transistor_gets_our_power_and_is_measured_truly(model):
    for history in histories("vna", model):
        box = on_the_vna(model, history)
        vna, _ = wired(box, "vna")
        vna.set_power()
        assert box.bench.vna_dbm in (None, -25), history
        bias(box.bench, -0.3, 2.0)
        freq_hz = vna.configure(1e9, 3e9, 51)
        vna.confirm_correction()
        error = vna.measure().s - box.bench.between_vna_ports(freq_hz).array()
        assert abs(error).max() < 0.02, history
        vna.release()
        assert box.bench.vna_dbm == -25, history
        assert box.bench.abuse == [], history


def test_the_simulator_records_a_transistor_biased_under_the_last_users_power():
    box = on_the_vna("pna", ["SOUR1:POW -25;:SOUR1:POW:COUP OFF;:SOUR1:POW2 5"])
    bias(box.bench, -0.3, 2.0)
    assert "5 dBm" in box.bench.abuse[0]


def test_a_port_that_keeps_its_own_power_is_refused():
    replies = {"*IDN?": "Agilent,N5242A,1,A.09", "POW1?": "-25", "POW2?": "+5"}
    with pytest.raises(TransientError, match="port 2 gives 5 dBm"):
        canned("vna", "pna", replies)[0].set_power()


def test_setting_the_power_does_not_stop_a_person_who_is_calibrating():
    box = on_the_vna("pna")
    vna, _ = wired(box, "vna")
    vna.release()
    vna.set_power()
    assert box.free_running and box.bench.vna_dbm == -25


def test_an_8720_that_cannot_interpolate_is_found_out_before_any_sweep():
    box = on_the_vna("hp8720", ["STAR 1e9;STOP 3e9;POIN 401;CORIOFF"])
    receive = box.receive
    box.receive = lambda message: receive(message.replace("CORION", "NONSENSE"))
    vna, wire = wired(box, "vna")
    vna.configure(1e9, 3e9, 201)
    with pytest.raises(FatalError, match=r"correction is off .*201 points"):
        vna.confirm_correction()
    assert not any("SING" in message for message in wire.sent)
    vna.close()
    assert box.corrected


def test_port_extensions_stay_only_if_the_bench_file_says_so():
    box = on_the_vna("ena", ["SENS1:CORR:EXT ON"])
    wired(box, "vna", port_extensions=True)[0].configure(1e9, 3e9, 51)
    assert box.state["extension"]


def test_an_8510_gets_its_correction_back_from_the_cal_set_named():
    box = on_the_vna("hp8510c")
    vna, wire = wired(box, "vna", correction="solt", options={"cal_set": 3})
    vna.configure(1e9, 3e9, 51)
    assert not box.corrected
    vna.close()
    assert box.corrected and "CORRON;CALS3;" in wire.sent


def test_a_copper_mountain_is_read_as_text():
    box = on_the_vna("ena")
    box.identity = "CMT, M5180, 23047001, 19.1.0/2"
    vna, wire = wired(box, "vna")
    freq_hz = vna.configure(1e9, 3e9, 11)
    assert np.allclose(vna.measure().s, box.bench.between_vna_ports(freq_hz).array(), atol=0.02)
    assert not any("REAL" in message for message in wire.sent)


@pytest.mark.parametrize(
    ("model", "left", "ignored"),
    [
        ("ena", "SOUR1:POW 5;:SOUR1:POW:PORT:COUP OFF", "PORT:COUP ON"),
        ("znb", "SOUR1:POW2:OFFS 5,ONLY", "OFFS 0,CPAD"),
        ("hp8753", "POWE 5;PORTPUNCPLD", "PORTPCPLD"),
    ],
)
def test_port_2_is_read_back_where_the_command_to_couple_it_is_not_obeyed(model, left, ignored):
    box = on_the_vna(model, [left])
    receive = box.receive
    box.receive = lambda message: ignored in message or receive(message)
    with pytest.raises(TransientError, match="port 2 gives 5 dBm"):
        wired(box, "vna")[0].set_power()


def test_a_model_that_cannot_be_asked_for_port_2_is_still_used_and_not_asked_for_ever():
    box = on_the_vna("ena")
    receive = box.receive
    box.receive = lambda message: receive(message.replace("PORT:COUP", "NONSENSE"))
    vna, wire = wired(box, "vna")
    vna.set_power()
    vna.configure(1e9, 3e9, 51)
    assert vna.measure().ports == 2 and wire.sent.count("SOUR1:POW:PORT:COUP?") == 2
