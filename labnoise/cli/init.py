"""`labnoise init`."""

from __future__ import annotations

import os
from pathlib import Path

from labnoise.errors import InputError
from labnoise.sequences.hints import command
from labnoise.station.starters import (
    ENR_TABLE,
    RECIPES,
    TYPICAL_BENCHES,
    TypicalBench,
    starter_text,
    typical_bench,
)

_USUAL: TypicalBench = "automatic"
_WIRING = "wiring.html"


def init(folder: Path = Path(), *, bench: TypicalBench = _USUAL) -> None:
    """Write a simulated bench and two recipes that run as they are. Nothing is overwritten.

    Parameters
    ----------
    folder
        Where to write them. It is made if need be.
    bench
        Which typical bench. wiring.html shows how it is connected, and lists its parts.
    """
    from labnoise.web.wiring import wiring_document

    written = write_examples(folder, bench)
    if not os.path.lexists(folder / _WIRING):
        (folder / _WIRING).write_text(wiring_document(typical_bench(bench).config), "utf-8")
        written.append(_WIRING)
    single = folder / "single.toml"
    out = folder / "single.h5"
    print(f"Wrote {', '.join(written)} in {folder}. Try:")
    print(f"  {command('run', single, '--bench', folder / 'bench.toml', '--out', out, '--yes')}")
    print(f"  {command('serve', folder)}")
    print("The typical benches, for --bench:")
    for kind, description in TYPICAL_BENCHES.items():
        print(f"  {'*' if kind == bench else ' '} {kind:<11}{description}")


def write_examples(folder: Path, bench: TypicalBench = _USUAL) -> list[str]:
    """Returns the names of the files."""
    sources = {"bench.toml": f"{bench}.toml"} | {name: name for name in (*RECIPES, ENR_TABLE)}
    if taken := [name for name in sources if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder} already has {', '.join(taken)}, so nothing was written. "
            "Choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in sources.items():
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(starter_text(source))
    return list(sources)
