"""Instrument drivers: one protocol per role, one file per instrument."""
