import numpy as np
import pytest

from labnoise.drivers.errors import FatalError, TransientError
from labnoise.errors import InputError
from tests.drivers.canned import block, canned

S = {"S11": 0.1 + 0.2j, "S12": 0.01j, "S21": -3.0 + 1j, "S22": 0.5}


def pna(changes=None, **settings):
    replies = {
        "*IDN?": "Agilent Technologies,N5242A,MY12345678,A.09.80.20",
        "CAT:EXT?": '"CH1_S11_1,S11"',
        "SWE:TIME?": "+3.0E+01",
        "SOUR1:POW?": "+1.0E+009;+2.0E+009;+3;-2.5E+001",
        "SOUR1:POW1?": "-2.5E+001",
        "SOUR1:POW2?": "-2.5E+001",
        "CORR:STAT?": "1",
    }
    for name, value in S.items():
        replies[f"{name}';:CALC1:DATA? SDATA"] = block(np.full(3, value, "<c16"))
    vna, bus = canned("vna", "pna", replies | (changes or {}), **settings)
    return vna, bus


def measure(vna):
    vna.configure(1e9, 2e9, 3)
    return vna.measure()


def test_pna_traces_land_in_their_places_in_the_matrix():
    assert measure(pna()[0]).s[0].tolist() == [[S["S11"], S["S12"]], [S["S21"], S["S22"]]]


def test_power_is_lowered_before_rf_goes_on_and_nothing_is_preset():
    vna, bus = pna()
    measure(vna)
    traffic = " ".join(bus.sent)
    assert traffic.index("SOUR1:POW -25") < traffic.index("OUTP ON") < traffic.rindex("OUTP OFF")
    assert "*RST" not in traffic and "PRES" not in traffic


def test_a_slow_sweep_gets_a_timeout_to_match():
    vna, bus = pna(averages=4)
    measure(vna)
    assert max(bus.timeouts) > 2 * 4 * 30  # two ports, four averages, 30 s each


def test_uncorrected_data_are_refused_unless_we_correct_them():
    with pytest.raises(FatalError, match="error correction is off"):
        measure(pna({"CORR:STAT?": "0"})[0])
    assert measure(pna({"CORR:STAT?": "0"}, correction="solt")[0]).ports == 2


def test_the_users_correction_comes_back_after_raw_measurements():
    vna, bus = pna({"CORR:STAT?": ["1", "0"]}, correction="trl")
    measure(vna)
    vna.close()
    assert [c for c in bus.sent if "CORR:STAT " in c] == [
        "SENS1:CORR:STAT OFF",
        "SENS1:CORR:STAT ON",
    ]


def test_data_are_never_corrected_twice():
    with pytest.raises(TransientError, match="applied twice"):
        measure(pna(correction="solt")[0])


def test_a_vna_that_cannot_go_low_enough_is_refused():
    vna, _ = pna({"SOUR1:POW?": "1e9;2e9;3;-10"})
    for kind in TransientError, FatalError:  # once could be a power cycle
        with pytest.raises(kind, match="power_dbm is -10, not -25"):
            measure(vna)


def test_the_error_queue_is_reported_in_full():
    errors = ['-222,"Data out of range"', '-113,"Undefined header"', '+0,"No error"']
    with pytest.raises(TransientError, match=r"-222 \(Data out of range\), -113 .* OUTP OFF"):
        measure(pna({"SYST:ERR?": errors})[0])


@pytest.mark.parametrize("values", [np.full(3, 9.91e37), np.full(3, np.nan), np.ones(2)])
def test_an_invalid_or_short_trace_is_not_data(values):
    with pytest.raises(TransientError):
        measure(pna({"S21';:CALC1:DATA? SDATA": block(values.astype("<c16"))})[0])


def test_another_instrument_at_the_address_is_left_alone():
    vna, bus = pna({"*IDN?": "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1,C31"})
    with pytest.raises(TransientError, match=r"MODEL 2400.*not a pna"):
        measure(vna)
    assert bus.sent == ["*IDN?", "*CLS"]


@pytest.mark.parametrize(
    ("model", "asked", "given"),
    [("hp8510c", 11, 51), ("hp8753", 22, 26), ("hp8720", 22, 51), ("pna", 22, 22)],
)
def test_point_counts_round_up_to_what_the_model_allows(model, asked, given):
    vna, bus = canned("vna", model)
    assert len(vna.grid(1e9, 2e9, asked)) == given
    assert not bus.sent


def test_too_many_points_are_refused_before_anything_moves():
    with pytest.raises(InputError, match="at most 801"):
        canned("vna", "hp8510c")[0].configure(1e9, 2e9, 1000)


def test_8753_block_has_no_terminator_and_completion_is_asked_first():
    data = np.full(3, 0.5 - 0.25j, ">c8").tobytes()
    replies = {
        "OUTPIDEN;": "HEWLETT PACKARD,8753E,0,7.10",
        "OUTPERRO;": '0,"NO ERRORS"',
        "STAR;OUTPACTI;": "   1.000000000000000E+09",
        "STOP;OUTPACTI;": "   2.000000000000000E+09",
        "POIN;OUTPACTI;": "   3.000000000000000E+00",
        "POWE;OUTPACTI;": "  -2.500000000000000E+01",
        "SWET?;": "0.1",
        "CORR?;": "1",
        "OPC?;SING;": "1",
        "FORM2;OUTPDATA;": b"#A\x00\x18" + data,
    }
    assert np.all(measure(canned("vna", "hp8753", replies)[0]).s == 0.5 - 0.25j)
