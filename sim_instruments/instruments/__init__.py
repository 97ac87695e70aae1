"""One wire-level simulator for each instrument."""
