"""Conversations with each simulator, as the instruments' manuals have them."""

import random

import numpy as np
import pytest

from labnoise.sim_instruments.instruments.models import MODELS
from labnoise.sim_instruments.physics.bench import Layout
from labnoise.sim_instruments.protocol.instrument import Instrument, Wiring
from tests.sim_instruments.benches import bare_bench, bias

LOADS = [Wiring("loads", {"noise_source": [1], "r10": [2], "r250": [3]})]


class Talker:
    def __init__(self, table, model, bench=None, **details):
        self.bench = bench or bare_bench()
        self.simulator = MODELS[table][model](self.bench, Instrument((table,), model, **details))

    def raw(self, message):
        self.simulator.receive(message)
        return self.simulator.output.popleft() if self.simulator.output else b""

    def __call__(self, message):
        return self.raw(message).decode().strip()

    def numbers(self, message):
        return np.array(self(message).split(","), float)

    def meter(self, codes):
        self.simulator.receive(codes)
        return self.simulator.talk().decode()


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("SENS1:FREQ:BEGIN 1e9", -113),
        ("SENS1:FREQU:STAR 1e9", -113),
        ("SENS1:FREQ:STAR 1e9;SENS1:FREQ:STOP 2e9", -113),
        ("SENS9:FREQ:STAR 1e9", -114),
        ("SENS1:FREQ:STAR", -109),
        ("SENS1:FREQ:STAR 90 GHz", -222),
        ("SENS1:FREQ:STAR fast", -104),
        ("FORM REAL,16", -224),
        ("CALC1:PAR:SEL 'none'", -224),
        ("sense1:frequency:start 1 GHz;stop 2e9", 0),
    ],
)
def test_a_pna_queues_an_error_for_what_it_does_not_take(message, code):
    pna = Talker("vna", "pna")
    pna(message)
    assert int(pna("SYST:ERR?").split(",")[0]) == code
    assert pna("SYST:ERR?") == '+0,"No error"'


def thru(model="pna", **settings):
    vna = Talker("vna", model, bare_bench(**settings))
    vna.bench.connect("vna1 thru vna2")
    return vna


def test_a_preset_drops_the_calibration_and_the_data_are_then_silently_raw():
    pna = thru(scatter=0)
    assert abs(pna.numbers("CALC1:DATA? SDATA")).max() < 1e-6
    assert pna("*RST;:SENS1:CORR:STAT?") == "0"
    assert abs(pna.numbers("CALC1:DATA? SDATA")).max() > 0.02


def test_a_sweep_average_remembers_until_it_is_cleared():
    pna = thru(scatter=0)
    pna("SENS1:AVER:STAT ON;COUN 4;:SENS1:SWE:GRO:COUN 4;:SENS1:SWE:MODE GRO")
    pna.bench.connect("vna1 open")
    sweep = ":SENS1:SWE:MODE SING;:CALC1:DATA? SDATA"
    assert pna.numbers(sweep)[0] == pytest.approx(0.25, abs=1e-5)
    assert pna.numbers("SENS1:AVER:CLE;" + sweep)[0] == pytest.approx(1, abs=1e-5)


def test_too_much_power_compresses_the_transistor():
    pna = thru(scatter=0)
    pna.bench.connect("vna1 dut vna2")
    bias(pna.bench, -0.4, 2.0)
    pna("CALC1:PAR:EXT 'gain',S21;SEL 'gain'")
    low, high = (pna.numbers(f"SOUR1:POW {dbm};:CALC1:DATA? SDATA")[0] for dbm in (-30, 0))
    assert high / low < 0.8


def test_the_ena_does_not_speak_the_pnas_dialect():
    ena = thru("ena")
    assert ena("CALC1:DATA? SDATA") == ""
    assert ena.raw("*CLS;:FORM:DATA REAL;:CALC1:SEL:DATA:SDAT?")[:8] == b"#6003216"


@pytest.mark.parametrize(("model", "points"), [("hp8510c", 51), ("hp8753", 26), ("hp8720", 51)])
def test_hp_analysers_take_only_their_own_point_counts(model, points):
    vna = thru(model)
    assert float(vna("POIN 26;POIN;OUTPACTI;")) == points
    block = vna.raw("S21;SING;FORM2;OUTPDATA;")
    assert block[:4] == b"#A" + (8 * points).to_bytes(2, "big")
    assert np.frombuffer(block[4:], ">c8") == pytest.approx(np.ones(points), abs=0.01)


def test_the_8510_has_no_if_bandwidth():
    assert thru("hp8510c")("IFBW 100;OUTPERRO;") == '33,"SYNTAX ERROR"'


def meter(model="hp8970b", **settings):
    talker = Talker("receiver", model, bare_bench(**settings))
    talker.bench.connect("sources receiver")
    return talker


def test_the_8970_answers_with_three_fields_and_its_power_agrees_with_its_y_factor():
    hp = meter(scatter=0)
    record = hp.meter("H1T1FR100MZN2T2")
    assert len(record) == 34
    assert record.startswith("+00100E+06,+90000E+06,+")
    hot, cold = (float(hp.meter(f"H0{unit}T2")) for unit in ("N6", "N5"))
    assert hot - cold == pytest.approx(float(record.split(",")[2]), abs=0.002)


@pytest.mark.parametrize(
    ("codes", "error"), [("FR9000MZ", 35), ("XX", 40), ("M2T2", 20), ("E5T2", 42), ("7.7SP", 36)]
)
def test_the_8970_shows_errors_in_place_of_a_reading(codes, error):
    assert meter().meter("T1" + codes) == f"+900{error}E+06\r\n"


def test_the_calibrated_8970_finds_an_attenuators_loss_and_noise_figure():
    hp = meter(scatter=0)
    hp.meter("H1T1FA100MZFB200MZCA")
    hp.bench.connect("sources attenuator receiver")
    _, gain_db, figure_db = map(float, hp.meter("FR150MZM2T2").split(","))
    assert (gain_db, figure_db) == pytest.approx((-6.0, 6.1), abs=0.1)


def test_exponential_smoothing_remembers_the_last_load_and_arithmetic_does_not():
    def after_the_attenuator_goes_in(smoothing):
        hp = meter(scatter=0)
        before = float(hp.meter(f"T1F4{smoothing}N6T2"))
        hp.bench.connect("sources attenuator receiver")
        return before - float(hp.meter("T2"))

    assert after_the_attenuator_goes_in("V0") < 0.3
    assert after_the_attenuator_goes_in("V1") > 5


def test_a_range_changes_the_gain_and_a_held_range_can_overflow():
    hp = meter(scatter=0)
    assert abs(float(hp.meter("T1N6R1T2")) - float(hp.meter("R2T2"))) > 0.1
    loud = meter(receiver={"gain_db": 25})
    assert loud.meter("T1N6R1T2") == "+90012E+06\r\n"
    assert float(loud.meter("R0T2")) == pytest.approx(40.6, abs=1)


def test_averaging_costs_time_and_buys_steadiness():
    hp = meter()
    spreads = [np.std([float(hp.meter(f"T1V1N5{f}T2")) for _ in range(200)]) for f in ("F0", "F4")]
    assert spreads[0] / spreads[1] == pytest.approx(4, rel=0.25)
    assert hp.bench.clock.elapsed_s == pytest.approx(200 * 17 * 0.108)


def test_a_device_clear_presets_the_8970():
    hp = meter()
    hp.meter("H1N6")
    hp.simulator.clear()
    assert len(hp.meter("")) == 12
    assert not hp.bench.source_on


def test_an_analysers_log_average_reads_low():
    analyser = Talker("receiver", "x-series", bare_bench(scatter=0))
    analyser("FREQ:CENT 2e9;SPAN 0;:DET:TRAC AVER")
    log, rms = (analyser.numbers(f"AVER:TYPE {k};:TRAC:DATA? TRACE1")[0] for k in ("LOG", "RMS"))
    assert rms - log == pytest.approx(2.51, abs=0.001)


def test_the_nfa_writes_counts_as_reals_and_ends_lists_with_a_nul():
    nfa = meter("n8975a")
    assert nfa("SWE:POIN?") == "+1.10000000E+001"
    assert nfa("AVER:COUN?") == "+1.00000000E+000"
    assert nfa.raw("FETC:UNC:PHOT? LIN").endswith(b"\0\n")


def test_the_8350_acts_on_a_number_only_when_its_unit_arrives():
    lo = Talker("lo", "hp8350", bare_bench(Layout(mixer=True)))
    assert lo("CW 5 GZ RF1 CW 7 OPCW") == "+5.00000E+09"
    assert lo.bench.lo_hz == 5.002e9


def test_two_closed_paths_select_no_load():
    driver = Talker("loads", "11713a", wiring=LOADS)
    driver("a2B13")
    assert driver.bench.state == "r10"
    driver("A3")
    assert driver.bench.state is None


def test_the_mini_circuits_box_answers_every_command():
    box = Talker("loads", "minicircuits-sp4t", wiring=LOADS)
    replies = [box(text) for text in ("SETP=4", "SETP=3", "SWPORT?", "SP4TA:STATE?", "*IDN?")]
    assert replies == ["1", "4", "4", "3", "0"]
    assert box.bench.state == "r250"


def test_the_numato_board_echoes_and_prompts():
    board = Talker("loads", "numato", wiring=LOADS)
    assert board.raw("relay on 2") == b"relay on 2\n\r>"
    assert board.raw("relay readall") == b"relay readall\n\r0004\n\r>"


def test_the_2400_will_not_read_while_off_but_measure_switches_it_on():
    smu = Talker("gate", "keithley2400", terminals={1: "gate"})
    assert smu(":SOUR:VOLT:LEV -0.4;:READ?") == ""
    assert smu(":SYST:ERR?").startswith("803,")
    assert smu.numbers(":MEAS:CURR?")[[0, 2]].tolist() == [-0.4, 9.91e37]
    assert smu.bench.operating_point().gate.volts == -0.4


def test_a_fixed_range_below_the_compliance_is_the_real_limit():
    smu = Talker("drain", "keithley2400", terminals={1: "drain"})
    smu(":SENS:CURR:PROT 0.1;RANG 0.001;:SOUR:VOLT 0.3;:OUTP 1")
    assert smu(":SENS:CURR:PROT:TRIP?") == "1"
    assert smu.bench.operating_point().drain.amps == pytest.approx(1.05e-3)


def test_a_b2900_measurement_switches_the_output_on_unless_told_not_to():
    smu = Talker("gate", "b2900")
    smu(":OUTP1:ON:AUTO 0;:MEAS:CURR? (@1);:MEAS:CURR? (@2)")
    assert smu(":OUTP1?;:OUTP2?") == "0;1"


def test_the_2600_gives_current_first_and_runs_nothing_of_a_bad_line():
    smu = Talker("gate", "keithley2600", bare_bench(scatter=0), terminals={2: "gate"})
    smu("smub.source.levelv=-0.5 smub.source.output=smub.OUTPUT_ON")
    smu("smub.source.levelv=-1 print(")
    assert smu("print(smub.measure.iv())") == "-2.00000e-08\t-5.00000e-01"
    assert smu("print(errorqueue.next())").startswith("-2.85000e+02\t")


def test_the_e3631a_needs_remote_on_rs232_and_negative_volts_for_its_third_output():
    supply = Talker("gate", "e3631a", link="serial")
    assert supply("*IDN?") == ""
    supply("SYST:REM")
    assert supply("SYST:ERR?").startswith("+550")
    assert supply("APPL N25V,1,0.1;:SYST:ERR?").startswith("-222")


WORDS = (
    "*RST *TRG ; ;: : ? , ( ) ' \" = . - 1 0 9e999 -5 1e400 nan (@1) (@101:999) print( smua. "
    "source.levelv SENS1 FREQ STAR CALC1 DATA PAR SEL INIT IMM FORM REAL MEAS CURR VOLT OUTP "
    "FETC UNC PHOT LIST MODE FR MZ EN SP T2 CA NR N7 M2 E2 POIN NUMG AVERON OUTPDATA CW GZ A B "
    "relay on SETP= \xff \0"
)


@pytest.mark.parametrize(
    ("table", "model"),
    [
        (table, model)
        for table in MODELS
        if table not in ("path", "drain")
        for model in MODELS[table]
    ],
)
def test_nonsense_never_breaks_a_simulator(table, model):
    talker, rng = Talker(table, model), random.Random(1)
    for _ in range(400):
        words = rng.choices(WORDS.split(" "), k=rng.randint(1, 5))
        assert isinstance(talker.raw(rng.choice(["", " ", ":"]).join(words)), bytes)
        talker.simulator.output.clear()
