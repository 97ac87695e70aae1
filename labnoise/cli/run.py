"""`labnoise run` and `labnoise resume`."""

from __future__ import annotations

import json as json_format
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from labnoise.cli.show import print_summary
from labnoise.errors import ExtractionError, InputError
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sequences.hints import command
from labnoise.station import running
from labnoise.station.dry_run import estimate_run
from labnoise.station.next_part import measure_lot
from labnoise.station.output import printed_without_blocking
from labnoise.station.session import Interaction
from labnoise.store import Run, require_new


def run(
    recipe: Path,
    *,
    bench: Path,
    out: Path | None = None,
    device: str | None = None,
    lot: bool = False,
    yes: bool = False,
    ask_mount: bool = False,
    dry_run: bool = False,
    json: bool = False,
    remote: bool = False,
) -> None:
    """Measure a recipe, store it and extract it, calibrating the bench first if need be.

    Parameters
    ----------
    recipe
        The recipe file.
    bench
        The bench file.
    out
        The new run's .h5 file. An existing one is never overwritten.
    device
        The name of this part, in place of the one in the recipe.
    lot
        Measure one part after another, into the folder --out. --device names the first.
    yes
        Start without asking. On a real bench, work for a person's hands is still waited for.
    ask_mount
        With --yes, still ask for the transistor to be mounted.
    dry_run
        Check every limit and range, and estimate time and disk. Nothing moves.
    json
        Print progress as one JSON object per line.
    remote
        Wait for prompts to be answered on the operator's page, not at the terminal.
    """
    if lot and (json or remote):
        raise InputError("--lot asks at the terminal, so it takes neither --json nor --remote.")
    if out is not None and not lot:
        require_new(out)
    file = load_bench(bench)
    recipe_file = load_recipe(recipe)
    plan = running.plan_for(recipe_file, file, device)
    if dry_run:
        estimate = estimate_run(plan, file, out)
        words = [*(f"Warning: {note}" for note in estimate.warnings), estimate.describe()]
        print(json_format.dumps(asdict(estimate)) if json else "\n".join(words))
        return
    if out is None:
        what, example = ("lot's folder", "wafer7") if lot else ("run's file", "run.h5")
        raise InputError(f"Give the {what} with --out, as in --out {example}.")
    interaction = Interaction(
        yes=yes, ask_mount=ask_mount, remote=remote, as_json=json, is_command=True
    )
    if lot:
        failed = measure_lot(recipe_file, file, out, device, interaction, _print_summary)
        _end_lot(out, failed)
        return
    running.run(plan, file, out, interaction)
    if not json:
        _print_summary(out)


def resume(
    path: Annotated[Path, Parameter(name="RUN")],
    /,
    *,
    yes: bool = False,
    ask_mount: bool = False,
    trust: bool = False,
    json: bool = False,
    remote: bool = False,
) -> None:
    """Switch the bias off, then continue an interrupted run. No finished point is repeated.

    Parameters
    ----------
    path
        The run's .h5 file.
    yes
        Continue without asking. On a real bench, work for a person's hands is still waited for.
    ask_mount
        With --yes, still ask for the transistor to be mounted.
    trust
        For a run that you did not begin here: allow all that it would load, contact and write.
    json
        Print progress as one JSON object per line.
    remote
        Wait for prompts to be answered on the operator's page, not at the terminal.
    """
    interaction = Interaction(
        yes=yes, ask_mount=ask_mount, remote=remote, as_json=json, is_command=True
    )
    running.resume(path, interaction, trust=trust)
    if not json:
        _print_summary(path)


def _end_lot(folder: Path, failed: list[Path]) -> None:
    if any(folder.glob("*.h5")):
        print(f"To compare the parts: {command('lot', folder)}")
    if failed:
        raise ExtractionError(f"These runs did not finish well: {', '.join(map(str, failed))}.")


def _print_summary(path: Path) -> None:
    with printed_without_blocking():
        print_summary(Run(path))
