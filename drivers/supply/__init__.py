"""Bias supplies, and what a driver for one needs."""

from labnoise.drivers.base import NOT_A_NUMBER, ScpiDriver
from labnoise.drivers.config import SupplyConfig
from labnoise.drivers.errors import DriverError
from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import LIMITED, SOURCED, BaseSupply
from labnoise.drivers.supply.required import OFF, ON, Required

__all__ = [
    "LIMITED",
    "NOT_A_NUMBER",
    "OFF",
    "ON",
    "SOURCED",
    "BaseSupply",
    "DriverError",
    "Required",
    "ScpiDriver",
    "Source",
    "SupplyConfig",
    "SupplyRange",
    "SupplyReading",
    "SupplyState",
]
