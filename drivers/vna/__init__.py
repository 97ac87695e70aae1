"""Network analysers."""

from labnoise.drivers.vna.base import PARAMETERS, BaseVna, Settings
from labnoise.drivers.vna.scpi import ScpiVna

__all__ = ["PARAMETERS", "BaseVna", "ScpiVna", "Settings"]
