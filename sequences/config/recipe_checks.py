"""Every bias that a recipe asks for, held against its limits and the supplies' ranges."""

from __future__ import annotations

from collections.abc import Iterator

from labnoise.drivers.rack import Rack
from labnoise.notices import run as notices
from labnoise.sequences.config.recipe import Recipe
from labnoise.sequences.config.recipe_biases import Grid

Keys = tuple[str | int, ...]
Refusal = tuple[Keys, str]  # where in the recipe, and what is wrong


def bias_refusals(recipe: Recipe, rack: Rack) -> Iterator[Refusal]:
    limits = recipe.limits
    yield from _keys_of_another_kind(recipe)
    if limits.bipolar and not rack.gate.range.sources_current:
        yield ("limits", "kind"), "an NPN needs a gate supply that can source a set current."
    for keys, level, vds_v in _corners(recipe):
        if objection := _objection(recipe, rack, level, vds_v):
            yield keys, objection
    for keys, grid in _grids(recipe):
        if grid.searches and (objection := _search_objection(recipe, rack, grid)):
            yield (*keys, grid.gate[0]), limits.reworded(objection)
    if recipe.cold_fet.forward_ig_ma and (objection := _forward_objection(recipe, rack)):
        yield ("cold_fet", "forward_ig_ma"), objection
    for supply, key in ((rack.drain, "ids_max_ma"), (rack.gate, "igs_max_ma")):
        if getattr(limits, key) > (most_ma := supply.range.max_a * 1e3):
            yield ("limits", key), f"the {supply.name} supply gives at most {most_ma:g} mA."


def supply_warnings(recipe: Recipe, rack: Rack) -> Iterator[str]:
    if rack.gate.by_hand or rack.drain.by_hand:
        yield notices.WEAK_PROTECTION(
            "The bias is set by hand, so labnoise cannot switch it off after a fault."
        )
    elif (resolution_ma := rack.gate.range.resolution_a * 1e3) >= recipe.limits.igs_max_ma:
        yield notices.WEAK_PROTECTION(
            f"The gate supply resolves only {resolution_ma:g} mA, too coarse to hold "
            f"igs_max_ma = {recipe.limits.igs_max_ma:g}. Put a resistor in the gate lead."
        )
    if not recipe.protection.check_transistor:
        yield notices.WEAK_PROTECTION(
            "With check_transistor = false, a wiring fault or a missing transistor goes unnoticed."
        )


def _grids(recipe: Recipe) -> Iterator[tuple[Keys, Grid]]:
    for number, grid in enumerate(recipe.bias):
        yield ("bias", number) if len(recipe.bias) > 1 else ("bias",), grid


def _keys_of_another_kind(recipe: Recipe) -> Iterator[Refusal]:
    if recipe.limits.bipolar:
        foreign = ["vgs_v", "idss_pct", "idss_vds_v", "pinched_vgs_v", "forward_ig_ma"]
        reason = "does not apply to an NPN transistor, whose base is set by ib_ua or ic_ma."
    else:
        foreign = ["ib_ua"]
        reason = 'is for a bipolar transistor. Set kind = "npn" under [limits].'
    others = [
        ((name,), getattr(recipe, name)) for name in ("iv", "reference", "search", "cold_fet")
    ]
    for keys, table in (*_grids(recipe), *others):
        for key in foreign:
            if getattr(table, key, None) not in (None, ()):
                yield (*keys, key), reason


def _corners(recipe: Recipe) -> Iterator[tuple[Keys, float, float]]:
    """The gate levels and drain voltages between which lies everything that is asked for."""
    shut = recipe.limits.pinch_off_v
    gate_key = "ib_ua" if recipe.limits.bipolar else "vgs_v"
    drain_key = recipe.limits.reworded("vds_v")
    yield ("limits", "pinch_off_v"), shut, 0.0
    boxes = []
    for keys, grid in _grids(recipe):
        levels = grid.vgs_v or [ib_ua / 1e6 for ib_ua in grid.ib_ua or ()]
        boxes.append((keys, levels or [shut], grid.vds_v))
    if recipe.iv:
        boxes.append((("iv",), recipe.iv.levels, recipe.iv.vds_v))
    if (reference := recipe.reference.setpoint) and reference.level is not None:
        boxes.append((("reference",), [reference.level], [reference.vds_v]))
    for keys, levels, drain_v in boxes:
        for level in (min(levels), max(levels)):
            yield (*keys, gate_key), level, 0.0
        for vds_v in (min(drain_v), max(drain_v)):
            yield (*keys, drain_key), min(*levels, shut), vds_v
    for vgs_v in recipe.cold_fet.pinched_vgs_v:
        yield ("cold_fet", "pinched_vgs_v"), vgs_v, 0.0
    if recipe.search.idss_vds_v is not None:
        yield ("search", "idss_vds_v"), min(shut, 0.0), recipe.search.idss_vds_v


def _objection(recipe: Recipe, rack: Rack, level: float, vds_v: float) -> str | None:
    limits = recipe.limits
    if objection := limits.objection(level, vds_v):
        return f"{objection}."
    gate_v = limits.vgs_max_v if limits.bipolar else level
    for supply, level_v in ((rack.gate, gate_v), (rack.drain, vds_v)):
        if not (can := supply.range).min_v <= level_v <= can.max_v:
            return (
                f"the {supply.name} supply covers {can.min_v:g} to {can.max_v:g} V, "
                f"not {level_v:g} V."
            )
    return None


def _search_objection(recipe: Recipe, rack: Rack, grid: Grid) -> str | None:
    limits = recipe.limits
    if rack.gate.by_hand or rack.drain.by_hand:
        key = "ib_ua" if limits.bipolar else "vgs_v"
        return f"a search needs supplies that labnoise can set. With bias by hand, give {key}."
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
    if objection := _objection(recipe, rack, limits.highest_level, 0.0):
        return f"the search may go up to vgs_max_v, but {objection}"
    return None


def _forward_objection(recipe: Recipe, rack: Rack) -> str | None:
    top_v = recipe.limits.forward_vgs_max_v
    top_ma = recipe.limits.forward_igs_max_ma
    if top_v is None or top_ma is None:
        return "needs forward_vgs_max_v and forward_igs_max_ma under [limits]."
    if max(recipe.cold_fet.forward_ig_ma) >= top_ma:
        return f"must stay below forward_igs_max_ma = {top_ma:g}."
    if rack.gate.by_hand or rack.drain.by_hand:
        return "needs supplies that labnoise can set. With bias by hand, leave it out."
    if top_v > rack.gate.range.max_v or top_ma > rack.gate.range.max_a * 1e3:
        return f"the gate supply cannot give {top_v:g} V and {top_ma:g} mA. Leave it out."
    return None
