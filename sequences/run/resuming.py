"""Whether a run may be continued: its recipe, bench and calibration must still match."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from labnoise.calibration.record import Calibration, Needs
from labnoise.errors import InputError
from labnoise.sequences.bench import Bench
from labnoise.sequences.calibrate.saved import load_calibration, review
from labnoise.sequences.config.bench_file import parse_bench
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
