"""What every method receives beside its bias point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from labnoise.calibration.mount import Mount
from labnoise.extract.options import ExtractOptions
from labnoise.measurement import BiasPoint, Device, ErrorSizes, Measurement, NoisePath

if TYPE_CHECKING:
    from labnoise.extract.readings.observations import Observations


@dataclass(frozen=True, eq=False)
class Setup:
    """A measurement without its points: the part that all biases share.

    `adjust_rows` is applied to the readings' equations before a method sees them. It corrects
    a fault that a first fit has found, or draws the bench of a Monte Carlo trial.
    """

    device: Device
    path: NoisePath | None
    ambient_k: float
    errors: ErrorSizes
    options: ExtractOptions
    adjust_rows: Callable[[Observations], Observations] | None = None

    @classmethod
    def of(cls, measurement: Measurement, options: ExtractOptions | None = None) -> Setup:
        m = measurement
        return cls(m.device, m.path, m.ambient_k, m.errors, options or ExtractOptions())

    @property
    def mount(self) -> Mount:
        return Mount(self.device)

    def ambient_at(self, point: BiasPoint) -> float:
        return self.ambient_k if point.ambient_k is None else point.ambient_k

    def device_temperature_at(self, point: BiasPoint) -> float:
        return point.temperatures.device_k or self.device.temperature_k or self.ambient_at(point)
