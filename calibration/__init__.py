"""The bench as one cascade of noisy two-ports, and the arithmetic of calibrating it.

Start with `receiver_equation.py` and `cascade.py`.
"""
