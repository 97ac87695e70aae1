from dataclasses import asdict, replace

import numpy as np
import pytest

from benchmarks.coverage import make_trial
from benchmarks.scoring import score
from labnoise import ErrorSizes, ExtractOptions, extract_from, load
from labnoise.bench_errors import ADVICE, BENCH_ERRORS, VNA
from labnoise.extract.readings.observe import observe
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.reading_errors import ReadingErrors
from tests.conftest import ROOT

NO_ERRORS = dict.fromkeys(asdict(ErrorSizes()), 0.0)


@pytest.mark.parametrize("method", ["output-power", "f50"])
def test_error_bars_hold_on_random_devices_and_benches(method):
    scores = [score(make_trial(seed, faulty=True), method) for seed in range(24)]
    scaled = np.array([one.in_units_of_95 for one in scores])
    assert (np.mean(scaled < 1, axis=(0, 2)) > 0.85).all()
    assert (np.median(scaled, axis=(0, 2)) > 0.15).all()  # nor are they idly wide


@pytest.mark.parametrize(("manifest", "method"), [("measurement", "output-power"), ("f50", "f50")])
def test_monte_carlo_agrees_with_linear_propagation(reference, manifest, method):
    path = reference / "n71000a" / "exact" / f"{manifest}.toml"
    linear = extract_from(path, method).points[0].uncertainty
    drawn = extract_from(path, method, ExtractOptions(monte_carlo=60)).points[0].uncertainty
    for name in ("nfmin_db", "rn_ohm", "gamma_opt_re", "gamma_opt_im"):
        ratio = np.median(getattr(drawn, name) / getattr(linear, name))
        assert ratio == pytest.approx(1, abs=0.3) and ratio != 1


def test_the_budget_adds_up_to_the_uncertainty(reference):
    point = extract_from(reference / "tsc4x15" / "noisy" / "measurement.toml").points[0]
    total = np.sqrt(sum(part.nfmin_db**2 for part in point.budget.values()))
    assert total == pytest.approx(point.uncertainty.nfmin_db)


@pytest.fixture(scope="module")
def every_part():
    """A cooled bench, with a load at its own temperature and an assumed hot reflection."""
    measurement = load(ROOT / "tests/data/benches/declared_attenuator_15K/measurement.toml")
    sources = dict(measurement.path.sources)
    sources["hot50"] = replace(sources["cold50"], hot=True)
    sources["r10"] = replace(sources["r10"], temperature_k=77.0)
    return replace(measurement, path=replace(measurement.path, sources=sources))


@pytest.mark.parametrize("key", BENCH_ERRORS)
def test_every_error_in_the_list_moves_the_readings_under_its_own_name(every_part, key):
    sizes = ErrorSizes(**(NO_ERRORS | {key: getattr(ErrorSizes, key)}))
    rows = observe(every_part.points[0], Setup.of(replace(every_part, errors=sizes)))
    errors = ReadingErrors.of(rows, np.tile([1.0, 1e-4, 0.0, 0.0], (len(rows.state), 1)))
    moved = {name for name, effect in errors.within_frequency().items() if effect.any()}
    names = {mode.budget for mode in BENCH_ERRORS[key].modes}
    assert names <= moved <= names | ({VNA} if key == "vna_trace" else set())
    assert all(name in ADVICE for name in names)
    total = sum(errors.through(np.eye(len(rows.state))).values())
    assert total == pytest.approx(errors.covariance(), abs=1e-15)


@pytest.mark.parametrize(
    ("size", "source"),
    [
        ("enr_db", "ENR"),
        ("loads_k", "load temperature"),
        ("receiver_cal_db", "receiver calibration"),
        ("vna_reflection", "VNA errors on the DUT"),
        ("vna_transmission_db", "VNA errors on the DUT"),
    ],
)
def test_a_stated_error_shows_in_the_budget_under_its_own_name(reference, size, source):
    measurement = replace(load(reference / "x350" / "exact" / "measurement.toml"), cold_fet=())
    perfect = NO_ERRORS | {"reading_db": 0.01}
    before, after = (
        extract_from(replace(measurement, errors=ErrorSizes(**sizes))).points[0].budget[source]
        for sizes in (perfect, perfect | {size: getattr(ErrorSizes(), size)})
    )
    assert after.nfmin_db.mean() > 1.5 * before.nfmin_db.mean() + 1e-5
