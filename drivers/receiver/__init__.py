"""Noise receivers."""

from labnoise.drivers.receiver.base import BaseReceiver, most_sensitive_range

__all__ = ["BaseReceiver", "most_sensitive_range"]
