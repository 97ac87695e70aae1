"""`labnoise sim serve`, and bench files that ask for a simulation."""

import json
import socket
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from labnoise.cli import main
from labnoise.drivers.roles import Prompt
from labnoise.errors import InputError, InstrumentError
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sim_instruments.control import Remote
from labnoise.station.simulation import simulated
from tests.sim_instruments.benches import opened, write_bench


@contextmanager
def serving(*words):
    command = [sys.executable, "-m", "labnoise", "sim", "serve", "--json", *map(str, words)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **streams, encoding="utf-8") as server:
        try:
            yield json.loads(server.stdout.readline())
        finally:
            server.terminate()
    assert server.returncode == 0 or sys.platform == "win32"


def test_a_plain_pyvisa_script_measures_a_y_factor():
    with serving() as served:
        at = {name: entry["address"] for name, entry in served["instruments"].items()}
        with closing(Remote(served["control"])) as remote:
            remote.call("connect", chain="sources receiver")
        with opened(at["vna"]) as vna, opened(at["loads"]) as loads, opened(at["receiver"]) as hp:
            assert vna.query("*IDN?").startswith("Keysight Technologies,N5245B,SIMULATED")
            loads.write("A1B23")
            assert float(hp.query("E5FR6000MZT1N2T2")) == pytest.approx(11.0, abs=0.3)
            loads.write("A2B13")
            assert float(hp.query("T2")) == pytest.approx(0.0, abs=0.2)


def test_the_served_bench_outlives_its_users(tmp_path):
    bench, live = write_bench(tmp_path, simulation="seed = 3"), tmp_path / "live.toml"
    with serving("--bench", bench, "--write-bench", live) as served:
        with simulated(load_bench(live)) as first:
            first.clock.sleep(3600)
            with opened(first.bench.config.drain.address) as drain:
                drain.query(":SENS:CURR:PROT 0.05;:SOUR:VOLT 0.3;:OUTP 1;*OPC?")
        with simulated(load_bench(live)) as second:
            assert second.settings.seed == 3
            assert second.clock.monotonic() == pytest.approx(3600, abs=1)
            assert second.call("bias")["drain"]["volts"] == 0.3
            assert "with the gate supply off" in second.abuse()[0]
            with pytest.raises(InputError, match="There is no action 'check'"):
                second.call("check")
            with pytest.raises(InputError, match="seconds"):
                second.call("advance", seconds=-1)
        host, port = served["control"].split(":")
        with socket.create_connection((host, int(port)), 20) as browser:
            browser.sendall(b'POST / HTTP/1.1\r\n\r\n{"action": "clear_faults"}\n')
            assert browser.recv(100) == b""


def test_a_server_that_has_gone_is_explained(tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        path = write_bench(tmp_path, simulation=f'control = "127.0.0.1:{unheard.getsockname()[1]}"')
        with (
            pytest.raises(InstrumentError, match="labnoise sim serve"),
            simulated(load_bench(path)),
        ):
            pass


@pytest.mark.parametrize("name", ["bench.toml", "elsewhere/live.toml"])
def test_the_written_bench_replaces_nothing_and_stays_by_its_files(tmp_path, name):
    bench = write_bench(tmp_path)
    before = bench.read_bytes()
    assert main(["sim", "serve", "--bench", str(bench), "--write-bench", str(tmp_path / name)]) == 2
    assert bench.read_bytes() == before


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"simulation": "sead = 1"}, r"line \d+.*seed"),
        ({"simulation": "device = {elements = {Gm = 1}}"}, "'Gm' is not one of"),
        ({"simulation": 'control = "bench.invalid:5025"'}, "127.0.0.1:PORT"),
        ({"simulation": 'faults = [{kind = "compliance", rate = 0.1}]'}, "does not apply"),
        ({"vna": 'model = "acme"'}, "no simulator of the model 'acme'"),
        ({"drain": 'model = "b2900"\nchannel = 3'}, "no channel 3"),
    ],
)
def test_a_bench_that_cannot_be_simulated_says_why(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        simulated(load_bench(write_bench(tmp_path, **tables))).__enter__()


def test_each_address_becomes_a_loopback_one_of_the_same_kind(tmp_path):
    shared = 'model = "keithley2600"\naddress = "TCPIP::smu.invalid::inst0::INSTR"\nchannel = '
    meter = 'model = "hp8970b"\naddress = "GPIB0::9::INSTR"\n'
    meter += 'prologix = "TCPIP::adapter.invalid::1234::SOCKET"'
    path = write_bench(tmp_path, gate=shared + "1", drain=shared + "2", receiver=meter)
    with simulated(load_bench(path)) as simulation:
        config = simulation.bench.config
    assert config.vna.address.startswith("TCPIP::127.0.0.1::")
    assert config.loads.address.endswith("::gpib0,28::INSTR")
    assert config.receiver.address == "GPIB0::9::INSTR"
    assert config.receiver.prologix.startswith("TCPIP::127.0.0.1::")
    assert config.gate.address == config.drain.address
    assert config.gate.address.startswith("TCPIP::127.0.0.1,")


@pytest.mark.parametrize(("table", "ambient_k"), [("", 301.0), ("ambient_k = 280", 280.0)])
def test_the_bench_is_as_the_file_expects_unless_told_otherwise(tmp_path, table, ambient_k):
    typed = 'model = "manual"\ntemperature_k = 301'
    with simulated(load_bench(write_bench(tmp_path, thermometer=typed, simulation=table))) as sim:
        assert sim.call("ambient") == ambient_k


def test_the_operator_sets_the_bias_gently_reads_it_and_takes_time(tmp_path):
    with simulated(load_bench(write_bench(tmp_path, gate=None, drain=None))) as simulation:
        ask = simulation.operator.ask
        for supply, level in ("gate", -0.4), ("drain", 2.0):
            details = {"supply": supply, "on": True, "source": "voltage", "level": level}
            assert ask(Prompt("set-supply", "", details=details | {"compliance": 0.1})) == "done"
        reading = Prompt(
            "read-supply", "", (), {"supply": "drain", "quantity": "current"}, unit="mA"
        )
        true_a = simulation.truth(-0.4, 2.0, [1e9]).ids_a
        assert float(ask(reading)) == pytest.approx(1e3 * true_a, rel=1e-3)
        assert simulation.abuse() == []
        assert simulation.clock.monotonic() == 20
