"""Readings of every kind, as linear equations in the device's correlation matrix.

`observe` turns a bias point into `Observations`, through `powers` or `figures`. Every method starts
from those. The bench itself is in `calibration/cascade.py`.
"""
