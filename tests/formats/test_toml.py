from typing import Literal

import pytest

from labnoise.errors import InputError
from labnoise.formats.specs import NetworkSpec, UncertaintySpec
from labnoise.formats.toml import Strict, load_toml, parse_toml
from labnoise.measurement import ErrorSizes
from tests.formats.samples import SAVED_AS


class Step(Strict):
    vds_v: float
    order: Literal["rising", "falling"] = "rising"
    fixture: NetworkSpec | None = None


class Plan(Strict):
    notes: str = ""
    step: tuple[Step, ...] = ()
    uncertainty: UncertaintySpec = UncertaintySpec()


TEXT = """# at 25 °C
[[step]]
vds_v = 2

[[step]]
vds_v = 3.5
order = "falling"

[uncertainty]
enr_db = 0.1
"""


@pytest.mark.parametrize("how", [how for how in SAVED_AS if how != "comments"])
def test_toml_reads_the_same_however_it_was_saved(write, how):
    plan = load_toml(write("a.toml", SAVED_AS[how](TEXT)), Plan)
    assert plan.step == (Step(vds_v=2), Step(vds_v=3.5, order="falling"))
    assert plan.uncertainty.sizes() == ErrorSizes(enr_db=0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("vds_v = 3.5", "vds = 3.5", r"line 6: step\[2\].vds: unknown key. Did you mean 'vds_v'"),
        ("[uncertainty]", "[uncertanty]", "line 9: .* Did you mean 'uncertainty'"),
        ("vds_v = 3.5\n", "", r"line 5: step\[2\].vds_v: this key is required"),
        ('"falling"', '"faling"', "line 7: .* Did you mean 'falling'"),
        ("3.5", "nan", "line 6: .* finite"),
        ("3.5", '"inf"', "line 6: .* finite"),
        ("3.5", "true", "line 6: .* not true or false"),
        ("3.5", '"high"', "line 6: .* expected a number, not 'high'"),
        ("3.5", "3,5", "line 6: .* decimal point"),
        ("3.5", "3.5 V", "line 6: .* the key names its unit"),
        ("3.5", "3.5\nvds_v = 4", "line 7: .* twice"),
        ("3.5", "3.5\nVds_V = 4", "line 6: .* twice"),
        ("3.5", '3.5\nfixture = "C:\\data\\k1.s2p"', "line 7: .* 'single quotes'"),
        ("3.5", '3.5\nfixture = { file = "a", swap = true }', "line 7: .* mean 'swap_ports'"),
        ('"falling"', "“falling”", "line 7: .* straight quotes"),
        ("0.1", "-0.1", "line 10: uncertainty.enr_db: expected greater than or equal to 0"),
        ("0.1", "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_explained_by_line_and_key(old, new, message):
    with pytest.raises(InputError, match=f"^plan.toml.*{message}"):
        parse_toml(TEXT.replace(old, new), "plan.toml", Plan)
