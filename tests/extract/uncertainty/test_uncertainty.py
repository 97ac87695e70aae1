from dataclasses import asdict, replace

import numpy as np
import pytest

from benchmarks.coverage import make_trial
from benchmarks.scoring import score
from labnoise import ErrorSizes, ExtractOptions, extract_from, load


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


@pytest.mark.parametrize(
    ("size", "source"),
    [
        ("reading_db", "reading scatter"),
        ("enr_db", "ENR"),
        ("ambient_k", "ambient temperature"),
        ("receiver_cal_db", "receiver calibration"),
        ("receiver_gain_db", "receiver calibration"),
        ("linearity_db", "receiver linearity"),
        ("vna_reflection", "VNA errors on the DUT"),
        ("vna_transmission_db", "VNA errors on the DUT"),
        ("fixture_reflection", "fixtures and loads"),
        ("fixture_loss_db", "fixtures and loads"),
        ("load_reflection", "fixtures and loads"),
        ("switch_reflection", "switch repeatability"),
        ("switch_loss_db", "switch repeatability"),
    ],
)
def test_each_stated_error_shows_under_its_own_name(reference, size, source):
    measurement = replace(load(reference / "x350" / "exact" / "measurement.toml"), cold_fet=())
    perfect = dict.fromkeys(asdict(ErrorSizes()), 0.0) | {"reading_db": 0.01}
    before, after = (
        extract_from(replace(measurement, errors=ErrorSizes(**sizes))).points[0].budget[source]
        for sizes in (perfect, perfect | {size: getattr(ErrorSizes(), size)})
    )
    assert after.nfmin_db.mean() > 1.5 * before.nfmin_db.mean() + 1e-5
