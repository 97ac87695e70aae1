import numpy as np
import pytest

from labnoise.extract.run import Extractor
from labnoise.results import PointResult
from labnoise.twoport import NoiseParams


@pytest.fixture
def no_extraction(monkeypatch):
    """Extraction takes most of a short run's time, so tests of the measuring leave it out."""
    noise = NoiseParams(np.array([1e9]), np.array([1.0]), np.array([0.3 + 0j]), np.array([20.0]))

    def result(self, point):
        if point.sparams is None:
            return PointResult(point.name, point.bias, failure=" ".join(point.warnings))
        return PointResult(point.name, point.bias, noise=noise, warnings=point.warnings)

    monkeypatch.setattr(Extractor, "point", result)
