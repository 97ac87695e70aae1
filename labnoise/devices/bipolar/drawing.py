"""The bipolar transistor's circuit as a schematic and as SPICE parts."""

from __future__ import annotations

from labnoise.devices.bipolar.elements import PARASITICS
from labnoise.devices.drawing import NetlistBuilder, SourceConnection, ladder, shunt

NEGLIGIBLE_BASE_S = 1e-7  # noise conductances; the shot noise of 5 nA and of 0.5 uA
NEGLIGIBLE_COLLECTOR_S = 1e-5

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
    base, collector, emitter = nodes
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
        SourceConnection(across_input, NEGLIGIBLE_BASE_S),
        SourceConnection(across_output, NEGLIGIBLE_COLLECTOR_S),
    )
