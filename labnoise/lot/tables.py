"""A lot in words and tables, for the terminal and the report alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from labnoise.lot.comparison import FEWEST_FOR_OUTLIERS, Group, Lot
from labnoise.lot.parts import Part
from labnoise.lot.quantities import QUANTITIES, Quantity
from labnoise.notices import prefixed
from labnoise.report.section import Table
from labnoise.report.wording import frequency, number, with_uncertainty

_BIPOLAR_LABELS = {"Ids": "Ic", "Vgs": "Vbe"}


def _is_bipolar(lot: Lot) -> bool:
    return {part.bipolar for part in lot.counted} == {True}


def quantities_of(lot: Lot) -> dict[str, Quantity]:
    """Those that some part has, with the labels of its kind of transistor."""
    labels = _BIPOLAR_LABELS if _is_bipolar(lot) else {}
    return {
        key: replace(quantity, label=labels.get(quantity.label, quantity.label))
        for key, quantity in QUANTITIES.items()
        if any(key in group.spreads for group in lot.groups)
    }


def headline(lot: Lot) -> str:
    """Such as "10 runs at 10 GHz: 8 pass, 1 fail, 1 with no result. 1 outlier."."""
    outcomes = Counter(part.outcome for part in lot.parts)
    counts = {
        "with a result": outcomes[None],
        "pass": outcomes["pass"],
        "fail": outcomes["fail"],
        "undecided": outcomes["undecided"],
        "with no result": outcomes["no result"],
    }
    runs = f"{len(lot.parts)} run" + "s" * (len(lot.parts) > 1)
    where = f" at {frequency(lot.freq_hz)}" if lot.freq_hz else ""
    text = f"{runs}{where}: " + ", ".join(f"{n} {words}" for words, n in counts.items() if n) + "."
    marks = {
        "Doubtful": sum(part.verdict == "doubtful" for part in lot.parts),
        "Outliers": sum(bool(part.outliers) for part in lot.parts),
        "SIMULATED": sum(part.simulated for part in lot.parts),
    }
    return text + "".join(f" {mark}: {count}." for mark, count in marks.items() if count)


def status(part: Part) -> str:
    """Its outcome, with all that qualifies it."""
    words = [
        part.outcome if part.decisions else "",
        part.verdict if part.verdict != "ok" or not part.decisions else "",
        "outlier" if part.outliers else "",
        "SIMULATED" if part.simulated else "",
    ]
    return ", ".join(filter(None, words))


def findings(lot: Lot) -> Iterator[str]:
    """A sentence on each thing that is wrong with a part, and on the lot as a whole."""
    quantities = quantities_of(lot)
    for part in lot.parts:
        who = f"{part.device} ({part.path.name}): "
        if part.device == part.path.stem:
            who = f"{part.device}: "
        yield from (prefixed(who, reason) for reason in part.reasons)
        for limit in lot.limits if part.verdict == "ok" else ():
            value = _shown(part, QUANTITIES[limit.key])
            decision = part.decisions[str(limit)]
            if decision == "fail":
                yield f"{who}{value} fails {limit}."
            elif decision == "undecided":
                yield f"{who}{value} cannot be shown to meet {limit}, nor to miss it."
        if part.outliers:
            yield f"{who}an outlier in {', '.join(quantities[k].label for k in part.outliers)}."
    yield from lot.notes


def parts_table(lot: Lot, *, brief: bool = False) -> Table:
    """A `brief` one fits a terminal: NFmin, the gain, and whatever has a limit."""
    wanted = {"nfmin_db", "associated_gain_db", *(limit.key for limit in lot.limits)}
    quantities = [q for key, q in quantities_of(lot).items() if key in wanted or not brief]
    output_voltage = "Vce (V)" if _is_bipolar(lot) else "Vds (V)"
    rows = []
    for part in lot.parts:
        cells = {"Part": part.device, "Status": status(part)}
        if len(lot.groups) > 1 or not brief:
            cells["T (K)"] = number(part.temperature_k, 1)
        for quantity in quantities:
            cells[quantity.heading] = _shown(part, quantity)
            if quantity.key == "gamma_opt_mag":
                cells["Angle (deg)"] = number(part.gamma_opt_deg, 1)
        if brief and len({one.point.name for one in lot.parts if one.point}) > 1:
            cells["Bias"] = part.bias
        if not brief:
            cells[output_voltage] = number(part.point.bias.vds_v if part.point else None)
            cells["Run"] = part.path.name
        rows.append(cells)
    note = "± is one standard uncertainty. Gain is the associated gain."
    if lot.limits:
        limits = ", ".join(map(str, lot.limits))
        note += f" To pass, the whole 95 % interval must meet: {limits}."
    return Table("Parts", list(rows[0]), [list(row.values()) for row in rows], note=note)


def _spread_table(lot: Lot, group: Group) -> Table:
    rows = []
    for key, quantity in quantities_of(lot).items():
        if spread := group.spreads.get(key):
            values = (spread.mean, spread.sd, spread.median, spread.min, spread.max)
            cells = [number(value, quantity.places + 1) for value in values]
            typical_u = number(spread.typical_u or None, quantity.places + 1)
            rows.append((quantity.heading, *cells, typical_u))
    count = group.spreads["nfmin_db"].count
    title = f"Spread of {count} run{'s' * (count > 1)} at {group.temperature_k:.4g} K"
    note = "Errors of the bench that all runs share are in u, but not in the standard deviation."
    if count < FEWEST_FOR_OUTLIERS:
        note += f" Outliers are sought among {FEWEST_FOR_OUTLIERS} runs or more."
    header = ("", "Mean", "Std dev", "Median", "Min", "Max", "Typical u")
    return Table(title, header, rows, note=note)


def spread_tables(lot: Lot) -> list[Table]:
    """One run at a temperature has no spread."""
    groups = (group for group in lot.groups if group.spreads["nfmin_db"].count > 1)
    return [_spread_table(lot, group) for group in groups]


def _shown(part: Part, quantity: Quantity) -> str:
    return with_uncertainty(*part.figure(quantity.key), quantity.places)
