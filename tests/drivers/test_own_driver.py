"""The guide's example, installed as a distribution of its own."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from labnoise.drivers.config import InstrumentsConfig
from labnoise.drivers.rack import Rack
from labnoise.errors import InputError
from tests.drivers.benches import PORTS, lan
from tests.drivers.canned import StoppedClock, serving

GUIDE = Path(__file__).parents[2] / "docs" / "writing-a-driver.md"


@pytest.fixture
def module(tmp_path, monkeypatch):
    code, project = re.findall(r"```\w+\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)
    ((group, points),) = tomllib.loads(project)["project"]["entry-points"].items()
    info = tmp_path / "acme_switch-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-switch\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    (tmp_path / "acme_switch.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "acme_switch.py"
    sys.modules.pop("acme_switch", None)


def rack(**loads):
    tables = {"vna": {"model": "pna"}, "receiver": {"model": "hp8970b"}, "visa_library": "@py"}
    config = InstrumentsConfig(**tables, loads={"model": "acme-sw4", "ports": PORTS, **loads})
    return Rack(config, StoppedClock(), None)


def test_a_labs_own_switch_is_found_by_its_model_name_and_driven(module):
    heard = []
    replies = {b"*IDN?": b"Acme,SW4,7,1.0\n", b"SYST:ERR?": b'0,"No error"\n', b"PATH?": b"2\n"}
    with (
        serving(lambda line: heard.append(line) or replies.get(line)) as port,
        rack(**lan(port), options={"command": "ROUT"}) as bench,
    ):
        bench.loads.select("r10")
        assert bench.loads.position() == "r10"
    assert b"ROUT 2" in heard


def test_a_labs_models_are_suggested_too(module):
    with pytest.raises(InputError, match="Did you mean 'acme-sw4'"):
        rack(model="acme-sw")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("labnoise.drivers.switch", "no_such_module", "cannot be loaded: ModuleNotFoundError"),
        ("def drive", "def move", "lacks drive"),
        ("(BaseSwitch, ScpiDriver)", "", "not a subclass"),
    ],
)
def test_a_broken_package_is_explained(module, old, new, complaint):
    module.write_text(module.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        rack()
