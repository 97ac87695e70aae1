"""Every kind of warning, one module for each part of labnoise that gives them."""

from labnoise.notices.base import UNCODED, Notice, WarningKind, code_of, prefixed

__all__ = ["UNCODED", "Notice", "WarningKind", "code_of", "prefixed"]
