import re
from collections import Counter

from labnoise import load, notices

KINDS = [kind for kinds in notices.areas().values() for kind in kinds]


def test_each_code_is_plain_and_has_one_meaning():
    assert [code for code, count in Counter(k.code for k in set(KINDS)).items() if count > 1] == []
    assert [k.code for k in KINDS if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", k.code)] == []


def test_a_warning_about_a_file_keeps_its_code_behind_the_line_number(tmp_path):
    path = tmp_path / "part.s2p"
    path.write_text("# GHz S MA R 50\n1 .9 0 3 0 .1 0 .5 0\n1 .9 0 3 0 .1 0 .5 0\n", "utf-8")
    (warning,) = load(path).warnings
    assert warning.startswith(f"{path}, line 3: ")
    assert notices.code_of(warning) == "frequencies-tidied"
