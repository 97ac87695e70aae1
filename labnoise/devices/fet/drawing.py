"""The FET's circuit as a schematic and as SPICE parts."""

from __future__ import annotations

from labnoise.devices.drawing import NetlistBuilder, SourceConnection, ladder, shunt
from labnoise.devices.fet.elements import PARASITICS

LEAST_RI_OHM = 1e-5  # e_gs drives a current through Ri, so Ri cannot be left out
NEGLIGIBLE_GATE_OHM = 0.05  # a hundredth of a typical gate source
NEGLIGIBLE_DRAIN_S = 1e-5

SCHEMATIC = ladder(
    PARASITICS,
    core=(
        "Ggd",
        shunt("core", "Ggs"),
        shunt("core", "Cgs", "Ri"),
        "Cgd",
        "Rgd",
        shunt("core", "gm"),
        shunt("core", "gm_lf"),
        shunt("core", "Rds"),
        shunt("core", "Cds"),
        "Ggd",
    ),
    bridge="Ggd",
    feedback="Cgd",
    listed_with={"gm": ("tau",), "gm_lf": ("gds_lf", "tau_lf")},
)


def wire_core(
    netlist: NetlistBuilder, nodes: tuple[str, str, str]
) -> tuple[SourceConnection, SourceConnection]:
    """e_gs enters as the equal current e_gs / Ri across Ri, and i_ds as itself."""
    gate, drain, source = nodes
    across_cgs = f"{gate} x"
    across_ri = f"x {source}"
    channel = f"{drain} {source}"
    ri_siemens = 1 / max(netlist.take("Ri"), LEAST_RI_OHM)
    netlist.add("Cgs", across_cgs, netlist.take("Cgs"))
    netlist.conductance("Gri", across_ri, ri_siemens)
    netlist.conductance("Grds", channel, 1 / netlist.take("Rds"))
    netlist.add("Cds", channel, netlist.take("Cds"))
    netlist.add("Cgd", f"{gate} {netlist.series(drain, 'Rgd')}", netlist.take("Cgd"))
    control = netlist.delayed(across_cgs, netlist.take("tau"))
    netlist.add("Gm", f"{channel} {control}", netlist.take("gm"))

    # The slow current is the voltage on one ohm in parallel with tau_lf farads.
    gm_lf = netlist.take("gm_lf")
    gds_lf = netlist.take("gds_lf")
    tau_lf = netlist.take("tau_lf")
    if gm_lf or gds_lf:
        netlist.add("Gm_lf", f"0 lf {gate} {source}", gm_lf)
        netlist.add("Gds_lf", f"0 lf {channel}", gds_lf)
        netlist.conductance("Glf", "lf 0", 1)
        netlist.add("Clf", "lf 0", tau_lf)
        netlist.add("Glf_out", f"{channel} lf 0", 1)
    return (
        SourceConnection(across_ri, NEGLIGIBLE_GATE_OHM, ri_siemens),
        SourceConnection(channel, NEGLIGIBLE_DRAIN_S),
    )
