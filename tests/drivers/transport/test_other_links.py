"""USB, VISA aliases, unterminated blocks and Prologix clones."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa.constants import StatusCode

from labnoise.drivers.transport import prologix
from tests.drivers.canned import serving
from tests.drivers.transport.test_transport_traps import SOCKET, STREAMS, link_to


class UsbInstrument:
    """As pyvisa-py presents one: whole messages, and no device clear."""

    session = 1

    def __init__(self, replies):
        self.replies = replies
        self.unread = b""
        self.visalib = self

    def clear(self):
        raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)

    def write_raw(self, data):
        assert not self.unread, "Query INTERRUPTED"
        self.unread = self.replies[data.strip()]

    def read(self, session, count):
        data = self.unread[:count]
        self.unread = self.unread[count:]
        return data, StatusCode.success_max_count_read if self.unread else StatusCode.success

    def ignore_warning(self, code):
        return nullcontext()


def test_a_usb_instrument_connects_and_no_part_of_a_block_is_left_unread(monkeypatch):
    data = bytes(8186)  # with its header, just what one read takes
    usb = UsbInstrument({b"A?": b"#48186" + data + b"\n", b"B?": b"7\n"})
    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", lambda *_, **__: usb)
    link = link_to("USB0::0x0957::0x8E18::MY1::INSTR")
    assert link.query_block("A?", len(data)) == data
    assert link.query_number("B?") == 7


@pytest.mark.parametrize("address", STREAMS[::2])
def test_an_alias_for_a_socket_or_serial_port_is_treated_as_one(monkeypatch, address):
    real_info = pyvisa.ResourceManager.resource_info
    with serving({b"A?": b"#13abc", b"B?": b"7\n"}.get) as port:

        def info(manager, name, *args, **kwargs):
            if name == "meter":
                return SimpleNamespace(resource_name=address.format(port))
            return real_info(manager, name, *args, **kwargs)

        monkeypatch.setattr(pyvisa.ResourceManager, "resource_info", info)
        link = link_to("meter")
        assert link.query_block("A?", 3) == b"abc"
        assert link.query_number("B?") == 7
        link.disconnect()


@pytest.mark.parametrize("address", STREAMS)
@pytest.mark.parametrize("reply", [b"#13a\nc", b"#13a\nc\n", b"#0a\nc\n"])
def test_a_block_may_or_may_not_end_with_a_newline(address, reply):
    with serving({b"A?": reply, b"B?": b"7\n"}.get) as port:
        link = link_to(address.format(port))
        assert [link.query_block("A?", 3), link.query_block("A?", 3)] == [b"a\nc"] * 2
        assert link.query_number("B?") == 7
        link.disconnect()


@pytest.mark.parametrize("version", [b"AR488 GPIB controller, ver. 0.51", b"Lab adapter 2"])
@pytest.mark.parametrize("lines_lost", [0, 3])
def test_a_clone_may_restart_on_opening_and_word_its_version_freely(
    monkeypatch, version, lines_lost
):
    monkeypatch.setattr(prologix, "_ASK_AGAIN_S", 0.05)
    heard = []

    def clone(line):
        heard.append(line)
        if len(heard) <= lines_lost:
            return b"\xff\r\n"
        return {b"++ver": version + b"\r\n", b"++read eoi": b"7\n"}.get(line)

    with serving(clone) as port:
        link = link_to("GPIB0::8::INSTR", prologix=SOCKET.format(port))
        assert link.query_number("A?") == 7
        link.disconnect()
    assert b"++auto 0" in heard[lines_lost:]
    assert b"++savecfg 0" not in heard
