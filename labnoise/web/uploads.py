"""Files that a browser brings in. None replaces a file, and none can be a program."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from starlette.concurrency import run_in_threadpool

from labnoise.errors import InputError
from labnoise.formats import limits
from labnoise.formats.toml import read_toml_text
from labnoise.sequences.run.resuming import is_complete
from labnoise.store import Run
from labnoise.store.hdf import OtherKindError
from labnoise.web.folder import DATA_SUFFIXES, Folder, kind_of
from labnoise.web.forms.checking import check

SUFFIXES = (*DATA_SUFFIXES, ".toml", ".h5")


async def receive(folder: Folder, into: str, name: str, chunks: AsyncIterator[bytes]) -> Path:
    """Store one file in the subfolder `into`, which is made if need be. Raises InputError."""
    suffix = PurePosixPath(name).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{name}: the page takes only these kinds of file: {' '.join(SUFFIXES)}")
    path = folder.new_file(folder.subfolder(into), name[: -len(suffix)], suffix)
    most_bytes = limits.MAX_TOML_BYTES if suffix == ".toml" else limits.MAX_FILE_BYTES
    with folder.creating(path) as draft:
        with draft.open("xb") as file:
            async for chunk in chunks:
                if file.tell() + len(chunk) > most_bytes:
                    raise InputError(f"{name} is larger than the limit of {most_bytes >> 20} MB.")
                await run_in_threadpool(file.write, chunk)
        try:
            await run_in_threadpool(_require_harmless, folder, draft, path)
        except InputError as error:
            raise InputError(str(error).replace(str(draft), path.name)) from None
    return path


def _require_harmless(folder: Folder, draft: Path, path: Path) -> None:
    """A TOML file is held to the rules of a form. So is the bench in a run that could resume."""
    if path.suffix == ".toml":
        text = read_toml_text(draft)
        if (kind := kind_of(text)) is None:
            raise InputError(f"{path.name} is not a bench, a recipe or a manifest.")
        check(kind, text, path, folder, before={}).require_no_mistake(path.name)
    elif path.suffix == ".h5":
        with suppress(OtherKindError):  # a calibration
            run = Run(draft)
            if run.info.bench_text and not is_complete(run):
                found = check("bench", run.info.bench_text, path, folder, before={})
                found.require_no_mistake(f"The bench in the unfinished run {path.name}")
