"""Noise receivers, and what a driver for one needs."""

from labnoise.drivers.base import Driver
from labnoise.drivers.config import ReceiverConfig
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.receiver.base import BaseReceiver, most_sensitive_range
from labnoise.drivers.roles import Receiver

__all__ = [
    "BaseReceiver",
    "Driver",
    "OverloadError",
    "Receiver",
    "ReceiverConfig",
    "most_sensitive_range",
]
