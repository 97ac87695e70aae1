import tomllib

import pytest

from labnoise.formats.toml_writing import rewritten

TEXT = """\
# About this file
name = "x"

[bias]        # every Vds with every Vgs
vds_v = 2.0   # volts
vgs_v = { start = -0.8, stop = -0.4, step = 0.1 }  # a range

# [noise]     # not today

[iv]          # optional
vds_v = [
  1,  # the knee
  2,
]
"""


def changed(text=TEXT, **tables):
    data = {
        key: value for key, value in (tomllib.loads(text) | tables).items() if value is not None
    }
    result = rewritten(text, data)
    assert tomllib.loads(result) == data
    return result


def test_unchanged_data_leave_every_character():
    assert changed() == TEXT


def test_a_changed_value_changes_only_itself():
    bias = tomllib.loads(TEXT)["bias"] | {"vds_v": 1.5}
    assert changed(bias=bias) == TEXT.replace("vds_v = 2.0", "vds_v = 1.5")


def test_a_new_key_goes_above_the_comments_that_close_its_table():
    bias = tomllib.loads(TEXT)["bias"] | {"ids_ma": [5, 10]}
    assert "# a range\nids_ma = [5, 10]\n\n# [noise]" in changed(bias=bias)


@pytest.mark.parametrize(
    "tables",
    [
        {"bias": None},
        {"iv": None, "name": None},
        {"iv": {"vds_v": 3}},
        {"bias": {"vds_v": 2.0, "vgs_v": {"start": 0, "stop": 1, "step": 1}}},
        {"bias": [{"vds_v": 2.0, "vgs_v": -0.4}, {"vds_v": 3}]},
        {"simulation": {}, "transcript": 'a "b" \\ #.jsonl', "more": [{"a": {"b": [{"c": 1}]}}]},
    ],
)
def test_no_comment_is_lost_or_doubled(tables):
    result = changed(**tables)
    for line in TEXT.splitlines():
        if comment := line.partition("#")[2]:
            assert result.count(comment) == 1


def test_the_tables_that_stay_keep_their_own_comments():
    text = "".join(f"[[bias]]\nvds_v = {n}  # number {n}\n" for n in (1, 2, 3))
    result = changed(text, bias=[{"vds_v": 1}, {"vds_v": 3}])
    assert "\nvds_v = 3  # number 3" in result
    assert "\n# vds_v = 2  # number 2" in result


def test_dotted_keys_and_tables_out_of_order_can_be_changed():
    text = "[a]\nb.c = 1\n[d]\ne = true\n[a.f]\ng = 2\n"
    changed(text, a={"b": {"c": 5, "h": 6}, "f": {"g": 3}, "i": 7}, d={"e": 1})
