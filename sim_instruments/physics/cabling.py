"""What is plugged into what, written as chains of parts: "sources k1 dut k2 receiver"."""

from __future__ import annotations

import re

from labnoise.errors import InputError
from labnoise.sim_instruments.physics.parts import MISMATCHES, STANDARDS

Chain = tuple[str, ...]

_ENDS = ("vna1", "vna2", "sources", "receiver", *STANDARDS, *MISMATCHES)
_TWO_PORTS = (
    *("k1", "k2", "dut", "source_path", "attenuator", "pad", "stub"),
    *("thru", "line", "open_dummy", "short_dummy"),
)
_SECTION = re.compile(r"k[12]\.\d+")  # one section of a fixture


def noise_path(mounted: str) -> Chain:
    return ("sources", "k1", mounted, "k2", "receiver")


def vna_path(mounted: str) -> Chain:
    return ("vna1", mounted, "vna2")


def parse(connection: str) -> tuple[Chain, ...]:
    """Chains are parted by semicolons. Each two-port has its port 1 on the left."""
    chains = tuple(tuple(text.split()) for text in connection.split(";"))
    for chain in chains:
        known = all(name in _TWO_PORTS or _SECTION.fullmatch(name) for name in chain[1:-1])
        if len(chain) < 2 or not known or not {chain[0], chain[-1]} <= set(_ENDS):
            raise InputError(
                f"The simulated bench cannot be connected as '{connection}'. A chain starts and "
                f"ends with one of {', '.join(_ENDS)}, with any of {', '.join(_TWO_PORTS)} between."
            )
    return chains


def with_adapters(chain: Chain) -> Chain:
    """A fixture that is measured by itself seems to have an adapter on the transistor's side."""
    if "sources" in chain or "receiver" in chain:
        return chain
    fitted = {
        "k1": ("k1", "k1_adapter"),
        "k1.1": ("k1.1", "k1_adapter"),
        "k2": ("k2_adapter", "k2"),
        "k2.1": ("k2_adapter", "k2.1"),
    }
    return tuple(part for name in chain for part in fitted.get(name, (name,)))


def switched(chains: tuple[Chain, ...], position: str | None) -> tuple[Chain, ...]:
    """The chains once path switches at `position` have routed whatever is mounted."""
    for mounted in ("dut", "attenuator"):
        if chains in ((noise_path(mounted),), (vna_path(mounted),)):
            routes = {
                "vna": vna_path(mounted),
                "noise": noise_path(mounted),
                "reference": ("sources", "bypass", "receiver"),
            }
            return (routes[position],) if position in routes else ()
    return chains
