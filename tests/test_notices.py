import re
import runpy
from collections import Counter
from pathlib import Path

from labnoise import load, notices

KINDS = [kind for kinds in notices.areas().values() for kind in kinds]


def test_each_code_is_plain_and_has_one_meaning():
    assert [code for code, count in Counter(k.code for k in set(KINDS)).items() if count > 1] == []
    assert [k.code for k in KINDS if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", k.code)] == []


def test_the_manual_explains_every_code():
    script = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "make_warnings.py"))
    is_current = script["PAGE"].read_text(encoding="utf-8") == script["page"]()
    assert is_current, "docs/warnings.md is out of date. Run: python docs/make_warnings.py"


def test_a_warning_about_a_file_keeps_its_code_behind_the_line_number(tmp_path):
    path = tmp_path / "part.s2p"
    path.write_text("# GHz S MA R 50\n1 .9 0 3 0 .1 0 .5 0\n1 .9 0 3 0 .1 0 .5 0\n", "utf-8")
    (warning,) = load(path).warnings
    assert warning.startswith(f"{path}, line 3: ")
    assert notices.code_of(warning) == "frequencies-tidied"
