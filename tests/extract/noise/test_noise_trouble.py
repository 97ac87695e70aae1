"""Wrong inputs and awkward devices: the answer is right, or it says that it may not be."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from benchmarks import vendor_noise
from benchmarks.random_benches import RandomBench
from benchmarks.random_devices import Transistor
from labnoise import Bias, Device, ErrorSizes, ExtractionError, InputError, extract_from, load
from labnoise.extract.readings.observe import select
from labnoise.twoport import Mat2
from tests.devices.fet.truth import load_truth


@pytest.fixture
def bench(reference):
    return load(reference / "x350" / "noisy" / "measurement.toml")


def with_readings(measurement, readings):
    return replace(measurement, points=[replace(measurement.points[0], readings=readings)])


def doubts(measurement):
    """What the user is told besides the list of spikes."""
    try:
        warnings = extract_from(measurement, "output-power").points[0].warnings
    except ExtractionError as error:
        return str(error)
    return " ".join(warning for warning in warnings if not warning.startswith("Rejected"))


def test_sound_data_raise_no_doubt(bench):
    assert doubts(bench) == ""


def test_swapped_loads_are_not_passed_off_as_a_result(bench):
    sources = bench.path.sources
    swapped = {**sources, "r10": sources["r250"], "r250": sources["r10"]}
    assert "swapped loads" in doubts(replace(bench, path=replace(bench.path, sources=swapped)))


def test_a_forgotten_attenuator_is_noticed(bench):
    readings = bench.points[0].readings
    quieter = replace(readings, power_db=readings.power_db - 1)
    assert "far beyond its stated uncertainty" in doubts(with_readings(bench, quieter))


def test_readings_below_thermal_noise_give_no_result(reference):
    measurement = load(reference / "x350" / "exact" / "f50.toml")
    figures = measurement.points[0].noise_figures
    point = replace(measurement.points[0], noise_figures=replace(figures, nf_db=-figures.nf_db))
    with pytest.raises(ExtractionError, match="less noise than"):
        extract_from(replace(measurement, points=[point]))


def test_swapped_calibration_columns_are_named(bench):
    receiver = bench.path.receiver
    swapped = replace(receiver, cold_db=receiver.hot_db, hot_db=receiver.cold_db)
    with pytest.raises(InputError, match="hot reading is not above its cold one at 2 GHz"):
        extract_from(replace(bench, path=replace(bench.path, receiver=swapped)))


def test_output_power_refuses_a_single_source_impedance(reference):
    with pytest.raises(InputError, match="--method f50"):
        extract_from(reference / "x350" / "exact" / "f50.toml", "output-power")


def test_a_device_with_no_gain_gives_no_noise_parameters(bench):
    unbiased = replace(bench.points[0], sparams=bench.cold_fet[0].sparams)
    with pytest.raises(ExtractionError, match="has no gain"):
        extract_from(replace(bench, points=[unbiased]))


def test_noise_figures_beyond_the_s_parameters_are_marked_as_extrapolated(reference):
    measurement = load(reference / "x350" / "exact" / "f50.toml")
    point = measurement.points[0]
    short = replace(point, sparams=point.sparams.at(point.sparams.freq_hz[:151]))
    found = extract_from(replace(measurement, points=[short])).points[0]
    assert (found.extrapolated == (found.noise.freq_hz > 17.1e9)).all()
    assert any("outside the band of the S-parameters" in warning for warning in found.warnings)


def test_two_frequencies_are_too_few(bench):
    readings = bench.points[0].readings
    with pytest.raises(InputError, match="there are 2"):
        extract_from(with_readings(bench, select(readings, readings.freq_hz < 2.7e9)))


def test_missing_readings_in_any_order_still_give_every_frequency(bench, reference):
    readings, rng = bench.points[0].readings, np.random.default_rng(1)
    power_db = np.where(rng.random(164) < 0.2, np.nan, readings.power_db)
    shuffled = select(replace(readings, power_db=power_db), rng.permutation(164))
    noise = extract_from(with_readings(bench, shuffled)).points[0].noise
    assert noise.nfmin_db == pytest.approx(load_truth(reference / "x350").noise.nfmin_db, abs=0.1)


@dataclass(frozen=True)
class WithExcess(Transistor):
    gate_current_a: float = 0.0
    corner_hz: float = 0.0

    def _sources(self, circuit):
        flicker_s = self.elements["gm"] * self.corner_hz / circuit.freq_hz
        shot_s = 20 * self.gate_current_a  # 2qI / 4kT0
        shot = circuit.sources_to_currents.inv().congruence(Mat2(shot_s, 0.0, 0.0, 0.0))
        return super()._sources(circuit) + shot + Mat2(0.0, 0.0, 0.0, flicker_s)


@pytest.mark.parametrize(
    ("excess", "measured_a", "named"),
    [
        ({}, None, []),
        ({}, 1e-3, []),  # a supply too coarse to measure a gate current
        ({"gate_current_a": 50e-6}, None, ["gate shot noise"]),
        ({"gate_current_a": 5e-6}, -5e-6, ["gate shot noise"]),
        ({"corner_hz": 1e9}, None, ["low-frequency excess noise"]),
    ],
)
def test_excess_noise_is_added_and_named_only_when_it_is_there(
    reference, excess, measured_a, named
):
    elements = load_truth(reference / "n71000a").elements
    device = WithExcess("", False, (0.5e9, 12e9), elements, "real", 1.1, 0.25, 0.2, **excess)
    trial = RandomBench(3, device.band_hz, ErrorSizes()).trial(device)
    biased = replace(trial.measurement.points[0], bias=Bias(igs_a=measured_a))
    point = extract_from(replace(trial.measurement, points=[biased])).points[0]
    assert point.details["noise_additions"] == named
    assert (
        abs(point.noise.nfmin_db - trial.truth.nfmin_db) < 2.5 * point.uncertainty.nfmin_db
    ).all()


def test_a_device_temperature_changes_the_share_of_its_resistors(bench):
    warm = extract_from(bench).points[0]
    cold = extract_from(replace(bench, device=Device(temperature_k=150.0))).points[0]
    assert cold.temperature_k == 150.0
    assert cold.noise.nfmin_db == pytest.approx(warm.noise.nfmin_db, abs=0.06)
    assert (cold.intrinsic_noise[:, 0, 0].real > 1.3 * warm.intrinsic_noise[:, 0, 0].real).all()


@pytest.mark.parametrize(
    "name",
    [
        "fet-noise/f360772a.s2p",
        "fet-noise/ATF-34143_Vds=2V_Id=20mA.S2P",
        "fet-noise/ATF-34143_Vds=3V_Id=40mA.S2P",
        "fet-noise/ATF-34143_Vds=4V_Id=60mA.S2P",
        "bjt-mmic-noise/BFU520_05V0_010mA_NF_SP.s2p",
        "bjt-mmic-noise/BFU725F_2V_5mA_S_N.s2p",
        "bjt-mmic-noise/TQP3M9037_DEEMBEDED_SPARAM_with_NOISE_PARAM.S2P",
    ],
)
def test_three_loads_recover_a_vendors_noise_parameters(public, name):
    (found,) = vendor_noise.recover(load(public / name).points)
    assert found.nfmin_db < 0.105
    assert found.gamma_opt < 0.105
    assert found.nfmin_covered > 0.7
