"""Noise models over frequency, and the choice between them."""
