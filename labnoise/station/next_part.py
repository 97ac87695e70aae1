"""Measuring a lot at the terminal: one recipe, one part after another."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from labnoise.errors import ExtractionError, InputError, SafetyError, Stop
from labnoise.formats.folder import safe_stem
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import RecipeFile
from labnoise.sequences.control import POLL_S
from labnoise.sequences.run.pending import read_pending
from labnoise.station import keyboard, running
from labnoise.station.opening import Station
from labnoise.station.part_names import next_part_name
from labnoise.station.session import BIAS_OFF_REASON, Interaction
from labnoise.store.parts import parts_folder

_LAST_WORDS = ("done", "q", "quit", "exit")


def measure_lot(
    recipe: RecipeFile,
    bench: BenchFile,
    folder: Path,
    first: str | None,
    interaction: Interaction,
    on_run: Callable[[Path], None],
) -> list[Path]:
    """Measure parts into `folder` until the operator has no more. Returns those that failed.

    The bench stays locked throughout. Every run ends with the bias off, and every run asks for
    its transistor, even with `yes`. A faulty part does not end the lot, but a faulty bench does.
    """
    if folder.is_file() or folder.suffix.lower() == ".h5":
        raise InputError(f"With --lot, --out is a folder for the parts' runs, and {folder} is not.")
    interaction = replace(interaction, ask_mount=True)
    failed = []
    confirmed = False
    with Station(bench, folder) as station:
        name = first or _ask_name(station, "Name of the first part", "")
        while name is not None:
            out = _free_path(folder, name)
            plan = running.plan_for(recipe, bench, name)
            try:
                running.run(plan, bench, out, interaction, station, confirmed=confirmed)
            except (SafetyError, ExtractionError) as error:
                print(f"{name} FAILED: {error}", flush=True)
                failed.append(out)
            else:
                on_run(out)
            confirmed = True
            name = _ask_name(station, "The bias is off. Next part", next_part_name(name))
    return failed


def _free_path(folder: Path, name: str) -> Path:
    """A part that is measured again gets another file: A07.h5, then A07_2.h5."""
    stem = safe_stem(name)
    paths = (folder / f"{stem}{f'_{n}' * (n > 1)}.h5" for n in itertools.count(1))
    return next(path for path in paths if not _is_taken(path))


def _is_taken(path: Path) -> bool:
    return os.path.lexists(path) or parts_folder(path).exists() or read_pending(path) is not None


def _ask_name(station: Station, question: str, suggested: str) -> str | None:
    """None when the operator has finished, or the input has ended."""
    usual = f"Enter for {suggested}, another name" if suggested else "a name"
    while True:
        print(f"\n{question}? [{usual}, or 'done']", flush=True)
        try:
            name = _typed_line(station).strip() or suggested
        except EOFError:
            return None
        if name.lower() in _LAST_WORDS:
            return None
        if name and name.isprintable():
            return name


def _typed_line(station: Station) -> str:
    if keyboard.is_redirected():
        return input()
    keys = keyboard.Keyboard()
    while station.is_open:  # `labnoise safe` closes it
        if (line := keys.line(POLL_S)) is not None:
            return line
    raise Stop(BIAS_OFF_REASON)
