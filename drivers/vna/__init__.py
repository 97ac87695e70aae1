"""Network analysers."""

from labnoise.drivers.vna.base import BaseVna, ScpiVna, Settings

__all__ = ["BaseVna", "ScpiVna", "Settings"]
