"""Bias supplies."""

from labnoise.drivers.supply.base import BaseSupply

__all__ = ["BaseSupply"]
