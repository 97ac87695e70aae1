"""What every method receives beside its bias point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from labnoise.calibration.cascade import Cascade
from labnoise.calibration.mount import Mount
from labnoise.extract.options import MODELS_FOR_ANY_DEVICE, ExtractOptions
from labnoise.measurement import BiasPoint, Device, ErrorSizes, Measurement, NoisePath, Readings

if TYPE_CHECKING:
    from labnoise.extract.readings.observations import Observations


@dataclass(frozen=True, eq=False)
class Setup:
    """A measurement without its points: the part that all biases share.

    `adjust_rows` is applied to the readings' equations before a method sees them. It corrects
    a fault that a first fit has found, or draws the bench of a Monte Carlo trial.
    `fet_method` says that the method applies only to a FET.
    """

    device: Device
    path: NoisePath | None
    ambient_k: float
    errors: ErrorSizes
    options: ExtractOptions
    adjust_rows: Callable[[Observations], Observations] | None = None
    fet_method: bool = False
    _cascades: list[tuple[Any, Cascade]] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(cls, measurement: Measurement, options: ExtractOptions | None = None) -> Setup:
        m = measurement
        return cls(m.device, m.path, m.ambient_k, m.errors, options or ExtractOptions())

    @property
    def mount(self) -> Mount:
        return Mount(self.device)

    @property
    def presumes_fet(self) -> bool:
        """Whether the method, the noise model or a known correlation has a meaning only for one."""
        options = self.options
        has_correlation = options.correlation is not None or options.correlation_u is not None
        return self.fet_method or options.model not in MODELS_FOR_ANY_DEVICE or has_correlation

    def cascade(self, point: BiasPoint, readings: Readings, to_receiver: bool) -> Cascade:
        """The bench for these readings. The latest is kept, since the next bias often shares it."""
        assert self.path is not None
        ambient_k = self.ambient_at(point)
        rows = (readings.freq_hz.tolist(), readings.state.tolist())
        conditions = (rows, point.receiver_range, ambient_k, point.temperatures, to_receiver)
        for earlier, cascade in self._cascades:
            if earlier == conditions:
                return cascade
        cascade = Cascade.of(
            self.path.on_range(point.receiver_range),
            readings.freq_hz,
            readings.state,
            ambient_k,
            point.temperatures,
            to_receiver=to_receiver,
        )
        self._cascades[:] = [(conditions, cascade)]
        return cascade

    def ambient_at(self, point: BiasPoint) -> float:
        return self.ambient_k if point.ambient_k is None else point.ambient_k

    def device_temperature_at(self, point: BiasPoint) -> float:
        return point.temperatures.device_k or self.device.temperature_k or self.ambient_at(point)
