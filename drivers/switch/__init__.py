"""Switches, and what a driver for one needs."""

from labnoise.drivers.base import Driver
from labnoise.drivers.config import SwitchConfig
from labnoise.drivers.switch.base import BaseSwitch

__all__ = ["BaseSwitch", "Driver", "SwitchConfig"]
