"""Advice on the best bias."""

from labnoise.notices.base import WarningKind

UNSTABLE_MATCH = WarningKind(
    "unstable-match",
    "In a report or a summary: with its source at Gamma-opt and its output conjugately matched, "
    "the transistor reflects more than it receives at one port, and may oscillate. The "
    "measurement itself is not in doubt.",
    "Take the stable source that `labnoise design` gives, or another bias. Or stabilise the "
    "transistor with source inductance or a resistor at its output.",
)
