import numpy as np
import pytest

from labnoise.twoport import OutOfBandError, SParams


def cable(freq_hz):
    return 0.9 * np.exp(-2j * np.pi * freq_hz * 3e-9)


def test_a_long_cable_keeps_its_magnitude_between_points():
    coarse, fine = np.linspace(1e9, 5e9, 41), np.linspace(1e9, 5e9, 333)  # 108 degrees a step
    found = SParams.one_port(coarse, cable(coarse)).at(fine)
    assert found.gamma == pytest.approx(cable(fine), abs=1e-9)


def test_a_gap_between_sweep_segments_does_not_magnify_scatter():
    freq_hz = np.r_[np.linspace(1e9, 1.01e9, 11), np.linspace(5e9, 5.01e9, 11)]
    gamma = 0.5 + 0.002 * np.random.default_rng(0).normal(size=22)
    found = SParams.one_port(freq_hz, gamma).at(np.array([2e9, 3e9, 4e9]))
    assert found.gamma == pytest.approx(0.5, abs=0.01)


def test_data_are_never_extrapolated():
    freq_hz = np.array([1e9, 2e9])
    with pytest.raises(OutOfBandError, match=r"k1\.s2p covers 1 to 2 GHz"):
        SParams.one_port(freq_hz, cable(freq_hz), "k1.s2p").at(np.array([2.1e9]))
