"""A warning is a sentence for people that carries a stable code for programs."""

from __future__ import annotations

from dataclasses import dataclass

UNCODED = "other"  # text from a user's own script, or stored before warnings had codes


class Notice(str):
    """A warning's text, with its `code`. It is a string in every other way."""

    code: str

    def __new__(cls, text: str, code: str = UNCODED) -> Notice:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice


@dataclass(frozen=True)
class WarningKind:
    """One kind of warning. Call it with the particulars to get the warning itself.

    `code` never changes once released. `meaning` and `remedy` are the manual's entry for it.
    `doubtful` says that a result with this warning may lie outside its error bars.

    >>> spike = WarningKind("spike", "A reading was left out.", "Shield the bench.")
    >>> code_of(spike("The reading at 2.4 GHz was left out."))
    'spike'
    """

    code: str
    meaning: str
    remedy: str
    doubtful: bool = False

    def __call__(self, text: str) -> Notice:
        return Notice(text, self.code)


OTHER = WarningKind(
    UNCODED,
    "A warning with no code of its own: it came from your script, or from a file stored before "
    "warnings had codes. labnoise cannot tell whether it is harmless.",
    "Read its text. For a stored result, extract again.",
    doubtful=True,
)


def code_of(warning: str) -> str:
    return warning.code if isinstance(warning, Notice) else UNCODED


def prefixed(prefix: str, warning: str) -> Notice:
    """The same warning after a few more words. Joining strings would lose its code."""
    return Notice(prefix + warning, code_of(warning))
