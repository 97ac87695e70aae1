"""A simulated bench: its physics, and one wire-level server per instrument."""
