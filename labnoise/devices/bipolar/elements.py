"""The elements of a bipolar transistor's equivalent circuit, and its optional groups."""

from __future__ import annotations

from labnoise.devices.groups import ElementGroup, Priors, Values
from labnoise.devices.parasitics import Parasitics
from labnoise.devices.shells import BRIDGE, INPUT, Branch, Layout, Shell

PARASITICS = Parasitics("b", "c", "e")
INTRINSIC = ("Rbi", "Cbcx", "Cbc", "Cbe", "Rbe", "gm", "tau", "Rce", "Cce")

# Part of the base-collector junction lies outside the resistance of the base under the emitter.
LAYOUT = Layout(
    Shell(True, (Branch("Rbi", INPUT),), thermal=False),
    Shell(False, (Branch("Cbcx", BRIDGE),)),
    *PARASITICS.shells(),
)


def _inner_pad_starts(e: Values, priors: Priors) -> list[dict[str, float]]:
    from_pads = {"Cpbi": e["Cpb"], "Cpci": e["Cpc"], "Cpb": 0.0, "Cpc": 0.0}
    return [{}, from_pads, {"Cpci": e["Cce"], "Cce": 0.0}]


_GROUPS = (
    ElementGroup("inner-pads", PARASITICS.inner_pads, _inner_pad_starts),
    PARASITICS.feedback_group,
    PARASITICS.package_group,
    *PARASITICS.loss_groups,
)
GROUPS = {group.name: group for group in _GROUPS}
