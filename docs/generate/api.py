"""The public Python names, from their source: signatures, fields and docstrings."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import labnoise
from docs.generate.markup import split_docstring, table
from labnoise.station.editable_recipe import Recipe
from labnoise.station.open_bench import OpenBench

INTRODUCTION = """\
# Python reference

Every name in `labnoise.__all__`, and the objects that `open_bench` and `load_recipe` return.
[The Python interface](api.md) explains how they work together. A name's ending gives its unit, and
`_u` marks a standard uncertainty. `FloatArray` and `ComplexArray` are NumPy arrays,
with frequency first.
"""
RETURNED = (OpenBench, Recipe)
LINE_LENGTH = 88


def page() -> str:
    public = [getattr(labnoise, name) for name in labnoise.__all__]
    functions = [one for one in public if inspect.isfunction(one)]
    classes = [one for one in public if inspect.isclass(one)]
    errors = [one for one in classes if issubclass(one, BaseException)]
    others = sorted({*classes, *RETURNED} - {*errors}, key=lambda one: one.__name__)
    parts = [INTRODUCTION.strip(), "## Functions"]
    for function in functions:
        parts += _function(_definition(function))
    parts.append("## Classes")
    for one in others:
        parts += _class(one)
    rows = [(f"`{e.__name__}`", f"`{e.__bases__[0].__name__}`", e.__doc__) for e in errors]
    parts += ["## Exceptions", table(("Name", "Is a", "Meaning"), rows)]
    return "\n\n".join(filter(None, parts))


def _definition(thing: Any) -> Any:
    """The syntax tree keeps each annotation as it was written, whatever NumPy calls it."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _function(node: ast.FunctionDef) -> Iterator[str]:
    prose, meanings = split_docstring(ast.get_docstring(node))
    signature = f"labnoise.{node.name}({_arguments(node)}) -> {ast.unparse(node.returns)}"
    yield f"### {node.name}"
    yield f"```text\n{textwrap.fill(signature, LINE_LENGTH, subsequent_indent='    ')}\n```"
    yield prose
    if meanings:
        yield table(("Argument", "Meaning"), [(f"`{n}`", text) for n, text in meanings.items()])


def _arguments(node: ast.FunctionDef) -> str:
    for argument in ast.walk(node.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return ast.unparse(node.args).removeprefix("self").removeprefix(", ")


def _class(one: type) -> Iterator[str]:
    node = _definition(one)
    prose, meanings = split_docstring(ast.get_docstring(node))
    yield f"### {node.name}"
    yield prose
    if fields := _fields(one, node, meanings):
        has_notes = any(row[-1] for row in fields)
        width = 4 if has_notes else 3
        yield table(("Field", "Type", "Default", "Note")[:width], [row[:width] for row in fields])
    methods = [item for item in node.body if isinstance(item, ast.FunctionDef)]
    if members := [_member(item) for item in methods if not item.name.startswith("_")]:
        yield table(("Method or property", "Meaning"), members)


def _fields(one: type, node: ast.ClassDef, meanings: dict[str, str]) -> list[tuple[str, ...]]:
    """A field's note is from the class's docstring, or else the comment on its line."""
    if one is labnoise.ErrorSizes:
        return []  # they are the keys of [uncertainty], which keys.md lists
    lines = inspect.getsource(one).splitlines()
    rows = []
    for item in node.body:
        if isinstance(item, ast.AnnAssign) and not item.target.id.startswith("_"):
            name = item.target.id
            comment = lines[item.end_lineno - 1].partition("  # ")[2]
            kind = f"`{ast.unparse(item.annotation)}`".replace(" | ", "` or `")
            rows.append((f"`{name}`", kind, _default(item.value), meanings.get(name, comment)))
    return rows


def _default(value: ast.expr | None) -> str:
    if value is None:
        return "Required"
    if isinstance(value, ast.Call) and ast.unparse(value.func) == "field":
        given = {keyword.arg: ast.unparse(keyword.value) for keyword in value.keywords}
        if "default_factory" in given:
            return f"`{given['default_factory']}()`"
        return f"`{given['default']}`" if "default" in given else "Required"
    return f"`{ast.unparse(value)}`"


def _member(node: ast.FunctionDef) -> tuple[str, str]:
    is_property = any("property" in ast.unparse(one) for one in node.decorator_list)
    call = "" if is_property else f"({_arguments(node).removeprefix('cls, ')})"
    prose, _ = split_docstring(ast.get_docstring(node))
    without_example = prose.partition("```pycon")[0]
    return f"`{node.name}{call}`", re.sub(r"```(text)?", "`", without_example)
