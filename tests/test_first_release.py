"""What release 0.1 made public is still there. Anything may be added; nothing may go.

data/surface-0.1.json was listed from that release, and must not be edited. In a signature, `name=`
has a default, and `*` comes before the keyword-only parameters.
"""

import inspect
import json
import operator
import pickle
import re
import typing
from dataclasses import fields
from pathlib import Path

import pytest
from pydantic import BaseModel

import labnoise
from benchmarks.small_bench import write_bench, write_recipe
from labnoise.cli import main
from labnoise.formats.manifest_spec import Manifest
from labnoise.sequences.config.bench_file import BenchConfig
from labnoise.sequences.config.recipe import Recipe
from labnoise.web.app import create_app
from labnoise.web.workspace import Workspace

RELEASED = json.loads((Path(__file__).parent / "data" / "surface-0.1.json").read_text("utf-8"))


def missing(released, present):
    """`released` maps the path of a table to its keys."""
    return {f"{path}.{key}" for path, keys in released.items() for key in keys.split()} - present


def json_keys(value, path=""):
    if isinstance(value, list):
        return {path}.union(*(json_keys(item, f"{path}[]") for item in value))
    if isinstance(value, dict):
        return {path}.union(*(json_keys(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def toml_keys(hint, path):
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        inner = [(f.annotation, f"{path}.{f.alias or key}") for key, f in hint.model_fields.items()]
    else:
        inner = [(argument, path) for argument in typing.get_args(hint)]
    return {path}.union(*(toml_keys(*one) for one in inner))


def test_every_call_that_was_valid_still_is():
    for name, signature in RELEASED["python"].items():
        assert name.split(".")[0] in labnoise.__all__
        member = operator.attrgetter(name)(labnoise)
        if not signature:
            continue
        today = inspect.signature(member).parameters
        positional = signature.partition("*")[0].replace("=", "").split()
        by_position = [p.name for p in today.values() if p.kind != p.KEYWORD_ONLY]
        assert by_position[: len(positional)] == positional, name
        words = set(signature.split()) - {"*"}
        assert {word.rstrip("=") for word in words} <= set(today), name
        required = [p for p in today.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        assert {p.name for p in required} <= words, name


def test_a_pickle_that_lacks_the_later_fields_gets_their_defaults():
    for name, signature in RELEASED["python"].items():
        cls = operator.attrgetter(name)(labnoise)
        if hasattr(cls, "__dataclass_fields__"):
            old = object.__new__(cls)
            vars(old).update(dict.fromkeys(re.findall(r"\w+", signature)))
            loaded = pickle.loads(pickle.dumps(old))
            assert [f.name for f in fields(cls) if not hasattr(loaded, f.name)] == [], name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_remains(command, capsys):
    assert main([command, *(["serve"] if command == "sim" else []), "--help"]) == 0
    flags = re.findall(r"--[\w-]+", capsys.readouterr().out)
    assert set(RELEASED["flags"][command].split()) <= set(flags)


def test_every_key_of_a_file_remains():
    files = {"manifest": Manifest, "bench": BenchConfig, "recipe": Recipe}
    present = set().union(*(toml_keys(model, name) for name, model in files.items()))
    assert not missing(RELEASED["toml"], present)


def test_every_route_remains(tmp_path):
    app = create_app(Workspace(tmp_path), "secret")
    while not hasattr(app, "routes"):
        (app,) = filter(callable, vars(app).values())  # inside the guard
    assert set(RELEASED["routes"]) <= {route.path for route in app.routes}


def test_every_json_key_remains(tmp_path, capsys):
    def printed(*words):
        assert main([*map(str, words), "--json"]) == 0
        return capsys.readouterr().out

    bench = write_bench(tmp_path)
    cold_fet = {"pinched_vgs_v": [-1.5, -2.0, -2.5], "forward_ig_ma": [2, 4, 8, 16]}
    recipe = write_recipe(tmp_path, bias={"vgs_v": -0.4}, cold_fet=cold_fet)
    run = tmp_path / "run.h5"
    events = printed("run", recipe, "--bench", bench, "--out", run, "--yes").splitlines()
    labnoise.export(labnoise.extract_from(run), tmp_path / "out")
    results = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))
    present = {
        "run": {key for e in map(json.loads, events) for key in json_keys(e, f".{e['event']}")},
        "dry run": json_keys(json.loads(printed("run", recipe, "--bench", bench, "--dry-run"))),
        "check": json_keys(json.loads(printed("check", "--bench", bench))),
        "show": json_keys(json.loads(printed("show", run, "--at-ghz", 10))),
        "results": json_keys(results),
    }
    for output, released in RELEASED["json"].items():
        assert not missing(released, present[output]), output
    assert set(RELEASED["budget"]) <= set(results["points"][0]["budget"])
