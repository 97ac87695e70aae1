"""Design figures against scikit-rf, textbook cases, and searches over every source."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labnoise import InputError, NoiseParams, PointResult, SParams
from labnoise.twoport import Mat2, NoisyTwoPort, circles, forms, gains
from labnoise.twoport.design import LEAST_MARGIN

F = 4e9


def polar(magnitude, degrees):
    return magnitude * np.exp(1j * np.radians(degrees))


def transistor(s, nfmin_db=1.6, gamma_opt=None, rn_ohm=20.0):
    gamma_opt = polar(0.62, 100) if gamma_opt is None else gamma_opt
    noise = NoiseParams(*(np.array([value]) for value in (F, nfmin_db, gamma_opt, rn_ohm)))
    return PointResult(sparams=SParams(np.array([F]), np.array([s], complex)), noise=noise)


STABLE = transistor(
    [[polar(0.6, -60), polar(0.05, 26)], [polar(1.9, 81), polar(0.5, -60)]],
    1.6,
    polar(0.62, 100),
    20,
)
CONDITIONAL = transistor(
    [[polar(0.894, -60.6), polar(0.02, 62.4)], [polar(3.122, 123.6), polar(0.781, -27.6)]],
    0.7,
    polar(0.6, 40),
    15,
)
UNSTABLE = transistor(
    [[polar(0.95, -35), polar(0.04, 68)], [polar(4.5, 148), polar(0.62, -22)]],
    0.4,
    polar(0.8, 25),
    14,
)
ALL = pytest.mark.parametrize(
    "point", [STABLE, CONDITIONAL, UNSTABLE], ids=["stable", "conditional", "unstable"]
)


def every_source(point, steps=500):
    """A fine grid of passive sources, with F, Ga and Γout for each."""
    side = np.linspace(-1, 1, steps)
    source = (side + 1j * side[:, None]).ravel()
    source = source[abs(source) < 1]
    (s11, s12), (s21, s22) = point.sparams.s[0]
    out = s22 + s12 * s21 * source / (1 - s11 * source)
    gain = abs(s21 / (1 - s11 * source)) ** 2 * (1 - abs(source) ** 2) / (1 - abs(out) ** 2)
    return source, point.noise.noise_factor(source), gain, out


@ALL
def test_circles_and_gains_agree_with_scikit_rf(point):
    network = point.to_network()
    s, noise = point.two_port_at(F)
    for ours, theirs in (
        (circles.source_stability(s), network.stability_circle(0)),
        (circles.load_stability(s), network.stability_circle(1)),
        (circles.noise_circle(noise, 10**0.2), network.nf_circle(2.0)),
    ):
        assert_allclose(abs(theirs.ravel() - ours.centre), ours.radius[0], rtol=1e-6)
    found = point.design(F)
    assert found.stability_k == pytest.approx(network.stability[0])
    assert found.z_opt_ohm == pytest.approx(network.z_opt[0])
    assert gains.unilateral_gain(s) == pytest.approx(network.unilateral_gain)
    assert found.ft_hz == pytest.approx(F * abs(network.h[0, 1, 0]))
    assert circles.load_stability(s).distance(0) == pytest.approx(found.stability_mu)


def test_stability_circles_follow_the_textbook_formulas():
    (s11, s12), (s21, s22) = CONDITIONAL.sparams.s[0]
    det = s11 * s22 - s12 * s21
    circle = circles.load_stability(CONDITIONAL.sparams.matrix)
    assert circle.centre == pytest.approx(
        np.conj(s22 - det * np.conj(s11)) / (abs(s22) ** 2 - abs(det) ** 2)
    )
    assert circle.radius == pytest.approx(abs(s12 * s21 / (abs(s22) ** 2 - abs(det) ** 2)))


@ALL
def test_every_source_on_a_gain_circle_is_passive_and_has_that_gain(point):
    outline = circles.gain_circle(point.sparams.matrix, 6.0).outline(20)[1:-1]
    assert (abs(outline) < 1).all()
    assert_allclose(forms.available_gain(point.sparams.matrix, outline), 6.0)


def test_a_plain_fet_has_the_textbook_ft_and_fmax():
    """fT = gm / 2π Cgs, and fmax = (fT / 2) sqrt(Rds / Ri), at every frequency."""
    gm, cgs, ri, rds = 0.05, 2e-13, 4.0, 250.0
    freq_hz = np.array([2e9, 10e9])
    charging = 1 + 2j * np.pi * freq_hz * cgs * ri
    y = Mat2(2j * np.pi * freq_hz * cgs / charging, 0.0, gm / charging, 1 / rds)
    point = PointResult(sparams=SParams(freq_hz, forms.y_to_s(y).array()))
    for found in map(point.design, freq_hz):
        assert found.ft_hz == pytest.approx(gm / (2 * np.pi * cgs))
        assert found.fmax_hz == pytest.approx(found.ft_hz / 2 * np.sqrt(rds / ri))
        assert found.noise_match is None and found.stable_match is None


@ALL
def test_the_noise_measure_is_the_least_over_all_sources(point):
    _, factor, gain, _ = every_source(point)
    measure = (factor - 1) / (1 - 1 / gain)
    assert point.noise_measure[0] == pytest.approx(measure[measure > 0].min(), rel=2e-4)


def test_lossless_feedback_keeps_the_noise_measure_and_a_pad_has_none():
    z, c = NoisyTwoPort.from_params(*STABLE.two_port_at(F)).z_form()
    fed_back = NoisyTwoPort.from_z(z + Mat2(20j, 20j, 20j, 20j), c)
    noise = fed_back.params(np.array([F]))
    assert abs(noise.nfmin_db - STABLE.noise.nfmin_db) > 0.02
    assert_allclose(circles.min_noise_measure(fed_back.s, noise), STABLE.noise_measure)
    pad = NoisyTwoPort.passive(Mat2(0.1, 0.5, 0.5, 0.0), 290.0)
    assert np.isnan(circles.min_noise_measure(pad.s, pad.params(np.array([F]))))


def transducer_gain_db(s, source, load):
    loop = (1 - s.m11 * source) * (1 - s.m22 * load) - s.m12 * s.m21 * source * load
    return 10 * np.log10(abs(s.m21 / loop) ** 2 * (1 - abs(source) ** 2) * (1 - abs(load) ** 2))


def least_nf_db(point, gain_db):
    """By trying every source, each with its matched load and with loads along the margin."""
    source, factor, _, out = every_source(point, 201)
    s = point.sparams.matrix
    loads = out.conj()[None]
    allowed = np.ones(loads.shape, bool)
    if point.stability_mu[0] <= 1:
        of_source, of_load = circles.source_stability(s), circles.load_stability(s)
        radius = of_load.radius + np.sign(of_load.a) * LEAST_MARGIN * 1.0001
        edge = circles.Quadratic(1, of_load.centre, abs(of_load.centre) ** 2 - radius**2).outline(
            60
        )
        loads = np.vstack([loads, np.broadcast_to(edge[:, None], (len(edge), len(out)))])
        allowed = (abs(out) < 1) & (abs(forms.input_reflection(s, loads)) < 1) & (abs(loads) < 1)
        for circle, gamma in ((of_source, source), (of_load, loads)):
            allowed &= abs(abs(gamma - circle.centre) - circle.radius) >= LEAST_MARGIN
    with np.errstate(all="ignore"):
        allowed &= transducer_gain_db(s, source, loads) >= gain_db
    return 10 * np.log10(factor[allowed.any(0)].min(initial=np.inf))


@pytest.mark.parametrize(("point", "gain_db"), [(STABLE, 8.3), (CONDITIONAL, 20), (UNSTABLE, 22)])
def test_no_stable_source_with_the_wanted_gain_is_quieter(point, gain_db):
    match = point.design(F, gain_db).stable_match
    s = point.sparams.matrix
    assert point.noise.nfmin_db[0] < match.nf_db < least_nf_db(point, gain_db) + 0.001 < np.inf
    assert transducer_gain_db(s, match.gamma_source, match.gamma_load) == pytest.approx(
        gain_db, abs=0.01
    )
    assert (
        abs(forms.input_reflection(s, match.gamma_load)) < 1 and match.margin > 0.999 * LEAST_MARGIN
    )


def test_the_maximum_available_gain_can_be_reached_and_not_passed():
    most_db = STABLE.design(F).max_gain_db
    match = STABLE.design(F, most_db - 1e-4).stable_match
    into = forms.input_reflection(STABLE.sparams.matrix, match.gamma_load)
    assert into == pytest.approx(np.conj(match.gamma_source), abs=0.01)
    assert STABLE.design(F, most_db + 0.01).stable_match is None


def test_a_noise_match_is_unstable_if_the_input_then_reflects_more_than_it_receives():
    match = UNSTABLE.design(F).noise_match
    assert (
        abs(match.gamma_load)
        < 1
        < abs(forms.input_reflection(UNSTABLE.sparams.matrix, match.gamma_load))
    )
    assert not match.stable
    assert STABLE.design(F).stable_match == STABLE.design(F).noise_match


def test_a_mismatched_load_makes_gamma_opt_stable():
    match = UNSTABLE.design(F).stable_match
    s = UNSTABLE.sparams.matrix
    assert (
        match.gamma_source == pytest.approx(UNSTABLE.noise.gamma_opt[0]) and match.output_vswr > 1.5
    )
    assert abs(forms.input_reflection(s, match.gamma_load)) < 1
    assert match.margin == pytest.approx(LEAST_MARGIN)
    assert match.gain_db == pytest.approx(
        transducer_gain_db(s, match.gamma_source, match.gamma_load)
    )


def test_between_frequencies_gamma_opt_turns_the_short_way():
    noise = NoiseParams(
        np.array([1e9, 3e9]),
        np.array([0.4, 0.6]),
        polar(0.5, np.array([150, -150])),
        np.array([8.0, 10]),
    )
    row = noise.row_at(2e9)
    assert_allclose([row.nfmin_db, row.gamma_opt, row.rn_ohm], [[0.5], [-0.5], [9]], atol=1e-12)
    assert np.isnan(noise.row_at(4e9).nfmin_db)


def test_what_cannot_be_designed_is_refused():
    with pytest.raises(InputError, match="outside the S-parameters' band, 4 to 4 GHz"):
        STABLE.design(5e9)
    with pytest.raises(InputError, match="wanted gain"):
        STABLE.design(F, np.nan)
    with pytest.raises(InputError, match="It oscillated"):
        PointResult(failure="It oscillated.").design(F)
