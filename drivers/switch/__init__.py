"""Switch drivers."""

from labnoise.drivers.switch.base import BaseSwitch

__all__ = ["BaseSwitch"]
