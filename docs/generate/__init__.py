"""The manual's pages that are written from the code. `python -m docs.generate` writes them."""

from pathlib import Path

from docs.generate import api, commands, keys, warning_codes

FOLDER = Path(__file__).parents[1]
PAGES = {
    "api-reference.md": api.page,
    "commands.md": commands.page,
    "keys.md": keys.page,
    "warnings.md": warning_codes.page,
}
NOTE = "<!-- Written from the code by `python -m docs.generate`. Do not edit it here. -->"


def text_of(name: str) -> str:
    title, _, text = PAGES[name]().strip().partition("\n\n")
    return f"{title}\n\n{NOTE}\n\n{text}\n"
