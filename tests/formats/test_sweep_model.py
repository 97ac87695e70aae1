import csv
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.sweep_model import FREQ_HZ, errors, ngspice
from labnoise.devices.fet import noise_models
from labnoise.formats import export, read_networks
from labnoise.formats.bias_grid import bias_grid
from labnoise.measurement import Bias
from labnoise.results import PointResult, Results
from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.settings import Settings
from labnoise.twoport import Mat2
from tests.devices.bipolar.transistors import WITH_EVERYTHING, shot_noise
from tests.formats.fets import result_of
from tests.formats.test_spice import EXTRAS, needs_ngspice

GRID = list(product([2.0, 1.5], [-0.4, -0.5, -0.6]))  # measured in falling order


def fet_at(vds_v, vgs_v, extras=None):
    """The simulated transistor, whose supplies read back a little off their settings."""
    true = truth(Settings(), vgs_v, vds_v, FREQ_HZ)
    sources = true.sources
    return result_of(
        true.elements | (extras or {}),
        FREQ_HZ,
        lambda c: noise_models.temperature(c, sources["Tg"], sources["Td"], sources["rho"]),
        bias=Bias(vgs_v, vds_v, vgs_v + 1e-4 * vds_v, vds_v + 1e-3 * vgs_v, true.ids_a),
        details={"noise_sources": {"temperature": {"Td_k": sources["Td"]}}},
    )


def exported(points, folder, kind):
    written = export(Results("f50", points, "part"), folder, kind)
    return written.files[-1], written.warnings


def variables(path):
    blocks = path.read_text(encoding="ascii").split("BEGIN ACDATA")[:-1]
    return [{n: float(v) for n, v in re.findall(r"VAR (\w+) = (\S+)", one)} for one in blocks]


def test_mdif_blocks_lie_on_the_set_grid_in_rising_order(tmp_path):
    path, warnings = exported([fet_at(*bias) for bias in GRID], tmp_path, "mdif")
    assert variables(path) == [{"vds_v": vds, "vgs_v": vgs} for vds, vgs in sorted(GRID)]
    assert read_networks(path)[0].sparams.s == pytest.approx(fet_at(1.5, -0.6).sparams.s)
    assert not warnings


def test_a_missing_or_repeated_bias_is_named_and_not_made_up(tmp_path):
    points = [fet_at(*bias) for bias in (*GRID, GRID[0])]
    points[4] = PointResult(bias=points[4].bias, failure="It tripped.")
    path, (warning,) = exported(points, tmp_path, "mdif")
    assert len(variables(path)) == 5
    assert "(1.5, -0.5)" in warning
    assert "number 1." in warning


@pytest.mark.parametrize(
    ("bias_of", "bipolar", "names"),
    [
        (lambda v, ma, e: Bias(e, v, ids_setpoint_a=ma / 1e3), False, ("vds_v", "ids_ma")),
        (
            lambda v, ma, e: Bias(ma + e / 2, v, ma + e / 2, v, ma / 1e3 * (1 + e)),
            False,
            ("vds_v", "ids_ma"),
        ),
        (lambda v, ua, e: Bias(None, v, igs_setpoint_a=ua / 1e6), True, ("vce_v", "ib_ua")),
        (lambda v, ma, e: Bias(vds_v=v + e / 3, ids_a=ma / 1e3), True, ("vce_v", "ic_ma")),
    ],
    ids=["searched", "searched by the first release", "by base current", "only readings"],
)
def test_the_grid_is_that_of_the_setting_that_was_swept(bias_of, bipolar, names):
    errors = np.linspace(-0.008, 0.008, 6)
    settings = zip(product([1.0, 2.0], [5, 10, 20]), errors, strict=True)
    grid = bias_grid({n: bias_of(*pair, e) for n, (pair, e) in enumerate(settings)}, bipolar)
    assert (grid.outer, grid.inner) == names
    assert grid.rows == {1: {5: 0, 10: 1, 20: 2}, 2: {5: 3, 10: 4, 20: 5}}


def test_the_table_has_elements_and_sources_and_keeps_a_failure_in_view(tmp_path):
    points = [PointResult(failure="It tripped."), fet_at(2.0, -0.4)]
    exported(points, tmp_path, "elements")
    path, _ = exported(points, tmp_path, "elements")
    assert path.name == "elements.csv"  # the earlier one was known as ours
    failed, good = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    assert (failed["verdict"], failed["gm"], good["vgs_setpoint_v"]) == ("failed", "", "-0.4")
    assert float(good["gm"]) == pytest.approx(points[1].elements["gm"])
    assert float(good["temperature_Td_k"]) > 1000


@needs_ngspice
def test_ngspice_gives_the_transistor_at_and_between_the_biases_and_nothing_outside(tmp_path):
    path, warnings = exported([fet_at(*bias) for bias in GRID], tmp_path, "spice-sweep")
    assert not warnings
    for vds_v, vgs_v, most_s, most_db in (
        (1.5, -0.6, 1e-6, 0.003),
        (2.0, -0.5, 1e-6, 0.003),
        (1.7, -0.43, 0.015, 0.02),
    ):
        true = truth(Settings(), vgs_v, vds_v, FREQ_HZ)
        solved = ngspice(path, {"vds_v": vds_v, "vgs_v": vgs_v})
        s_error, _, error_db = errors(solved, true.sparams, true.noise)
        assert s_error < most_s
        assert error_db < most_db
    with pytest.raises(RuntimeError, match="outside_the_measured_range"):
        ngspice(path, {"vds_v": 2.0, "vgs_v": -0.39})


@needs_ngspice
def test_a_gap_in_a_row_is_bridged_and_unlike_circuits_each_hold(tmp_path):
    points = [fet_at(*bias) for bias in GRID[:4]] + [fet_at(*GRID[5], EXTRAS)]
    path, warnings = exported(points, tmp_path, "spice-sweep")
    assert "(1.5, -0.5)" in warnings[0]
    for point in points[3:]:
        bias = {"vds_v": point.bias.vds_setpoint_v, "vgs_v": point.bias.vgs_setpoint_v}
        s_error, _, error_db = errors(ngspice(path, bias), point.sparams, point.noise)
        assert s_error < 1e-4
        assert error_db < 0.003
    assert np.isfinite(ngspice(path, {"vds_v": 1.5, "vgs_v": -0.5})[1]).all()


def test_neighbours_that_no_mixture_joins_are_reported(tmp_path):
    points = [fet_at(2.0, -0.4, {"Lg": 1e-9}), fet_at(2.0, -0.5, {"Lg_pkg": 1e-9, "Cpg": 3e-13})]
    _, warnings = exported(points, tmp_path, "spice-sweep")
    assert "--joint" in warnings[-1]


@needs_ngspice
def test_a_bipolar_sweep_takes_its_collector_current(tmp_path):
    def at(ic_ma):
        slopes = {
            "gm": WITH_EVERYTHING["gm"] * ic_ma / 5,
            "Rbe": WITH_EVERYTHING["Rbe"] * 5 / ic_ma,
        }

        def sources(circuit):
            return shot_noise(circuit, base_ohm=0.0) * (ic_ma / 5) + Mat2(7.0, 0.0, 0.0, 0.0)

        point = result_of(WITH_EVERYTHING | slopes, FREQ_HZ, sources)
        return replace(point, bias=Bias(vds_setpoint_v=2.0, ids_setpoint_a=ic_ma / 1e3))

    path, _ = exported([at(4), at(6)], tmp_path, "spice-sweep")
    s_error, _, error_db = errors(ngspice(path, {"ic_ma": 5}), at(5).sparams, at(5).noise)
    assert s_error < 1e-4
    assert error_db < 0.03
