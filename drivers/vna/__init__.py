"""Network analysers, and what a driver for one needs."""

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import VnaConfig
from labnoise.drivers.vna.base import PARAMETERS, BaseVna, Settings
from labnoise.drivers.vna.scpi import ScpiVna

__all__ = [
    "NOT_A_NUMBER",
    "PARAMETERS",
    "BaseVna",
    "ScpiDriver",
    "ScpiVna",
    "Settings",
    "VnaConfig",
]
