"""The links that carry the messages, and their faults."""

import socket
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import pyvisa
import serial

from labnoise.errors import InputError
from labnoise.sim_instruments.protocol.instrument import Instrument
from labnoise.sim_instruments.rack import Rack
from labnoise.sim_instruments.settings import Settings
from tests.sim_instruments.benches import opened, served

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def connected(address):
    _, host, port, _ = address.split("::")
    return socket.create_connection((host, int(port)), 20)


@pytest.mark.parametrize(
    "link", ["socket", "lan", "gpib", pytest.param("serial", marks=posix_only)]
)
def test_a_long_binary_block_crosses_every_link(link):
    with served("vna", "pna", link=link) as (_, pna):
        pna.write("SENS1:FREQ:STAR 1e9;STOP 4e9;:SENS1:SWE:POIN 3001;:FORM REAL,64")
        freq_hz = pna.query_binary_values("SENS1:X?", "d", is_big_endian=True)
    assert freq_hz == pytest.approx(np.linspace(1e9, 4e9, 3001))


def test_messages_may_come_together_or_in_pieces():
    with served("gate", "keithley2400") as (rack, smu):
        smu.write_raw(b":SOUR:VOLT 0.25\n:OUTP 1\n:SOUR:VO")
        rack.call("elapsed")
        assert smu.query("LT?") == "+2.500000E-01"


def test_the_8970_is_triggered_polled_and_read_through_a_gateway():
    with served("receiver", "hp8970b", link="gpib") as (rack, meter):
        meter.write("H1T1V1F6Q1N5")
        assert meter.read_stb() == 0
        meter.assert_trigger()
        assert [meter.read_stb(), meter.read_stb()] == [65, 0]
        assert len(meter.read().split(",")) == 3
        assert rack.call("elapsed") == pytest.approx(64 * 0.108, abs=0.02)


def test_the_11713a_never_answers_and_the_wait_is_bench_time():
    with served("loads", "11713a", link="gpib") as (rack, driver):
        with pytest.raises(pyvisa.VisaIOError, match="TMO"):
            driver.query("*IDN?")
        assert rack.call("elapsed") == pytest.approx(20, abs=1)


def test_pyvisa_pys_own_prologix_resources_work():
    with Rack([Instrument(("gate",), "keithley2400", "prologix")], Settings()) as rack:
        port = rack.addresses["gate"]["prologix"].split("::")[2]
        manager = pyvisa.ResourceManager("@py")
        adapter = manager.open_resource(f"PRLGX-TCPIP0::127.0.0.1::{port}::INTFC", timeout=20000)
        with closing(adapter), closing(manager.open_resource("GPIB0::24::INSTR")) as smu:
            smu.write(":SOUR:VOLT +1.5E-1")
            assert float(smu.query(":SOUR:VOLT?")) == 0.15


def test_a_prologix_adapter_swallows_an_unescaped_plus_and_reads_only_when_told():
    with Rack([Instrument(("gate",), "keithley2400", "prologix")], Settings()) as rack:
        link = connected(rack.addresses["gate"]["prologix"])
        with link, link.makefile("rb") as replies:
            link.sendall(b"++addr 24\n:OUTP +O+N\n:OUTP?\n++addr\n++read eoi\n")
            assert [replies.readline(), replies.readline()] == [b"24\r\n", b"1\n"]


def test_without_pseudo_terminals_a_serial_line_is_a_pyserial_url(monkeypatch):
    rack = Rack([Instrument(("loads",), "numato", "serial")], Settings())
    monkeypatch.setattr(sys, "platform", "win32")
    with rack:
        monkeypatch.undo()
        with serial.serial_for_url(rack.addresses["loads"]["address"], timeout=20) as board:
            board.write(b"relay read 0\r")
            assert board.read_until(b">") == b"relay read 0\n\roff\n\r>"


def faulty(kind, link="socket", **fault):
    settings = {"faults": [{"kind": kind, "after_messages": 1} | fault]}
    return served("gate", "keithley2400", settings, link=link, terminals={1: "gate"})


@pytest.mark.parametrize(("kind", "next_reply"), [("timeout", "0"), ("late", "+2.500000E-01")])
def test_a_missing_reply_never_comes_and_a_late_one_answers_the_next_query(kind, next_reply):
    with faulty(kind) as (rack, smu):
        smu.write(":SOUR:VOLT 0.25")
        smu.write(":SOUR:VOLT?")
        assert smu.query(":OUTP?") == next_reply
        assert rack.call("faults_struck") == [f"0.002 s: {kind} of gate"]


def test_a_garbled_reply_keeps_its_terminator():
    with faulty("garble", after_messages=0) as (_, smu):
        smu.write(":SOUR:VOLT?")
        assert smu.read_raw() == b"~\xfe#\xb700000E+00\n"


@pytest.mark.parametrize(("kind", "output"), [("drop", "1"), ("power-cycle", "0")])
def test_a_connection_drops_and_only_a_power_cycle_loses_the_settings(kind, output):
    with faulty(kind) as (rack, _):
        address = rack.addresses["gate"]["address"]
        with connected(address) as link:
            link.sendall(b":OUTP 1\n:OUTP?\n")
            assert link.recv(100) == b""
        with opened(address) as again:
            assert again.query(":OUTP?") == output


def test_on_a_bus_a_power_cycle_shows_only_in_the_instrument():
    with faulty("power-cycle", "gpib") as (_, smu):
        smu.write("*CLS;:OUTP 1")
        assert smu.query(":OUTP?;*ESR?") == "0;128"


def test_an_unreachable_supply_keeps_its_output_and_comes_back():
    with faulty("unreachable", duration_s=60) as (rack, smu):
        rack.call("advance", seconds=1000)
        smu.write(":SOUR:VOLT -0.3;:OUTP 1")
        assert rack.call("bias")["gate"]["volts"] == -0.3
        with connected(rack.addresses["gate"]["address"]) as link:
            link.sendall(b":OUTP 0\n")
            assert link.recv(100) == b""
        rack.call("advance", seconds=60)
        assert smu.query(":OUTP?") == "1"
        assert rack.call("faults_struck") == ["1000.002 s: unreachable of gate"]


def test_faults_can_be_added_and_cleared_while_it_runs():
    with served("gate", "keithley2400") as (rack, smu):
        smu.query("*IDN?")
        rack.call("add_fault", fault={"kind": "garble", "instrument": "gate", "after_messages": 1})
        rack.call("add_fault", fault={"kind": "power-cycle", "after_s": 100})
        smu.encoding = "latin-1"
        assert [smu.query(":OUTP?") for _ in range(3)] == ["0", "~", "0"]
        rack.call("clear_faults")
        rack.call("advance", seconds=200)
        assert smu.query(":OUTP?") == "0"


def test_random_faults_repeat_with_the_seed():
    def struck(seed):
        settings = {"seed": seed, "faults": [{"kind": "garble", "rate": 0.2}]}
        with served("gate", "keithley2400", settings) as (rack, smu):
            for _ in range(40):
                smu.write(":OUTP?")
                smu.read_raw()
            return rack.call("faults_struck")

    assert struck(1) == struck(1) != struck(2)


def test_a_fault_for_an_instrument_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="'drian'"), faulty("drop", instrument="drian"):
        pass


def test_a_paced_bench_takes_real_time():
    with served("receiver", "hp8970b", {"speed": 100}, link="gpib") as (_, meter):
        began = time.monotonic()
        meter.query("T1V1F7N5T2")
        assert time.monotonic() - began > 0.1
