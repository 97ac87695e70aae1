"""Choosing readings to reach a target uncertainty in little time."""
