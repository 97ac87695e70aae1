"""The cascade against benches simulated elsewhere, and against textbook cases."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.noise_waves import Network, matrix
from labnoise import Enr, NoisePath, ReceiverCalibration, SourceState, SParams, load
from labnoise.calibration.cascade import Cascade
from labnoise.calibration.passive import PassiveStage
from labnoise.calibration.receiver_equation import decibels
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.measurement import Passband, Temperatures
from labnoise.twoport import Mat2
from labnoise.twoport.chain_terms import as_terms

FREQ_HZ = np.linspace(4e9, 5e9, 401)
AT_HZ = FREQ_HZ[[0, 150, 400]]
THRU = SParams(FREQ_HZ, matrix(0, 1, 1, np.zeros(len(FREQ_HZ))))


def one_port(gamma):
    return SParams.one_port(FREQ_HZ, gamma + np.zeros(len(FREQ_HZ)))


def matched_bench(cold_k=300.0, hot_k=290.0 + 2900.0, **changes):
    """An ENR of 10 dB, and a receiver with G = 2 and Tr = 500 K, as calibrated from these two."""
    cold_db, hot_db = (np.full(len(FREQ_HZ), decibels(2 * (k + 500))) for k in (cold_k, hot_k))
    sources = {
        "cold50": SourceState(one_port(0)),
        "hot50": SourceState(one_port(0), hot=True),
        "r50": SourceState(one_port(0)),
    }
    receiver = ReceiverCalibration(one_port(0), FREQ_HZ, cold_db, hot_db)
    return replace(NoisePath(sources, Enr(FREQ_HZ, np.full(401, 10.0)), receiver), **changes)


def cascade(path, state, temperatures=None):
    return Cascade.of(path, AT_HZ, np.full(len(AT_HZ), state), 300.0, temperatures)


@pytest.mark.parametrize(
    ("case", "truth", "limit_db"),
    [
        ("reference/x350/exact", "../truth.s2p", 0.001),  # its output reflection passes 1
        ("reference/n71000a/exact", "../truth.s2p", 0.001),  # in a holder
        ("benches/declared_holder_77K", "truth.s2p", 0.002),
        ("benches/declared_attenuator_15K", "truth.s2p", 0.02),
    ],
)
def test_the_true_device_gives_the_simulated_readings(reference, case, truth, limit_db):
    folder = reference.parent / case
    measurement = load(folder / "measurement.toml")
    noise = load(folder / truth).points[0].noise_params
    rows = observe(measurement.points[0], Setup.of(measurement))
    at = abs(rows.freq_hz[:, None] - noise.freq_hz).argmin(1)
    modelled_k = rows.modelled_k(as_terms(noise.chain())[at])
    assert abs(decibels(modelled_k) - decibels(rows.measured_k)).max() < limit_db


def test_a_gradient_is_the_limit_of_many_short_lines_between_lossless_mismatches():
    ends = [matrix(z, 2, 2, z) / (2 + z) for z in (0.5j, -0.8j)]
    through = 0.6 ** (1 / 200) * np.exp(-0.01j)
    line = Network.passive(ends[0], 0)
    for temperature_k in 296 - 281 * (np.arange(200) + 0.5) / 200:
        line = line.then(Network.passive(matrix(0, through, through, 0), temperature_k))
    line = line.then(Network.passive(ends[1], 0))
    gamma = np.array([0.7j])
    expected_k = Network.source(gamma, 100.0).then(line).noise_k[0, 1, 1].real

    stage = PassiveStage.of(Mat2.of(line.s), (296.0, 15.0), 300.0)
    gamma_out, wave_k, passed = stage.transmit(gamma, 0.51 * 100.0)
    assert wave_k == pytest.approx(expected_k, abs=0.01)
    te_k = 290 * (stage.noisy().noise_factor(gamma) - 1)
    assert passed * 0.51 * (100 + te_k) == pytest.approx(expected_k, abs=0.01)
    assert gamma_out == pytest.approx(Network.source(gamma, 0).then(line).s[0, 1, 1])


def test_a_cold_state_at_77_k_calibrates_the_receiver_at_77_k():
    path = matched_bench(cold_k=77.0)
    sources = {**path.sources, "cold50": SourceState(one_port(0), temperature_k=77.0)}
    bench = cascade(replace(path, sources=sources), "r50")
    assert bench.receiver_gain() == pytest.approx(2)
    assert bench.receiver_noise_k() == pytest.approx(500)
    assert bench.reading_k(THRU) == pytest.approx(2 * (300 + 500))


def test_the_noise_sources_body_warms_it_off_and_on():
    path = matched_bench(305.0, 3205.0, temperatures=Temperatures(source_k=305.0))
    assert cascade(path, "hot50").receiver_gain() == pytest.approx(2)
    since = Temperatures(source_k=310.0)
    assert cascade(path, "hot50", since).reading_k(THRU) == pytest.approx(2 * (3210 + 500))
    assert cascade(path, "cold50", since).reading_k(THRU) == pytest.approx(2 * (310 + 500))
    assert cascade(path, "r50", since).reading_k(THRU) == pytest.approx(2 * (300 + 500))


@pytest.mark.parametrize(
    ("read", "expected_k"),
    [
        (Temperatures(), 303),
        (Temperatures(loads_k=306.0), 306),
        (Temperatures(loads_k=306.0, states_k={"r50": 77.0}), 77),
    ],
)
def test_the_nearest_thermometer_gives_a_loads_temperature(read, expected_k):
    path = matched_bench(temperatures=Temperatures(switch_k=303.0))
    assert cascade(path, "r50", read).state_k == pytest.approx(expected_k)


def test_the_labels_enr_loses_what_its_path_does():
    half = SParams(FREQ_HZ, THRU.s * np.sqrt(0.5))
    path = matched_bench(temperatures=Temperatures(source_k=310.0, switch_k=304.0))
    path = replace(path, enr=replace(path.enr, to_plane_1=half))
    assert cascade(path, "hot50").state_k == pytest.approx((3210 + 304) / 2)
    assert cascade(path, "cold50").state_k == pytest.approx((310 + 304) / 2)


def test_a_perfect_short_returns_the_isolators_noise():
    path = matched_bench(temperatures=Temperatures(isolator_k=320.0))
    path = replace(path, sources={**path.sources, "short": SourceState(one_port(-1))})
    assert cascade(path, "short").reading_k(THRU) == pytest.approx(2 * (320 + 500))


@pytest.mark.parametrize(
    "passband",
    [Passband("double", 30e6), Passband(bandwidth_hz=20e6), Passband("double", 3e7, 2e7)],
)
def test_a_reading_is_the_mean_over_its_passband_even_at_the_end_of_the_files(passband):
    def gamma(freq_hz):
        return 0.6 * np.exp(-2j * np.pi * freq_hz * 20e-9)

    amplifier = SParams(FREQ_HZ, matrix(0.5, 0, 3, np.zeros(len(FREQ_HZ))))
    path = matched_bench(passband=passband)
    path = replace(path, sources={**path.sources, "far": SourceState(one_port(gamma(FREQ_HZ)))})
    across_hz = passband.bandwidth_hz * ((np.arange(100) + 0.5) / 100 - 0.5)
    taken = gamma(AT_HZ + np.r_[across_hz - passband.if_hz, across_hz + passband.if_hz][:, None])
    output_k = 9 * 300 * (1 - 0.36) / abs(1 - 0.5 * taken) ** 2
    expected_k = 2 * (output_k.mean(0) + 500)
    assert cascade(path, "far").reading_k(amplifier) == pytest.approx(expected_k, rel=5e-3)
