"""Markdown tables, and docstrings as Markdown."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Sequence

_PARAMETERS = "Parameters\n----------\n"


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [_row(heading), "|" + "---|" * len(heading), *map(_row, rows)]
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    escaped = (" ".join(cell.split()).replace("|", "\\|") for cell in cells)
    return f"| {' | '.join(escaped)} |"


def split_docstring(docstring: str | None) -> tuple[str, dict[str, str]]:
    """The prose as Markdown, and what a NumPy-style Parameters section says of each name."""
    prose, _, section = inspect.cleandoc(docstring or "").partition(_PARAMETERS)
    entries = re.findall(r"^(\w.*)\n((?: +.*\n?)+)", section, re.MULTILINE)
    meanings = {
        name: " ".join(text.split()) for names, text in entries for name in names.split(", ")
    }
    paragraphs = map(_paragraph, prose.strip().split("\n\n"))
    return "\n\n".join(paragraphs), meanings


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if text.startswith(" "):
        return f"```text\n{textwrap.dedent(text)}\n```"
    return text
