"""The kinds of file that have a form, and how each is checked. No instrument is touched."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from labnoise.errors import InputError, LabnoiseError
from labnoise.formats.manifest_spec import Manifest
from labnoise.formats.specs import TableSpec
from labnoise.formats.toml import LocatedError, parse_toml
from labnoise.sequences.calibrate.example_enr import require_own_enr
from labnoise.sequences.calibrate.inputs import read_given
from labnoise.sequences.config.bench_file import BenchConfig, BenchFile, load_bench
from labnoise.sequences.config.recipe import Recipe, RecipeFile
from labnoise.sequences.run.plan import offline_rack
from labnoise.station import running
from labnoise.station.dry_run import RunEstimate, estimate_run
from labnoise.station.simulated_rack import settings_of
from labnoise.web.folder import Folder, Kind
from labnoise.web.forms.restricted import refusals, tables_in
from labnoise.web.forms.shapes import Keys, table_of

MODELS: dict[Kind, type[BaseModel]] = {"recipe": Recipe, "bench": BenchConfig, "manifest": Manifest}


@dataclass
class Findings:
    """Reasons by key; the empty key is the file as a whole.

    A file with `mistakes` is not saved. One with `obstacles` is, though it cannot be used yet:
    it may be meant for another bench, or name a file that is still to come.
    """

    checked: BaseModel | None = None
    mistakes: dict[Keys, str] = field(default_factory=dict)
    obstacles: dict[Keys, str] = field(default_factory=dict)
    estimate: RunEstimate | None = None

    def require_no_mistake(self, name: str) -> None:
        for keys, reason in self.mistakes.items():
            place = ".".join(map(str, keys))
            raise InputError(f"{name}: {place}: {reason}" if place else reason)


def check(kind: Kind, text: str, path: Path, folder: Folder, before: Mapping[str, Any]) -> Findings:
    """The mistakes in `text`, as the file `path`. `before` is what a text editor put there."""
    found = Findings()
    with _noted_in(found.mistakes):
        checked = parse_toml(text, path.name, MODELS[kind])
        whole = _with_simulation(checked, text, path)
        found.mistakes |= refusals(whole, table_of(MODELS[kind]), before, folder, path.parent)
        found.checked = checked
    return found


def _with_simulation(checked: BaseModel, text: str, path: Path) -> BaseModel:
    """A bench with its `[simulation]` checked too, so that the files named there are seen."""
    if not isinstance(checked, BenchConfig) or checked.simulation is None:
        return checked
    return checked.model_copy(update={"simulation": settings_of(BenchFile(checked, path, text))})


def try_out(found: Findings, text: str, path: Path, bench: Path | None) -> None:
    """Add what would keep a file without mistakes from being used. A recipe is tried on `bench`."""
    if found.checked is None or found.mistakes:
        return
    for keys, table in tables_in(_with_simulation(found.checked, text, path)):
        if isinstance(table, TableSpec) and table.file and not table.path(path.parent).is_file():
            found.obstacles[keys] = f"there is no file {table.file}. Bring it in under Files."
    if found.obstacles:
        return
    with _noted_in(found.obstacles):
        if isinstance(found.checked, BenchConfig):
            file = BenchFile(found.checked, path, text)
            offline_rack(file).close()
            require_own_enr(file, read_given(file).enr)
        elif isinstance(found.checked, Recipe) and bench is not None:
            file = _picked(bench)
            plan = running.plan_for(RecipeFile(found.checked, path, text), file)
            found.estimate = estimate_run(plan, file, None)


def _picked(bench: Path) -> BenchFile:
    """Its mistakes must not be shown at the recipe's keys."""
    try:
        file = load_bench(bench)
        settings_of(file)
    except LocatedError as error:
        raise InputError(str(error)) from error
    return file


@contextmanager
def _noted_in(reasons: dict[Keys, str]) -> Iterator[None]:
    try:
        yield
    except LocatedError as error:
        reasons.update(error.reasons)
    except LabnoiseError as error:
        reasons[()] = str(error)
