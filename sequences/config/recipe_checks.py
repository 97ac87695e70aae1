"""Every bias that a recipe asks for, held against its limits and the supplies' ranges."""

from __future__ import annotations

from collections.abc import Iterator

from labnoise.drivers.rack import Rack
from labnoise.sequences.config.recipe import Grid, Recipe

Keys = tuple[str | int, ...]
Problem = tuple[Keys, str]  # where in the recipe, and what is wrong


def bias_problems(recipe: Recipe, rack: Rack) -> Iterator[Problem]:
    for keys, vgs_v, vds_v in _voltages(recipe):
        if objection := _objection(recipe, rack, vgs_v, vds_v):
            yield keys, objection
    for keys, grid in _grids(recipe):
        if grid.vgs_v is None and (objection := _search_objection(recipe, rack, grid)):
            yield (*keys, grid.gate[0]), objection
    if recipe.cold_fet.forward_ig_ma and (objection := _forward_objection(recipe, rack)):
        yield ("cold_fet", "forward_ig_ma"), objection
    limits = recipe.limits
    for supply, key in ((rack.drain, "ids_max_ma"), (rack.gate, "igs_max_ma")):
        if getattr(limits, key) > (most_ma := supply.range.max_a * 1e3):
            yield ("limits", key), f"the {supply.name} supply gives at most {most_ma:g} mA."


def supply_warnings(recipe: Recipe, rack: Rack) -> Iterator[str]:
    if rack.gate.by_hand or rack.drain.by_hand:
        yield "The bias is set by hand, so labnoise cannot switch it off after a fault."
    elif (resolution_ma := rack.gate.range.resolution_a * 1e3) >= recipe.limits.igs_max_ma:
        yield (
            f"The gate supply resolves only {resolution_ma:g} mA, too coarse to hold "
            f"igs_max_ma = {recipe.limits.igs_max_ma:g}. Put a resistor in the gate lead."
        )


def _grids(recipe: Recipe) -> Iterator[tuple[Keys, Grid]]:
    for number, grid in enumerate(recipe.bias):
        yield ("bias", number) if len(recipe.bias) > 1 else ("bias",), grid


def _voltages(recipe: Recipe) -> Iterator[tuple[Keys, float, float]]:
    """The corners of everything that is asked for, between which the rest lies."""
    pinch_off_v = recipe.limits.pinch_off_v
    yield ("limits", "pinch_off_v"), pinch_off_v, 0.0
    boxes = [(keys, grid.vgs_v or [pinch_off_v], grid.vds_v) for keys, grid in _grids(recipe)]
    if recipe.iv:
        boxes.append((("iv",), recipe.iv.vgs_v, recipe.iv.vds_v))
    for keys, gate, drain in boxes:
        yield from (((*keys, "vgs_v"), vgs_v, 0.0) for vgs_v in (min(gate), max(gate)))
        for vds_v in (min(drain), max(drain)):
            yield (*keys, "vds_v"), min(*gate, pinch_off_v), vds_v
    yield from ((("cold_fet", "pinched_vgs_v"), v, 0.0) for v in recipe.cold_fet.pinched_vgs_v)
    if recipe.search.idss_vds_v is not None:
        yield ("search", "idss_vds_v"), min(pinch_off_v, 0.0), recipe.search.idss_vds_v
    reference = recipe.reference
    if reference.vgs_v is not None and reference.vds_v is not None:
        yield ("reference", "vgs_v"), reference.vgs_v, reference.vds_v
        yield ("reference", "vds_v"), pinch_off_v, reference.vds_v


def _objection(recipe: Recipe, rack: Rack, vgs_v: float, vds_v: float) -> str | None:
    if objection := recipe.limits.objection(vgs_v, vds_v):
        return f"{objection}."
    for supply, level_v in ((rack.gate, vgs_v), (rack.drain, vds_v)):
        if not (can := supply.range).min_v <= level_v <= can.max_v:
            return (
                f"the {supply.name} supply covers {can.min_v:g} to {can.max_v:g} V, "
                f"not {level_v:g} V."
            )
    return None


def _search_objection(recipe: Recipe, rack: Rack, grid: Grid) -> str | None:
    limits = recipe.limits
    if rack.gate.by_hand or rack.drain.by_hand:
        return "a search needs supplies that labnoise can set. With bias by hand, give vgs_v."
    if grid.idss_pct and limits.kind == "enhancement":
        return "an enhancement FET has no Idss. Give ids_ma."
    if grid.idss_pct and recipe.search.idss_vds_v is None:
        return "say at which Vds to measure Idss, with idss_vds_v under [search]."
    most_ma = limits.drain_compliance_a(max(grid.vds_v)) * 1e3
    if grid.ids_ma and max(grid.ids_ma) >= most_ma:
        return (
            f"{max(grid.ids_ma):g} mA at {max(grid.vds_v):g} V is not below the {most_ma:.4g} mA "
            "that ids_max_ma and power_max_mw allow."
        )
    if objection := _objection(recipe, rack, limits.vgs_max_v, 0.0):
        return f"the search may go up to vgs_max_v, but {objection}"
    return None


def _forward_objection(recipe: Recipe, rack: Rack) -> str | None:
    top_v, top_ma = recipe.limits.forward_vgs_max_v, recipe.limits.forward_igs_max_ma
    if top_v is None or top_ma is None:
        return "needs forward_vgs_max_v and forward_igs_max_ma under [limits]."
    if max(recipe.cold_fet.forward_ig_ma) >= top_ma:
        return f"must stay below forward_igs_max_ma = {top_ma:g}."
    if rack.gate.by_hand or rack.drain.by_hand:
        return "needs supplies that labnoise can set. With bias by hand, leave it out."
    if top_v > rack.gate.range.max_v or top_ma > rack.gate.range.max_a * 1e3:
        return f"the gate supply cannot give {top_v:g} V and {top_ma:g} mA. Leave it out."
    return None
