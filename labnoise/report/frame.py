"""What every report shares: its style, its scripts, its verdict first, and one file to hold it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from labnoise.errors import InputError
from labnoise.formats.text import replacing
from labnoise.report import tables, wording
from labnoise.report.section import Section
from labnoise.report.verdict import Verdict
from labnoise.store import is_run


def render_document(
    title: str,
    verdict: Verdict,
    chapters: Mapping[str, Sequence[Section]],
    *,
    subtitle: str = "",
    lead: Sequence[str] = (),
    simulated: bool = False,
) -> str:
    """A self-contained HTML report. The sentences of `lead` stand under the verdict's headline."""
    return template("frame.html").render(
        title=title,
        subtitle=subtitle,
        simulated=simulated,
        verdict=verdict,
        lead=lead,
        chapters=chapters,
    )


def write_html(path: Path, html: str) -> None:
    if path.suffix.lower() not in (".html", ".htm") or is_run(path):
        raise InputError(f"The report's file name must end in .html, and {path} does not.")
    with replacing(path) as stream:
        stream.write(html)


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("labnoise.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        number=wording.number,
        figure_cells=tables.figure_cells,
        version=version("labnoise"),
        style=_static("report.css") + _static("plots.css"),
        script=_static("report.js") + _static("plots.js"),
    )
    return environment.get_template(name)


def _static(name: str) -> str:
    return (files("labnoise.report") / "static" / name).read_text(encoding="utf-8")
