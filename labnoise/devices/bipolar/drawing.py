"""The bipolar transistor's circuit as a schematic and as SPICE parts."""

from __future__ import annotations

from labnoise.devices.bipolar.elements import PARASITICS
from labnoise.devices.drawing import NetlistBuilder, SourceConnection, ladder, shunt

NEGLIGIBLE_VOLTAGE_OHM = 0.02  # a hundredth of a large transistor's base resistance
NEGLIGIBLE_CURRENT_S = 1e-7  # the shot noise of 5 nA
LINK_S = 1e5  # e_n enters as a current across this conductance, in series with the base

SCHEMATIC = ladder(
    PARASITICS,
    core=(
        "Cbcx",
        "Rbi",
        shunt("core", "Rbe"),
        shunt("core", "Cbe"),
        "Cbc",
        shunt("core", "gm"),
        shunt("core", "Rce"),
        shunt("core", "Cce"),
        "Cbcx",
    ),
    bridge="Cbcx",
    feedback="Cbc",
    listed_with={"gm": ("tau",)},
)


def wire_core(
    netlist: NetlistBuilder, nodes: tuple[str, str, str]
) -> tuple[SourceConnection, SourceConnection]:
    """Rbe and Rce are slopes of the junctions' currents, and have no thermal noise."""
    outer_base, collector, emitter = nodes
    base = "x"
    link = f"{outer_base} {base}"
    netlist.conductance("Glink", link, LINK_S)
    across_input = f"{base} {emitter}"
    across_output = f"{collector} {emitter}"
    netlist.conductance("Grbe", across_input, 1 / netlist.take("Rbe"))
    netlist.add("Cbe", across_input, netlist.take("Cbe"))
    netlist.add("Cbc", f"{base} {collector}", netlist.take("Cbc"))
    netlist.conductance("Grce", across_output, 1 / netlist.take("Rce"))
    netlist.add("Cce", across_output, netlist.take("Cce"))
    control = netlist.delayed(across_input, netlist.take("tau"))
    netlist.add("Gm", f"{across_output} {control}", netlist.take("gm"))
    return (
        SourceConnection(link, NEGLIGIBLE_VOLTAGE_OHM, LINK_S),
        SourceConnection(across_input, NEGLIGIBLE_CURRENT_S),
    )
