"""Small reflections and ripples, whose phases the seed turns."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from labnoise.sim_instruments.physics.lines import REFERENCE_HZ, delayed


@dataclass(frozen=True)
class Phases:
    seed: int

    def angle(self, name: str) -> float:
        """In radians: always the same for one seed and name."""
        return zlib.crc32(f"{self.seed} {name}".encode()) * 2 * np.pi / 2**32

    def reflection(self, name: str, size: float, delay_s: float, freq_hz: Any) -> Any:
        """`size` at 10 GHz. It grows with frequency, from 0.4 to 1.6 times that."""
        growth = 1.6 - 1.2 / (1 + freq_hz / REFERENCE_HZ)
        return size * growth * delayed(freq_hz, delay_s, self.angle(name))

    def cycle(self, name: str, periods: Any) -> Any:
        """A sine of unit amplitude."""
        return np.sin(2 * np.pi * periods + self.angle(name))
