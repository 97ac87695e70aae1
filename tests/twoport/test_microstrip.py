import numpy as np
import pytest

from labnoise.twoport import NoisyTwoPort
from labnoise.twoport.microstrip import Microstrip, microstrip_holder

ALUMINA_50_OHM = {"length_m": 5e-3, "width_m": 0.61e-3, "height_m": 0.635e-3, "permittivity": 9.8}


def test_a_50_ohm_alumina_line_is_matched_and_has_its_textbook_delay():
    s = microstrip_holder(np.array([2e9]), [Microstrip(**ALUMINA_50_OHM)]).s[0]
    effective_permittivity = (np.angle(s[1, 0]) * 299792458 / (2 * np.pi * 2e9 * 5e-3)) ** 2
    assert abs(s[0, 0]) < 0.01
    assert effective_permittivity == pytest.approx(6.6, rel=0.02)
    assert 0.99 < abs(s[1, 0]) < 1


def test_sections_cascade_in_order_and_the_holder_has_physical_noise():
    freq_hz = np.linspace(1e8, 26e9, 20)
    matched = Microstrip(**ALUMINA_50_OHM, loss_tangent=1e-3)
    narrow = Microstrip(**{**ALUMINA_50_OHM, "width_m": 0.1e-3})
    holder = microstrip_holder(freq_hz, [matched, narrow])
    assert np.allclose(holder.flipped().s, microstrip_holder(freq_hz, [narrow, matched]).s)
    assert not np.allclose(holder.flipped().s, holder.s)
    assert NoisyTwoPort.passive(holder.matrix, 290).params(freq_hz).physical().all()


@pytest.mark.parametrize(
    ("change", "word"),
    [({"length_m": -1}, "length"), ({"permittivity": 0.5}, "permit"), ({"width_m": 0.6}, "unit")],
)
def test_impossible_dimensions_are_refused(change, word):
    with pytest.raises(ValueError, match=word):
        Microstrip(**{**ALUMINA_50_OHM, **change})
