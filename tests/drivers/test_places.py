import os

import pytest

from labnoise.drivers.places import instrument_key

# Each row is one instrument, and no two rows are the same one.
SPELLINGS = [
    ["COM3", "com3", "ASRL3::INSTR", "ASRLCOM3::INSTR", r"\\.\COM3", "asrl3"],
    ["COM30"],
    ["/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"],
    ["GPIB0::8::INSTR", "GPIB::8", " gpib0::08::instr "],
    ["GPIB1::8::INSTR"],
    ["GPIB0::8::1::INSTR"],
    [
        "TCPIP::smu.invalid::INSTR",
        "TCPIP0::SMU.invalid.::inst0::INSTR",
        "TCPIP::smu.invalid::hislip0::INSTR",
        "TCPIP::smu.invalid::5025::SOCKET",
        "socket://smu.invalid:5025",
    ],
    ["TCPIP::192.0.2.7::4001::SOCKET", "ASRLsocket://192.000.002.007:4001::INSTR"],
    ["TCPIP::192.0.2.7::4002::SOCKET"],
    ["TCPIP::192.0.2.7::gpib0,8::INSTR", "TCPIP0::192.0.2.7::GPIB,8"],
    ["TCPIP::192.0.2.7::gpib0,9::INSTR"],
    ["TCPIP::localhost::5025::SOCKET", "TCPIP::127.0.0.1::5025::SOCKET"],
    ["TCPIP::127.0.0.1::23::SOCKET"],
    ["TCPIP::127.0.0.1,4000::inst0::INSTR"],
    ["TCPIP::127.0.0.1,4001::inst0::INSTR"],
    ["TCPIP::[2001:db8::1]::INSTR", "TCPIP::[2001:0DB8:0::1]::5025::SOCKET"],
    ["USB0::0x05E6::0x2450::04A1::INSTR", "USB::1510::9296::04a1::0::INSTR"],
    ["USB0::0x05E6::0x2450::04A2::INSTR"],
    ["GateSupply", "gatesupply"],
]


def test_an_instrument_has_one_key_however_its_address_is_written():
    keys = [{instrument_key(address) for address in row} for row in SPELLINGS]
    assert [len(row) for row in keys] == [1] * len(SPELLINGS)
    assert len(set.union(*keys)) == len(SPELLINGS)


def test_behind_an_adapter_the_adapter_is_part_of_the_key():
    assert instrument_key("8", "COM4") == instrument_key("GPIB1::8::INSTR", "ASRL4::INSTR")
    assert instrument_key("8", "COM4") not in (instrument_key("8", "COM5"), instrument_key("8"))


@pytest.mark.skipif(os.name == "nt", reason="serial ports are not files on Windows")
def test_a_link_to_a_serial_port_is_that_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    assert instrument_key(str(tmp_path / "by-id")) == instrument_key(str(tmp_path / "ttyUSB0"))
