"""The page's templates, and the helpers that they can call."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

import jinja2

from labnoise.report import wording
from labnoise.store.summary import describe_duration
from labnoise.web.drawing import drawing
from labnoise.web.forms.typed_values import show

_JUST_NOW_S = 120
_DAY_S = 86400


def environment() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(drawing=drawing, wording=wording)
    templates.filters.update(duration=describe_duration, when=_when, age=_age, numbers=show)
    return templates


def _when(time: datetime | float) -> str:
    moment = time if isinstance(time, datetime) else datetime.fromtimestamp(time)
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def _age(seconds: float) -> str:
    days = seconds / _DAY_S
    if seconds < _JUST_NOW_S:
        return "just now"
    return f"{days:.0f} days ago" if days >= 2 else f"{describe_duration(seconds)} ago"
