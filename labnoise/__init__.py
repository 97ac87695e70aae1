"""Noise parameters of a microwave transistor, without an impedance tuner."""
