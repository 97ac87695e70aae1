"""Readings of every kind, as linear equations in the correlation matrix."""
