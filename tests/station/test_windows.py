"""What only Windows does to work in progress."""

import ctypes
import sys
import threading

import pytest

from labnoise.sequences import live
from labnoise.sequences.control import Stop
from labnoise.station.awake import kept_awake
from tests.station.served import biased

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

WM_QUERYENDSESSION = 0x0011
ES_CONTINUOUS = 0x80000000
ES_SYSTEM_REQUIRED = 1


def test_logging_off_waits_until_the_bias_is_off(rack):
    seen = []

    def log_off():
        user32 = ctypes.WinDLL("user32")
        window = ctypes.c_void_p(user32.FindWindowW("STATIC", "labnoise"))
        seen.append(user32.SendMessageW(window, WM_QUERYENDSESSION, None, None))
        seen.append(rack.is_off())

    thread = threading.Thread(target=log_off)
    with pytest.raises(Stop, match="logging off"), biased(rack.bench, rack.run) as bench:
        thread.start()
        bench.control.sleep(60)
    thread.join()
    assert seen == [1, True]


def test_the_computer_is_kept_awake_and_then_let_go():
    def state():
        set_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
        found = set_state(ctypes.c_uint32(ES_CONTINUOUS))
        set_state(found)
        return found & ES_SYSTEM_REQUIRED

    ctypes.WinDLL("kernel32").SetThreadExecutionState(ctypes.c_uint32(ES_CONTINUOUS))
    with kept_awake():
        assert state()
    assert not state()


def test_a_status_that_a_reader_holds_open_is_written_once_it_lets_go(tmp_path):
    channel = live.Channel(tmp_path / "run.h5")
    waiting = live.Status("waiting")
    with (live.live_folder(tmp_path / "run.h5") / "status.json").open():
        channel.publish(waiting)
        assert live.read_status(tmp_path / "run.h5").state == "running"
    channel.publish(waiting)
    assert live.read_status(tmp_path / "run.h5").state == "waiting"
    channel.close()
