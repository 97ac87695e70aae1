"""The bench's errors, their linear propagation, and Monte Carlo."""
