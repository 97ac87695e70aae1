"""Real PyVISA and pyserial against small misbehaving servers on loopback."""

import os
import re
import socket
import threading
import time

import pytest

from labnoise.drivers.addresses import Connections
from labnoise.drivers.config import InstrumentConfig, ThermometerConfig
from labnoise.drivers.errors import FatalError, TransientError
from labnoise.drivers.link import Link
from labnoise.drivers.roles import SystemClock
from labnoise.drivers.thermometer import ScpiThermometer
from labnoise.drivers.transport import prologix as transport_prologix
from labnoise.drivers.transport.base import Framing
from tests.drivers.canned import HANG_UP, serving

STREAMS = [
    "TCPIP::127.0.0.1::{}::SOCKET",
    "socket://127.0.0.1:{}",
    pytest.param(
        "ASRLsocket://127.0.0.1:{}::INSTR",
        marks=pytest.mark.skipif(os.name == "nt", reason="pyvisa-py takes no URL on Windows"),
    ),
]
SOCKET = STREAMS[0]


def link_to(address, connections=None, timeout_s=10.0, **settings):
    config = InstrumentConfig(model="any", address=address, timeout_s=timeout_s, **settings)
    connection = (connections or Connections("@py")).to("meter", config, Framing())
    return Link("meter", connection, timeout_s, b"\n")


class Slow:
    """Holds back its first reading until the next message comes, on whatever connection."""

    def __init__(self):
        self.readings, self.held = iter([b"11\n", b"22\n"]), b""
        self.is_holding = threading.Event()

    def __call__(self, line):
        late, self.held = self.held, b""
        if line == b"MEAS:TEMP?":
            reading = next(self.readings)
            if reading == b"11\n":
                self.held = reading
                self.is_holding.set()
                return None
            return late + reading
        return late + (b"Acme,T1,0,1.0\n" if line == b"*IDN?" else b"")


@pytest.mark.parametrize("address", STREAMS)
def test_a_late_reply_is_never_taken_for_the_next_reading(address):
    with serving(slow := Slow()) as port:
        link = link_to(address.format(port))
        thermometer = ScpiThermometer(ThermometerConfig(model="scpi"), link, SystemClock())
        thermometer.identify()
        link.timeout_s = 0.05
        with pytest.raises(TransientError, match=r"no reply .* to 'MEAS:TEMP"):
            link.query("MEAS:TEMP?")
        assert slow.is_holding.wait(10)  # or a busy computer may serve the next connection first
        link.timeout_s = 10
        assert thermometer.read_k() == 273.15 + 22
        link.disconnect()


def test_a_reply_abandoned_by_ctrl_c_is_not_taken_for_the_next(monkeypatch):
    def interrupted(timeout_s):
        raise KeyboardInterrupt

    with serving(lambda line: line + b"\n") as port:
        link = link_to(SOCKET.format(port))
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(link._transport, "read_line", interrupted)
            link.query("1")
        assert link.query_number("2") == 2
        link.disconnect()


@pytest.mark.parametrize("address", STREAMS)
def test_padding_and_blank_lines_are_not_numbers(address):
    replies = {b"A?": b"\r\n\n\x00 +1.5E+00 \r\n\x00", b"B?": b"2\r\n", b"C?": b"1_0\n"}
    with serving(replies.get) as port:
        link = link_to(address.format(port))
        assert [link.query_number("A?"), link.query_number("B?")] == [1.5, 2]
        with pytest.raises(TransientError, match="cannot understand the reply '1_0' to 'C"):
            link.query_number("C?")


@pytest.mark.parametrize("address", STREAMS)
def test_blocks_are_read_by_length_whatever_bytes_they_hold(address):
    awkward, bare = b"\n\r\x00#>\n" * 20, b"no line feed"
    replies = {b"IEEE?": b"#3120" + awkward + b"\r\n", b"HP?": b"#A\x00\x0c" + bare, b"N?": b"7\n"}
    with serving(replies.get) as port:
        link = link_to(address.format(port))
        assert link.query_block("IEEE?", 120) == awkward
        assert link.query_block("HP?", 12, "hp") == bare
        assert link.query_number("N?") == 7
        link.disconnect()


def test_nagle_is_off():
    with serving(lambda line: None) as port:
        link = link_to(SOCKET.format(port))
        link.connect()
        resource = link._transport._resource
        in_use = resource.visalib.sessions[resource.session].interface
        assert in_use.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        link.disconnect()


@pytest.mark.parametrize("address", STREAMS)
def test_a_closed_connection_is_reported_as_such_and_opened_again(address):
    with serving(lambda line: HANG_UP if line == b"A?" else b"1\n") as port:
        link = link_to(address.format(port))
        with pytest.raises(TransientError, match="meter: cannot reach"):
            link.query("A?")
        assert link.query("B?") == "1"
        link.disconnect()


@pytest.mark.parametrize("address", [*STREAMS, "TCPIP::127.0.0.1,{}::gpib0,8::INSTR"])
def test_a_refused_connection_names_the_instrument_and_its_address(address):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = address.format(ours.getsockname()[1])
        with pytest.raises(TransientError, match=f"meter: cannot reach {re.escape(address)}"):
            link_to(address).query("*IDN?")


def test_a_serial_poll_on_a_socket_says_what_to_use_instead():
    with serving(lambda line: None) as port, pytest.raises(FatalError, match="Prologix address"):
        link_to(SOCKET.format(port)).poll()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.parametrize("address", ["{}", "ASRL{}::INSTR"])
@pytest.mark.parametrize("end", [b"\r", b"\n", b"\r\n", b"\n\r"])
def test_rs232_replies_may_end_as_the_front_panel_says(address, end):
    ours, theirs = os.openpty()

    def instrument():
        for reply in b"1", b"2":
            while not os.read(ours, 100).endswith(b"\n"):
                pass
            os.write(ours, reply + end)

    threading.Thread(target=instrument, daemon=True).start()
    link = link_to(address.format(os.ttyname(theirs)))
    assert [link.query("A?"), link.query("B?")] == ["1", "2"]
    link.disconnect()
    os.close(ours)
    os.close(theirs)


class Adapter:
    def __init__(self, *reads):
        self.lines, self.reads = [], list(reads)

    def __call__(self, line):
        self.lines.append(line)
        if line == b"++read eoi":
            reply = self.reads.pop(0)
            return reply() if callable(reply) else reply
        return {b"++ver": b"Prologix GPIB-ETHERNET 1.6\r\n", b"++spoll": b"65\r\n"}.get(line)


@pytest.mark.parametrize("address", STREAMS[:2])
def test_prologix_triggers_polls_and_then_reads(address):
    adapter = Adapter(b"+00100E+06\r\n")
    with serving(adapter) as port:
        link = link_to("GPIB0::8::INSTR", prologix=address.format(port))
        link.write("NE+15ENT2")
        assert [link.poll(), link.poll(), link.read()] == [65, 65, "+00100E+06"]
        link.disconnect()
    assert adapter.lines[:3] == [b"++ver", b"++ver", b"++savecfg 0"]
    assert {b"++auto 0", b"++read_tmo_ms 3000", b"++addr 8", b"++clr"} <= set(adapter.lines)
    assert adapter.lines[-4:] == [b"NE\x1b+15ENT2", b"++spoll", b"++spoll", b"++read eoi"]


def test_prologix_asks_again_when_a_sweep_outlasts_the_adapters_timeout(monkeypatch):
    monkeypatch.setattr(transport_prologix, "_ONE_READ_S", 0.05)
    with serving(Adapter(None, None, b"1\n", *[None] * 500)) as port:
        link = link_to("GPIB0::16::INSTR", prologix=SOCKET.format(port))
        assert link.query_number("OPC?;SING;", busy_s=5) == 1
        link.disconnect()


def test_prologix_never_gives_one_instruments_late_reply_to_another():
    def late():
        time.sleep(0.3)
        return b"11\n"

    with serving(Adapter(late, b"22\n")) as port:
        bus = Connections("@py")
        slow, other = (link_to(n, bus, prologix=SOCKET.format(port)) for n in ("8", "24"))
        other.connect()
        slow.timeout_s = 0.1
        with pytest.raises(TransientError):
            slow.query("A?")
        time.sleep(0.3)
        assert other.query("B?") == "22"
        other.disconnect()
