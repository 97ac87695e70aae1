"""Write an extraction's results into a folder."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from textwrap import wrap
from typing import Literal, TextIO, get_args

import numpy as np

from labnoise.errors import InputError
from labnoise.formats import results_csv
from labnoise.formats.elements_csv import elements_csv
from labnoise.formats.folder import ResultFolder, safe_stem, signature
from labnoise.formats.mdif_sweep import mdif_blocks
from labnoise.formats.spice import subcircuit
from labnoise.formats.spice_sweep import sweep_subcircuit
from labnoise.formats.summary import plain, summarise
from labnoise.formats.text import PathLike, replacing
from labnoise.formats.writers import (
    bias_values,
    comment_lines,
    mdif_block,
    write_touchstone,
)
from labnoise.notices import code_of, prefixed
from labnoise.notices.extraction import NOT_EXPORTED
from labnoise.results import PointResult, Results
from labnoise.spelling import suggestion

Format = Literal["touchstone", "touchstone2", "mdif", "csv", "spice", "elements", "spice-sweep"]
FORMATS: tuple[str, ...] = get_args(Format)

_COMMENT_WIDTH = 250
_TOUCHSTONE: dict[str, tuple[str, Literal[1, 2]]] = {
    "touchstone": (".s2p", 1),
    "touchstone2": (".ts", 2),
}


@dataclass(frozen=True)
class Exported:
    """The files written, results.json first, and what could not be exported as asked."""

    files: tuple[Path, ...]
    warnings: tuple[str, ...] = ()


def export(
    results: Results, folder: PathLike, formats: Iterable[str] | str = ("touchstone",)
) -> Exported:
    """Write results.json and, for each of `formats` (see FORMATS), the results in that form.

    Files from an earlier export are replaced or removed. No other file is touched, nor an
    earlier result that was this extraction's input: a name that is taken gets a number.
    """
    chosen = check_formats(formats)
    target = ResultFolder(Path(folder), results.input_files)
    path = target.folder / "results.json"
    with ExitStack() as stack:
        stream = stack.enter_context(replacing(path))
        writer = _Writer(results, target, chosen, stack)
        writer.write_whole_sweep()
        about = {
            "method": results.method,
            "device": results.device,
            "simulated": results.simulated,
            "options": results.options,
            "warnings": results.warnings,
            "warning_codes": results.warning_codes,
        }
        stream.write(json.dumps(plain(about), allow_nan=False)[:-1] + ', "points": [')
        shared = results.warnings if len(results.points) == 1 else ()
        for number, point in enumerate(results.points, 1):
            entry = summarise(point)
            entry["files"], problems = writer.write(number, point)
            entry["warnings"] = list(dict.fromkeys((*shared, *point.warnings, *problems)))
            entry["warning_codes"] = [code_of(warning) for warning in entry["warnings"]]
            stream.write("," * (number > 1) + "\n" + json.dumps(entry, allow_nan=False))
        stream.write("\n]}\n")
    target.remove_stale()
    return Exported((path, *target.written), tuple(writer.warnings))


def check_formats(formats: Iterable[str] | str) -> set[str]:
    """The formats meant, so that a slip can be refused before a long extraction."""
    words = [formats] if isinstance(formats, str) else formats
    chosen = {name.strip().lower() for word in words for name in word.split(",")}
    for name in sorted(chosen - set(FORMATS)):
        raise InputError(f"There is no format '{name}'. {suggestion(name, FORMATS)}")
    return chosen


class _Writer:
    """Writes each bias in every format in turn, so that only one is in memory."""

    def __init__(
        self, results: Results, target: ResultFolder, formats: set[str], stack: ExitStack
    ) -> None:
        self.results = results
        self.target = target
        self.formats = formats
        self.warnings: list[str] = []
        self.csv: TextIO | None = None
        if "csv" in formats:
            self.csv = stack.enter_context(replacing(target.claim("results", ".csv"), "utf-8-sig"))
            self.further_columns = results_csv.further_columns(results)
            self.csv.write(results_csv.header(self.further_columns) + "\n")

    def write(self, number: int, point: PointResult) -> tuple[list[str], list[str]]:
        """The names of this bias's own files, and any problems with them."""
        first = len(self.target.written)
        problems = list[str]()
        if self.csv:
            self.csv.write(results_csv.rows(self.results, number, point, self.further_columns))
        if point.sparams is None:
            if point.noise is not None and self.formats - {"csv", "elements"}:
                problems.append(
                    NOT_EXPORTED("There are no S-parameters, so no network file was written.")
                )
        else:
            self._networks(number, point)
            if "spice" in self.formats:
                problems += self._spice(number, point)
        where = f"Bias {number}: " * (len(self.results.points) > 1)
        self.warnings += [prefixed(where, problem) for problem in problems]
        return [path.name for path in self.target.written[first:]], problems

    def _networks(self, number: int, point: PointResult) -> None:
        assert point.sparams is not None
        for suffix, version in (kind for name, kind in _TOUCHSTONE.items() if name in self.formats):
            path = self.target.claim(self._stem(number, point), suffix)
            comments = [signature(path), *self._about(), *_about_point(point)]
            write_touchstone(path, point.sparams, point.noise, version=version, comments=comments)

    def _spice(self, number: int, point: PointResult) -> list[str]:
        stem = self._stem(number, point)
        netlist, problems = subcircuit(point, stem, self._common)
        self._write_netlist(stem, netlist, _about_point(point), problems)
        return problems

    def _write_netlist(
        self, stem: str, netlist: str | None, about: Iterable[str], problems: Iterable[str]
    ) -> None:
        if netlist:
            path = self.target.claim(stem, ".cir")
            comments = [signature(path), *self._about(), *about, *_as_comments(problems)]
            with replacing(path, "ascii") as stream:
                stream.write(comment_lines(comments, "*") + netlist)

    def write_whole_sweep(self) -> None:
        """The files that hold every bias, and are not in the order of measurement."""
        if "mdif" in self.formats:
            self._mdif()
        if "elements" in self.formats:
            with replacing(self.target.claim("elements", ".csv"), "utf-8-sig") as stream:
                stream.write(elements_csv(self.results))
        if "spice-sweep" in self.formats:
            stem = f"{safe_stem(self.results.device)}_sweep"
            netlist, problems = sweep_subcircuit(self.results.points, stem, self._common)
            self._write_netlist(stem, netlist, (), problems)
            self.warnings += problems

    def _mdif(self) -> None:
        blocks, problems = mdif_blocks(self.results.points)
        self.warnings += problems
        if not blocks:
            return
        path = self.target.claim("results", ".mdf")
        with replacing(path, "ascii") as stream:
            stream.write(comment_lines([signature(path), *self._about(), *_as_comments(problems)]))
            for variables, position in blocks:
                point = self.results.points[position]
                assert point.sparams is not None
                stream.write(comment_lines(_about_point(point)))
                stream.write(mdif_block(point.sparams, point.noise, variables))

    @property
    def _common(self) -> str:
        return self.results.options.get("common", "source")

    def _stem(self, number: int, point: PointResult) -> str:
        """The device's name; in a sweep, also a number that sorts in order, and the voltages."""
        stem = safe_stem(self.results.device)
        count = len(self.results.points)
        if count == 1:
            return stem
        bias = point.bias
        known = bias_values(bias)
        volts = {"vgs": bias.vgs_setpoint_v, "vds": bias.vds_setpoint_v}
        volts = {n: known.get(f"{n}_v") if v is None else v for n, v in volts.items()}
        label = "".join(f"_{name}{v:.4g}" for name, v in volts.items() if v is not None)
        return f"{stem}_{number:0{max(3, len(str(count)))}}{label}"

    def _about(self) -> Iterator[str]:
        yield f"Device: {self.results.device}"
        yield f"Method: {self.results.method}. At the mounting planes."
        if self._common != "source":
            yield f"Common {self._common}."
        if self.results.simulated:
            yield "SIMULATED data, not a measurement."


def _as_comments(problems: Iterable[str]) -> list[str]:
    return [line for problem in problems for line in wrap(f"Warning: {problem}", _COMMENT_WIDTH)]


def _about_point(point: PointResult) -> Iterator[str]:
    if point.name:
        yield f"Point: {point.name}"
    if bias := bias_values(point.bias):
        yield "Bias: " + ", ".join(f"{name} = {value:.6g}" for name, value in bias.items())
    if point.noise is not None:
        freq_hz = point.noise.freq_hz
        for marks, meaning in (
            (point.extrapolated, "Extrapolated"),
            (~np.isfinite(point.noise.nfmin_db), "Noise undetermined, and left out,"),
        ):
            marked = [] if marks is None else [f"{f / 1e9:.6g}" for f in freq_hz[marks]]
            for first in range(0, len(marked), 12):
                yield f"{meaning} at (GHz): {' '.join(marked[first : first + 12])}"
    yield from (f"Warning: {warning}" for warning in point.warnings)
