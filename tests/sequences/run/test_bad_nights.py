"""The short fault campaign: the real command, on instruments that outlive it."""

import signal
import sys

import pytest

from benchmarks.bad_night import night
from labnoise.store import Run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def test_a_run_survives_kills_signals_and_link_faults(tmp_path):
    def measuring(event):
        return event["event"] == "status" and "noise, r10" in event["activity"]

    with night(tmp_path / "night", biases=8, speed=1000) as tonight:
        process = tonight.start()
        assert tonight.follow(lambda event: "Step 2" in event.get("message", ""))
        process.kill()  # while calibrating, before the run has a file
        tonight.end()

        process = tonight.start()
        assert tonight.follow_to_point(1) and tonight.follow(measuring)
        process.kill()
        tonight.end(-signal.SIGKILL)
        tonight.expect_off(wait_s=60)  # the watchdog's work
        assert Run(tonight.path).status.state == "interrupted"

        for numbers in ([signal.SIGINT, signal.SIGINT], [signal.SIGTERM], [signal.SIGHUP]):
            process = tonight.start()
            assert tonight.follow(measuring)
            for number in numbers:
                process.send_signal(number)
            tonight.end(128 + numbers[0])
            tonight.expect_off()

        for kind in ("timeout", "drop", "garble", "late"):
            tonight.add_fault(kind, "receiver", after_messages=40 * len(kind))
        tonight.finish()
        assert tonight.problems == [] and "retry" in {e.kind for e in Run(tonight.path).events()}
    assert "Watchdog" in (tonight.folder / "run.h5.log").read_text("utf-8")
