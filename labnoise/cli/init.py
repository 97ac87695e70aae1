"""`labnoise init`."""

from __future__ import annotations

import os
from importlib import resources
from pathlib import Path

from labnoise.errors import InputError
from labnoise.sequences.hints import command

_FILES = ("bench.toml", "single.toml", "sweep.toml", "enr.csv")


def init(folder: Path = Path()) -> None:
    """Write a simulated bench and two recipes that run as they are. Nothing is overwritten.

    Parameters
    ----------
    folder
        Where to write them. It is made if need be.
    """
    write_examples(folder)
    single = folder / "single.toml"
    bench = folder / "bench.toml"
    out = folder / "single.h5"
    print(f"Wrote {', '.join(_FILES)} in {folder}. Try:")
    print(f"  {command('run', single, '--bench', bench, '--out', out, '--yes')}")


def write_examples(folder: Path) -> None:
    if taken := [name for name in _FILES if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder} already has {', '.join(taken)}, so nothing was written. "
            "Choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    templates = resources.files("labnoise.cli") / "templates"
    for name in _FILES:
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write((templates / name).read_text(encoding="utf-8"))
