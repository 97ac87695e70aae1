"""The true temperature of each part that can have its own."""

from __future__ import annotations

from labnoise.errors import InputError
from labnoise.formats.text import suggestion
from labnoise.sim_instruments.physics.layout import NOISE_SOURCE, Layout
from labnoise.sim_instruments.settings import Settings

_WARM_KEYS = {  # of [simulation.imperfections]
    NOISE_SOURCE: "noise_source_warm_k",
    "isolator": "isolator_warm_k",
    "switch": "loads_warm_k",
    "loads": "loads_warm_k",
}


class Warmth:
    """A part is as `[simulation]` says, or else as `[temperatures]` does, or else a little warm."""

    def __init__(self, settings: Settings, layout: Layout) -> None:
        imperfections = settings.imperfections_in_effect
        self._above_ambient_k = {
            part: getattr(imperfections, key) for part, key in _WARM_KEYS.items()
        }
        self._above_ambient_k["device"] = 0.0
        chosen = settings.imperfections.model_fields_set
        self._fixed_k = {
            part: kelvin
            for part, kelvin in layout.temperatures_k.items()
            if _WARM_KEYS.get(part) not in chosen
        }
        keys = [f"{part}_k" for part in dict.fromkeys([*_WARM_KEYS, *layout.states])]
        for key, kelvin in settings.temperatures.items():
            if key not in keys:
                raise InputError(f"[simulation.temperatures] has no {key}. {suggestion(key, keys)}")
            self._fixed_k[key.removesuffix("_k")] = kelvin
        for part, neighbour in ("loads", "switch"), ("switch", "loads"):
            if neighbour in self._fixed_k:
                self._fixed_k.setdefault(part, self._fixed_k[neighbour])
        if settings.device.temperature_k is not None:
            self._fixed_k["device"] = settings.device.temperature_k

    def temperature_k(self, part: str, ambient_k: float) -> float:
        """Any name but "device" and those of `_WARM_KEYS` is that of a load."""
        if part in self._fixed_k:
            return self._fixed_k[part]
        if part in self._above_ambient_k:
            return ambient_k + self._above_ambient_k[part]
        return self.temperature_k("loads", ambient_k)
