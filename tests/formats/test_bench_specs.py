"""The manifest's keys for temperatures, sections, sidebands and the label's ENR."""

import pytest

from labnoise import InputError, load
from labnoise.measurement import Passband, Temperatures

ENR = 'enr = "enr.csv"'
K1 = 'input = "k1.s2p"'
RECEIVER = "[receiver]"


@pytest.fixture
def path_with(bench):
    def loaded(*pairs):
        text = (bench / "measurement.toml").read_text(encoding="utf-8")
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        (bench / "m.toml").write_text(text, encoding="utf-8")
        return load(bench / "m.toml").path

    return loaded


def test_a_fixture_is_the_cascade_of_its_sections(path_with):
    path = path_with((K1, 'input = [{ file = "k1.s2p", temperature_k = [296, 15] }, "k2.s2p"]'))
    assert [section.temperature_k for section in path.input_sections] == [(296, 15), ()]
    first, second = (section.network.matrix for section in path.input_sections)
    through = first.m21 * second.m21 / (1 - first.m22 * second.m11)
    assert path.input_fixture.matrix.m21 == pytest.approx(through)


def test_temperatures_and_the_passband_are_kept(path_with):
    path = path_with(
        (ENR, f"{ENR}\ntemperature_k = 304\n[switch]\ntemperature_k = 301"),
        (RECEIVER, f'{RECEIVER}\nisolator_k = 306\nsideband = "double"\nif_hz = 30e6'),
    )
    assert path.temperatures == Temperatures(source_k=304, switch_k=301, isolator_k=306)
    assert path.passband == Passband("double", 30e6)


@pytest.mark.parametrize("loss", ["6.0206", "[[1, 6.0206], [40, 6.0206]]"])
def test_the_path_from_the_label_can_be_a_loss(path_with, loss):
    path = path_with((ENR, f'label_enr = "enr.csv"\nsource_path_loss_db = {loss}'))
    assert path.enr.to_plane_1.matrix.m21 == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (ENR, 'label_enr = "enr.csv"', "between the noise source and plane 1"),
        (ENR, f"{ENR}\nsource_path_loss_db = 0.5", "already at plane 1"),
        (ENR, f'{ENR}\nlabel_enr = "enr.csv"', "either enr"),
        (ENR, 'label_enr = "enr.csv"\nsource_path_loss_db = -0.5', "positive"),
        (ENR, 'label_enr = "enr.csv"\nsource_path_loss_db = [[9, 1], [2, 1]]', "rising"),
        (RECEIVER, f'{RECEIVER}\nsideband = "double"', "needs its if_hz"),
        (RECEIVER, f'{RECEIVER}\nsideband = "double"\nif_hz = 30', "in hertz"),
        (K1, 'input = { file = "k1.s2p", temperature_k = [296, 77, 4] }', "temperature_k"),
        (K1, 'input = { file = "k1.s2p", temperature_k = -196 }', "temperature_k"),
    ],
)
def test_a_mistake_is_refused_with_its_line(path_with, old, new, message):
    with pytest.raises(InputError, match=rf"m\.toml, line \d+.*{message}"):
        path_with((old, new))
