"""Every key of a bench file, a recipe and a manifest, from the models that check them.

The names and hints are those of the forms on the operator's page.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from docs.generate.markup import table
from labnoise.formats.specs import NetworkSpec
from labnoise.formats.toml_writing import inline
from labnoise.web.forms.checking import MODELS
from labnoise.web.forms.shapes import Key, Named, Shape, Single, Table, TableList, table_of
from labnoise.web.forms.wording import wording_of

INTRODUCTION = """\
# Keys

Every key of a [bench file](#bench-file), a [recipe](#recipe) and a [manifest](#manifest),
with its default. Each table links to the pages that explain its keys.

- **Required** applies only if the table is given. A bipolar transistor's recipe has
  [other names](bench-and-recipes.md#bipolar-transistors), such as `vce_v`, and needs no pinch-off.
- An empty default means that there is none, or that it follows from other keys. Some defaults of
  `[simulation]` also [follow the rest of the bench file](simulator.md#settings).
- Where a key takes a **file**, give the file's name. Or give a table with `file` and any of
  the [options for reading it](files.md#network-files):
  `sparams = { file = "dut.s2p", swap_ports = true }`.
"""
TITLES = {"bench": "Bench file", "recipe": "Recipe", "manifest": "Manifest"}
FILE_OPTIONS = table_of(NetworkSpec).keys

# The pages that explain a table, and the tables inside it. A test looks for each key on them.
EXPLAINED_IN = {
    "bench": ("bench-and-recipes", "instruments"),
    "bench.calibration": ("calibration",),
    "bench.simulation": ("simulator",),
    "bench.uncertainty": ("uncertainty",),
    "recipe": ("bench-and-recipes",),
    "recipe.device": ("files",),
    "manifest": ("files", "bench-model"),
    "manifest.uncertainty": ("uncertainty",),
}


@dataclass(frozen=True)
class Section:
    """One table of a file. `path` starts with the kind of file; `header` is as TOML writes it."""

    path: tuple[str, ...]
    header: str
    keys: dict[str, Key]

    @property
    def pages(self) -> tuple[str, ...]:
        return EXPLAINED_IN.get(".".join(self.path[:2]), EXPLAINED_IN[self.path[0]])


def sections(kind: str) -> Iterator[Section]:
    return _sections(table_of(MODELS[kind]), (kind,), "")


def _sections(shape: Table, path: tuple[str, ...], header: str) -> Iterator[Section]:
    keys = _own_keys(shape)
    yield Section(path, header, keys)
    for name, key in keys.items():
        inner = _innermost(key.shape)
        if isinstance(inner, Table) and _own_keys(inner):
            dotted = f"{header.strip('[]')}.{name}".lstrip(".")
            dotted += ".NAME" * isinstance(key.shape, Named)
            inner_header = f"[[{dotted}]]" if isinstance(key.shape, TableList) else f"[{dotted}]"
            yield from _sections(inner, (*path, name), inner_header)


def _own_keys(shape: Table) -> dict[str, Key]:
    """Without the options that every file takes."""
    options = FILE_OPTIONS if shape.names_file else {}
    return {
        name: key
        for name, key in shape.keys.items()
        if name not in options or key.shape != options[name].shape
    }


def _innermost(shape: Shape) -> Single | Table:
    if isinstance(shape, TableList):
        return _innermost(shape.item)
    return _innermost(shape.entry) if isinstance(shape, Named) else shape


def page() -> str:
    parts = [INTRODUCTION.strip()]
    earlier: list[Section] = []
    for kind, title in TITLES.items():
        parts.append(f"## {title}")
        for section in sections(kind):
            if section.header:
                parts.append(f"### `{section.header}`")
            twin = next((one for one in earlier if one.keys == section.keys), None)
            if twin:
                parts.append(f"As `{twin.header}` in a {TITLES[twin.path[0]].lower()}.")
                continue
            earlier.append(section)
            links = (f"[{name.replace('-', ' ')}]({name}.md)" for name in section.pages)
            parts.append(f"Explained in: {', '.join(links)}.")
            parts.append(table(("Key", "What it is", "Takes", "Default"), _rows(section)))
    return "\n\n".join(parts)


def _rows(section: Section) -> Iterator[tuple[str, ...]]:
    heading = ".".join(section.path[1:]) or section.path[0]
    for name, key in section.keys.items():
        wording = wording_of(heading, name)
        default = "Required" if key.required else _value(key.default)
        yield f"`{name}`", wording.label, _takes(key.shape, wording.unit), default


def _takes(shape: Shape, unit: str) -> str:
    if isinstance(shape, TableList):
        return f"{_takes(shape.item, unit)}, or several"
    if isinstance(shape, Named):
        return "Entries by name"
    if isinstance(shape, Table):
        return ", ".join(["A file" if shape.names_file else "A table", *map(_value, shape.words)])
    if shape.kind == "choice":
        return ", ".join(map(_value, shape.choices))
    return unit or {"text": "Text", "words": "A list of words", "numbers": "Numbers"}.get(
        shape.kind, ""
    )


def _value(value: Any) -> str:
    if value is None or isinstance(value, BaseModel) or value in ((), [], {}, ""):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{inline(value)}`"
