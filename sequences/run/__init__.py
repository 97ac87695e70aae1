"""A run: its plan, its steps at each bias, and resuming it."""
