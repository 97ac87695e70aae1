"""Bias supplies."""

from labnoise.drivers.roles import Source, SupplyRange, SupplyReading, SupplyState
from labnoise.drivers.supply.base import LIMITED, OFF, ON, SOURCED, BaseSupply, Required

__all__ = [
    "LIMITED",
    "OFF",
    "ON",
    "SOURCED",
    "BaseSupply",
    "Required",
    "Source",
    "SupplyRange",
    "SupplyReading",
    "SupplyState",
]
