"""A simulated bench: its physics, and one wire-level simulator for each instrument."""
