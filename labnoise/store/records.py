"""One dataclass as one HDF5 file, written crash-safely."""

import os
from pathlib import Path
from typing import TypeVar

from labnoise.errors import InputError
from labnoise.store import codec, hdf
from labnoise.system import files

T = TypeVar("T")


def save_record(path: str | os.PathLike[str], record: object, kind: str) -> None:
    """Write the dataclass `record`, replacing any file at `path` in one step.

    `kind` names what the file holds, such as "calibration"; it must never change. Fields
    may be bool, int, float, complex, str, Literal, datetime, Path, arrays, dataclasses, tuples or
    lists of one of these, mappings from str to one of these, `Mapping[str, Any]` of JSON
    values, and any of them `| None`. Only field names are stored: a class may be renamed, and
    gain fields that have defaults, and old files still open.
    """
    path = Path(path)
    with files.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    files.write_atomically(path, hdf.image(f"labnoise {kind}", {kind: codec.encode(record)}))


def load_record(path: str | os.PathLike[str], cls: type[T], kind: str) -> T:
    """Read what `save_record` wrote. A missing, damaged or newer file is an InputError."""
    try:
        with Path(path).open("rb") as stream, hdf.reading(stream) as file:
            hdf.require_format(file, f"labnoise {kind}", path)
            return codec.decode(hdf.read(file, kind), cls)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}.") from error
    except hdf.DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a labnoise {kind}: {error}.") from error
