"""Every kind of warning, one module for each part of labnoise that gives them.

To add a kind, declare it as a constant in one of these modules, and write docs/warnings.md again
with `python -m docs.generate`.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from types import ModuleType

from labnoise.notices.base import UNCODED, Notice, WarningKind, code_of, prefixed

__all__ = [
    "UNCODED",
    "Notice",
    "WarningKind",
    "areas",
    "catalogue",
    "code_of",
    "is_doubtful",
    "prefixed",
]


def areas() -> dict[ModuleType, list[WarningKind]]:
    """Each module of this package, with the kinds that it declares."""
    modules = [
        import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    return {
        module: [value for value in vars(module).values() if isinstance(value, WarningKind)]
        for module in modules
    }


@cache
def catalogue() -> Mapping[str, WarningKind]:
    """Every kind of warning, by its code."""
    return {kind.code: kind for kinds in areas().values() for kind in kinds}


def is_doubtful(warning: str) -> bool:
    """Whether a result with this warning may lie outside its error bars.

    A warning of no known kind counts as doubtful, since nothing says that it is harmless.
    """
    kind = catalogue().get(code_of(warning))
    return kind is None or kind.doubtful
