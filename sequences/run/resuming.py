"""Whether a run may be continued: its recipe, bench and calibration must still match."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from labnoise.calibration.record import Calibration, Needs
from labnoise.errors import InputError
from labnoise.sequences.bench import Bench
from labnoise.sequences.calibrate.saved import load_calibration, review
from labnoise.sequences.config.bench_file import BenchFile, load_bench, parse_bench
from labnoise.sequences.config.recipe import RecipeFile, load_recipe, parse_recipe
from labnoise.sequences.run.progress import points_to_repeat
from labnoise.store import Run, RunWriter


def is_complete(run: Run) -> bool:
    """Whether `resume` has nothing to do: no point is missing, damaged, skipped or suspect."""
    if run.status.state != "finished":
        return False
    with RunWriter.resume(run.path) as checked:  # which also merges any parts that are left
        if checked.damaged or checked.points_done < checked.info.points_total:
            return False
        imported = not checked.info.recipe_text
        return imported or not points_to_repeat(checked)


def original_bench(run: Run) -> BenchFile:
    """The bench as it was when the run began."""
    if not run.info.bench_text:
        raise InputError(f"{run.path} was not measured by 'labnoise run', so it cannot be resumed.")
    return parse_bench(run.info.bench_text, _located(run, run.info.bench_path))


def present_bench(run: Run) -> BenchFile:
    """The bench file as it is now, since an address may have changed; else the run's copy."""
    original = original_bench(run)
    return load_bench(original.path) if original.path.exists() else original


def present_recipe(run: Run) -> RecipeFile:
    """The recipe, if it still asks for the same measurement."""
    original = parse_recipe(run.info.recipe_text, _located(run, run.info.recipe_path))
    if not original.path.exists():
        # A run may have come from anybody: a command that is only in its copy is never run.
        recipe = original.recipe.model_copy(update={"notify": None})
        return RecipeFile(recipe, original.path, original.text)
    present = load_recipe(original.path)
    then, now = (file.recipe.model_dump(exclude={"notify"}) for file in (original, present))
    require_same(run, present.path, then, now)
    return present


def require_same_bench(bench: Bench, run: Run) -> None:
    """Raises InputError if an instrument, or a setting that affects its readings, has changed."""
    then = parse_bench(run.info.bench_text, run.path).config.measuring_settings()
    require_same(run, bench.file.path, then, bench.config.measuring_settings())
    for name, identity in bench.identities().items():
        was = run.info.instruments.get(name)
        if was != identity and not name.startswith("thermometer"):
            raise InputError(
                f"The {name} is now '{identity}', but {run.path} was measured with '{was}'. "
                "Put that one back, or start a new run."
            )


def require_same_calibration(
    bench: Bench, run: Run, calibration: Calibration, needs: Needs
) -> list[str]:
    """Raises InputError on a mismatch; returns what to warn of."""
    saved = load_calibration(bench.file)
    if saved is not None and saved.fingerprint != calibration.fingerprint:
        raise InputError(
            f"The bench was calibrated again ({saved.date}), but {run.path} was measured with "
            f"the calibration of {calibration.date}. Start a new run; or, if nothing on the "
            "bench has moved, take the newer calibration file away while you resume."
        )
    return review(bench.file, calibration, needs, bench.clock.time(), resuming=True)


def _located(run: Run, recorded: str) -> Path:
    """A file of the run's, which goes with it if the folder has been moved or copied."""
    with suppress(ValueError, KeyError):  # on Windows, two drives have no relative path
        first_folder = Path(run.info.details["run_path"]).parent
        beside = run.path.resolve().parent / os.path.relpath(recorded, first_folder)
        if beside.exists():
            return beside.resolve()
    return Path(recorded)


def require_same(run: Run, path: Path, then: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Raises InputError, naming the keys, if the file at `path` had other tables at the start."""
    if changed := list(_differences(then, now, "")):
        raise InputError(
            f"{path} has changed since {run.path} began: {'; '.join(changed[:5])}. "
            "Change it back, or start a new run."
        )


def _differences(then: Any, now: Any, key: str) -> Iterator[str]:
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        for name in {**then, **now}:
            yield from _differences(then.get(name), now.get(name), f"{key}.{name}".lstrip("."))
    elif then != now:
        simple = all(isinstance(value, str | int | float) for value in (then, now))
        yield f"{key} was {then}, and is now {now}" if simple else f"{key} differs"
