"""Text for the file formats that allow only ASCII: Touchstone, MDIF and SPICE."""

import codecs
import re
import unicodedata

SPELL_OUT = "labnoise-spell-out"  # for `errors` when a file is opened

_IN_ASCII = {
    **{"×": "x", "±": "+-", "°": " deg", "ß": "ss", "·": "*", "≤": "<=", "≥": ">=", "≈": "~"},
    **{"μ": "u", "Ω": "ohm", "–": "-", "—": "-", "−": "-", "⁄": "/", "ø": "o", "Ø": "O"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L"},
}


def in_ascii(text: str) -> str:
    """The nearest spelling in ASCII. A character that has none becomes "?".

    >>> in_ascii("4×15 µm, Γ ± 0.1, André")
    '4x15 um, Gamma +- 0.1, Andre'
    """
    return "".join(map(_spelt, unicodedata.normalize("NFKD", text)))


def _spelt(character: str) -> str:
    if character.isascii() or character in _IN_ASCII:
        return _IN_ASCII.get(character, character)
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].title() if greek[1] == "CAPITAL" else greek[2].lower()
    return "" if unicodedata.combining(character) else "?"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return in_ascii(error.object[error.start : error.end]), error.end


codecs.register_error(SPELL_OUT, _spell_out)
