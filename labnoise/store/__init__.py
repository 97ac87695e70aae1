"""Crash-safe HDF5 runs."""
