import numpy as np
import pytest

from labnoise.drivers.errors import FatalError, OverloadError, TransientError
from labnoise.drivers.receiver import hp8970_errors
from labnoise.drivers.receiver.power_check import check_power_mode
from labnoise.errors import InputError
from tests.drivers.canned import block, canned

LOGGED = "+00100E+06,+24163E-03,+04633E-03\r"  # 100 MHz, 24.163 dB gain, 4.633 dB
NFA = {"*IDN?": "Agilent Technologies,N8975A,GB1,A.01.10", "FREQ:MODE?": "FIX"}


def meter(talk=LOGGED, statuses=(65,), **settings):
    return canned("receiver", "hp8970b", talk=talk, statuses=statuses, **settings)


def record(result):
    return f"+00100E+06,+90000E+06,{result}\r"


def test_8970_is_tuned_and_triggered_and_its_third_field_is_read():
    receiver, bus = meter()
    assert receiver.read_power_db(100.2e6, True, 3) == 4.633
    assert bus.sent[-1] == "N6R1F2FR100MZT2"


def test_8970_is_sent_only_what_changed():
    receiver, bus = meter()
    receiver.read_power_db(100e6, True, 1)
    receiver.read_power_db(100e6, False, 1)
    assert bus.sent[-1] == "N5T2"


def test_8970_is_polled_until_the_reading_is_ready():
    receiver, bus = meter(statuses=[0, 0, 0, 0, 0, 65])
    receiver.identify()
    started = receiver.clock.now
    receiver.read_power_db(100e6, False, 64)
    assert bus.statuses == [65]
    assert receiver.clock.now - started == pytest.approx(64 * 0.108, abs=0.05)


def test_8970_that_never_gets_ready_times_out():
    receiver, _ = meter(statuses=[0])
    with pytest.raises(TransientError, match="receiver: no reading"):
        receiver.read_power_db(100e6, False, 1)


def test_8970_blank_gain_field_is_no_fault():
    receiver, _ = meter(record("-01250E-03"))
    assert receiver.read_power_db(100e6, False, 1) == -1.25


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        (0, TransientError, "data not ready"),
        (12, OverloadError, "input overflow"),
        (26, FatalError, "33.1 SP"),
        (28, FatalError, "fine tuning"),
        (65, FatalError, "service manual"),
        (99, OverloadError, "measurement overflow"),
    ],
)
def test_8970_error_codes_come_out_as_words(code, kind, words):
    receiver, _ = meter(record(f"+900{code:02d}E+06"), statuses=[0, 0, 96])
    with pytest.raises(kind, match=words):
        receiver.read_power_db(100e6, False, 1)


def test_8970_has_words_for_every_documented_code():
    codes = [*range(10, 15), 18, *range(20, 29), *range(30, 38), *range(39, 44), 80, 99]
    assert not [code for code in codes if "see the manual" in hp8970_errors.describe(code)]


@pytest.mark.parametrize("reply", ["+04633E-03\r", LOGGED[:-4], LOGGED.replace("001", "002")])
def test_8970_short_or_stale_record_is_not_a_reading(reply):
    receiver, _ = meter(reply)
    with pytest.raises(TransientError):
        receiver.read_power_db(100e6, False, 1)


def test_8970_noise_figure_is_turned_back_into_its_y_factor():
    receiver, _ = meter(reading="noise-figure")
    y = 10 ** (receiver.read_y_db(100e6, 1) / 10)
    factor = (10**1.52 - y * (296.5 / 290 - 1)) / (y - 1)  # the textbook Y-factor equation
    assert 10 * np.log10(factor) == pytest.approx(4.633)


@pytest.mark.parametrize("reading", ["power", "y-factor", "noise-figure"])
def test_8970_is_never_asked_its_identity_nor_its_enr_table_touched(reading):
    receiver, bus = meter(reading=reading)
    receiver.self_test()
    receiver.read_y_db(100e6, 1)
    receiver.close()
    assert not [code for code in ("ND", "NR", "CA", "?") if code in " ".join(bus.sent)]
    assert bus.sent[-1].startswith("Q0")  # or it would request service for ever


def test_8970_reaches_microwaves_only_through_a_test_set():
    with pytest.raises(InputError, match="mixer or test set"):
        meter()[0].tunable(10e9)
    receiver, bus = meter(test_set="8971c")
    receiver.identify()
    assert receiver.tunable(26.0004e9) == 26e9
    assert bus.sent[1].startswith("E5")


def test_one_burst_of_interference_does_not_cost_a_range():
    receiver, _ = meter()
    receiver.hold_range("+20 dB")
    receiver.link._transport.talk = [record("+90012E+06"), LOGGED]
    assert receiver.find_range([100e6]) == "+20 dB"


@pytest.mark.parametrize(
    ("y", "hot", "complaint"),
    [("+09000E-03", "+12500E-03", "cannot be trusted"), ("+00020E-03", "+04020E-03", "28 V")],
)
def test_power_mode_check_can_fail(y, hot, complaint):
    receiver, bus = meter()
    receiver.hold_range("+20 dB")
    bus.talk = [record(value) for value in (hot, y, hot, "+04000E-03")]
    with pytest.raises(FatalError, match=complaint):
        check_power_mode(receiver, 100e6)


def test_analyser_trace_is_averaged_as_power_not_as_decibels():
    kt0_dbm = -173.975 + 10 * np.log10(3e6)
    trace = np.array([kt0_dbm + 10] * 67 + [kt0_dbm] * 134, "<f4")
    replies = {"*IDN?": "Rohde&Schwarz,FSW-26,1/2,4.0", "TRACE1": block(trace), "COND?": "0"}
    receiver, bus = canned("receiver", "fsw", replies)
    assert receiver.read_power_db(5e9, True, 1) == pytest.approx(10 * np.log10(4), abs=1e-3)
    assert {"DET RMS", "FREQ:SPAN 0", "DIAG:SERV:NSO ON"} <= set(bus.sent)


def test_analyser_without_a_preamplifier_is_not_asked_about_one():
    replies = {"*IDN?": "Keysight,N9020B,MY1,A.1", "TRACE1": block(np.full(201, -90.0))}
    replies["COND?"] = "+0"
    receiver, bus = canned("receiver", "x-series", replies, ranges=["0 dB"])
    receiver.read_power_db(5e9, False, 1)
    assert not [command for command in bus.sent if "POW:GAIN" in command]


def test_nfa_reply_with_a_nul_byte_is_read():
    receiver, _ = canned("receiver", "n8975a", NFA | {"PCOL? LIN": "+1.00000000E+002\0"})
    assert receiver.read_power_db(1e9, False, 1) == 20


def test_nfa_invalid_point_is_not_a_number():
    receiver, _ = canned("receiver", "n8975a", NFA | {"PHOT? LIN": "+9.91E+037"})
    with pytest.raises(OverloadError):
        receiver.read_power_db(1e9, True, 1)


def test_8350_gets_its_units_and_is_read_back():
    replies = {"OI": "08350B REV 1,5", "OPCW": "+5.03000E+09\r", "OPPL": "+7.00000E+00\r"}
    lo, bus = canned("lo", "hp8350", replies, if_hz=30e6, sideband="lower")
    lo.tune(5.03e9)
    assert "CW 5.030000000 GZ PL 7 DM RF1" in bus.sent
    with pytest.raises(TransientError, match="did not go to 30 GHz"):
        lo.tune(30e9)
