"""The arithmetic of calibration: receiver, fixtures, source states and VNA errors."""
