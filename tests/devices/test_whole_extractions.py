"""Each family through the public functions, on devices that come from ngspice's own models."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.vendor_noise import ARRANGEMENTS, compare, with_sources
from labnoise import (
    Bias,
    BiasPoint,
    ExtractOptions,
    InputError,
    Measurement,
    export,
    extract_from,
    load,
)
from labnoise.devices.fet import noise_models
from labnoise.devices.fet.circuit import Circuit
from labnoise.formats import read_network
from labnoise.report.schematic import schematic
from tests.extract.circuit.circuits import DIE, exact

DEVICES = Path(__file__).parents[1] / "data" / "devices"


def extracted(point, arrangement="15 ps", **options):
    chosen = ARRANGEMENTS[arrangement]
    measurement = Measurement([with_sources(point, chosen)])
    return extract_from(measurement, chosen.method, ExtractOptions(**options))


@pytest.fixture(scope="module")
def hbt():
    return load(DEVICES / "vbic.s2p").points[0]


def test_three_loads_give_an_hbts_noise_its_drawing_and_its_subcircuit(hbt, tmp_path):
    results = extracted(hbt)
    (result,) = results.points
    found = compare(result, hbt.noise_params)
    assert result.details["circuit"]["family"] == "bipolar"
    assert "shot" in result.details["noise_model"]
    assert found.nfmin_db < 0.06
    assert found.gamma_opt < 0.03
    assert "Rbe" in schematic(result.elements)
    export(results, tmp_path, ("spice",))
    (netlist,) = tmp_path.glob("*.cir")
    assert read_network(netlist).noise.nfmin_db == pytest.approx(result.noise.nfmin_db, abs=0.01)


def test_f50_on_an_hbt_keeps_within_its_error_bars(hbt):
    found = compare(extracted(hbt, "F50").points[0], hbt.noise_params)
    assert min(found.nfmin_covered, found.gamma_covered, found.rn_covered) > 0.85


@pytest.mark.parametrize("options", [{"model": "prc"}, {"model": "hybrid"}, {"correlation": 0.3}])
def test_a_fets_option_on_a_bipolar_says_why_it_cannot_apply(hbt, options):
    with pytest.raises(InputError, match=r"only to a FET.*bipolar transistor"):
        extracted(hbt, family="bipolar", **options)


@pytest.mark.parametrize("method", ["han-lee", "temperatures"])
def test_a_fets_method_on_a_bipolar_says_why_it_cannot_apply(method):
    with pytest.raises(InputError, match=r"only to a FET.*--family fet"):
        extract_from(DEVICES / "vbic.s2p", method, ExtractOptions(family="bipolar"))


@pytest.mark.parametrize("options", [{"model": "prc"}, {"correlation_u": 0.3}, {"add": ("Rgd",)}])
def test_a_fets_option_alone_fits_a_fet_and_warns_of_a_bipolar(hbt, options):
    (result,) = extracted(hbt, circuit="plain", **options).points
    assert result.details["circuit"]["family"] == "fet"
    assert result.warning_codes.count("family-unsure") == 1


def test_a_fets_method_alone_fits_a_fet_and_warns_of_a_bipolar():
    (result,) = extract_from(DEVICES / "vbic.s2p", "temperatures").points
    assert result.details["circuit"]["family"] == "fet"
    assert "family-unsure" in result.warning_codes


def test_a_bias_by_base_current_is_never_taken_for_a_fets(hbt):
    with pytest.raises(InputError, match="describes a FET, and this is a bipolar"):
        extracted(replace(hbt, bias=Bias(igs_setpoint_a=2e-5)), model="prc")


def test_a_bipolar_can_be_extrapolated_and_turned_to_common_base(hbt):
    (result,) = extracted(hbt, extrapolate_ghz=(30.0,), common="gate", order=1).points
    assert result.noise.freq_hz[-1] == 30e9
    assert np.isfinite(result.noise.nfmin_db).all()
    assert result.sparams.s[0, 1, 0].real > 1  # a common-base stage does not invert


def test_a_mosfet_on_lossy_pads_needs_no_dummies():
    mosfet = load(DEVICES / "bsim4_t2_pads.s2p").points[0]
    (result,) = extracted(mosfet).points
    assert "lossy-pads" in result.details["circuit"]["added"]
    assert result.s_error_pct < 1
    assert extracted(mosfet, circuit="plain").points[0].s_error_pct > 3 * result.s_error_pct
    assert compare(result, mosfet.noise_params).nfmin_db < 0.05


def test_impact_ionisation_brings_its_noise():
    freq_hz = np.linspace(0.5e9, 18e9, 36)
    elements = DIE | {"gm_lf": -3e-3, "gds_lf": 4e-3, "tau_lf": 1e-10}
    circuit = Circuit(elements, freq_hz)
    drain_s = 0.04 * (1 + 5 / (1 + (2 * np.pi * freq_hz * elements["tau_lf"]) ** 2))
    truth = circuit.noisy(noise_models.hybrid(circuit, 2.0, drain_s), 296.15).params(freq_hz)
    (result,) = extracted(BiasPoint(exact(elements, freq_hz), noise_params=truth)).points
    assert "trap or impact-ionisation noise" in result.details["noise_additions"]
    assert result.noise.rn_ohm == pytest.approx(truth.rn_ohm, rel=0.05)
