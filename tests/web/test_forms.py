"""The forms for recipes, benches and manifests, through their routes."""

import html
import json
import re
import shutil
import tomllib
from contextlib import closing

import pytest

import labnoise
from benchmarks.small_bench import NPN, write_recipe
from labnoise.sequences import live
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.web.extracting import option_fields
from labnoise.web.forms import restricted
from labnoise.web.forms.checking import MODELS
from labnoise.web.forms.shapes import Named, Single, Table, TableList, table_of
from labnoise.web.forms.typed_values import read, show
from labnoise.web.forms.wording import ANY_TABLE, sections


class Form:
    """What form.js does."""

    def __init__(self, client, **asked):
        self._client = client
        self.draft = {"bench": "bench.toml", "edits": [], **asked}
        opened = client.post("/form/check", json=self.draft).json()
        self.draft |= {"text": opened["text"], "version": opened["version"]}

    def do(self, action, dotted, text=""):
        path = [int(key) if key.isdigit() else key for key in dotted.split(".")]
        self.draft["edits"].append({"action": action, "path": path, "text": text})
        return self

    def set(self, dotted, text):
        return self.do("set", dotted, text)

    def html(self):
        return html.unescape(self._client.post("/form/check", json=self.draft).json()["html"])

    def problems(self):
        return dict(re.findall(r'class="problem" id="field-(.*?)-problem">([^<]+)', self.html()))

    def save(self, name=""):
        return self._client.post("/form/save", json=self.draft | {"name": name})


def tables_of(shape, path=(), heading=""):
    """Each table of a model: its path with one entry in every list, and its heading."""
    if isinstance(shape, Table):
        yield path, heading, shape
        for name, key in shape.keys.items():
            yield from tables_of(key.shape, (*path, name), f"{heading}.{name}".lstrip("."))
    elif isinstance(shape, TableList):
        yield from tables_of(shape.item, (*path, "0"), heading)
    elif isinstance(shape, Named):
        yield from tables_of(shape.entry, (*path, "one"), heading)


@pytest.mark.parametrize("kind", MODELS)
def test_every_key_of_the_model_has_a_control(client, folder, kind):
    (folder / "dut.s2p").touch()
    asked = {"recipe": "sweep.toml", "bench": "bench.toml", "manifest": "dut.s2p"}[kind]
    form = Form(client, file=asked, new="manifest" if kind == "manifest" else "")
    wanted = set()
    for path, _, table in tables_of(table_of(MODELS[kind])):
        if path:
            form.do("add", ".".join(path))
        singles = [name for name, key in table.keys.items() if isinstance(key.shape, Single)]
        wanted |= {(*path, name) for name in singles}
    paths = re.findall(r"data-path='(.*?)'", form.html())
    assert len(wanted) > 60
    assert wanted <= {tuple(map(str, json.loads(path))) for path in paths}


def test_no_label_is_for_a_key_that_does_not_exist():
    known = {("options", field.path[0]) for field in option_fields()}
    for kind, model in MODELS.items():
        for _, heading, table in tables_of(table_of(model)):
            known |= {(one, key) for one in (heading or kind, ANY_TABLE) for key in table.keys}
    assert {(name, key) for name, keys in sections().items() for key in keys} <= known


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("numbers", {"start": -0.8, "stop": -0.4, "step": 0.1}),
        ("numbers", [1, 2.5, -3e-12]),
        ("value", [[2, 0.37], [18, 0.9]]),
        ("value", 30e6),
        ("words", ["cold50", "+20 dB"]),
        ("words", ["python", "a, b"]),
        ("text", "007"),
    ],
)
def test_what_a_box_shows_reads_back_as_the_same_value(kind, value):
    assert read(Single(kind), show(value)) == value


def test_saving_changes_what_was_typed_and_not_a_character_more(client, folder):
    before = (folder / "sweep.toml").read_text("utf-8").replace("\n", "\r\n")
    (folder / "sweep.toml").write_bytes(before.encode())
    form = Form(client, file="sweep.toml").set("limits.pinch_off_v", "")
    assert form.set("limits.pinch_off_v", "−1.4").save().status_code == 200
    after = before.replace("pinch_off_v = -1.5", "pinch_off_v = -1.4")
    assert (folder / "sweep.toml").read_bytes() == after.encode()


def test_a_recipe_is_made_from_nothing_and_shows_its_biases(client, folder):
    form = Form(client, new="recipe")
    assert form.problems()["limits-vds_max_v"] == "This key is required."
    assert form.save().status_code == 400
    limits = {"pinch_off_v": "-1.5", "vgs_min_v": "-2", "vgs_max_v": "0", "vds_max_v": "3"}
    for key, text in (limits | {"ids_max_ma": "60", "igs_max_ma": ".5"}).items():
        form.set(f"limits.{key}", text)
    form.set("limits.power_max_mw", "150").set("bias.0.vds_v", "1, 2")
    form.set("bias.0.vgs_v", "-0.6 to -0.4 step 0.1")
    form.do("add", "bias.1").set("bias.1.vds_v", "2").set("bias.1.ids_ma", "10")
    assert "7 biases on a simulated bench" in form.html()
    assert "<li>Vgs -0.5 V, Vds 2 V</li>" in form.html()
    assert form.save("mine").json() == {"name": "mine.toml", "kind": "recipe"}
    first, second = load_recipe(folder / "mine.toml").recipe.bias
    assert (first.vgs_v, second.ids_ma) == ([-0.6, -0.5, -0.4], [10])


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("bias.0.vds_v", "1,5", "not '1,5'"),
        ("noise.averages", "many", "not 'many'"),
        ("sparams.stop_ghz", "1", "above start_ghz"),
        ("limits.vds_max_v", "nan", "finite"),
    ],
)
def test_a_mistake_is_shown_at_its_field_and_is_not_saved(client, folder, key, text, words):
    before = (folder / "single.toml").read_bytes()
    form = Form(client, file="single.toml").set(key, text)
    assert words in form.problems()[key.replace(".", "-")]
    assert form.save().status_code == 400
    assert (folder / "single.toml").read_bytes() == before


def test_a_bias_past_its_limit_is_found_as_it_is_typed(client):
    form = Form(client, file="single.toml").set("bias.0.vds_v", "2, 9")
    assert "not used yet on bench.toml" in form.html()
    assert "outside 0 to vds_max_v = 3.5" in form.problems()["bias-0-vds_v"]


def test_an_npn_recipe_keeps_its_own_names_for_the_keys(client, folder):
    write_recipe(folder, NPN)
    form = Form(client, file="recipe.toml").set("bias.0.vds_v", "1.5")
    assert "Highest Vce (V)" in form.html()
    form.set("bias.0.ib_ua", "").set("bias.0.ids_ma", "4").save()
    assert tomllib.loads((folder / "recipe.toml").read_text())["bias"] == {"vce_v": 1.5, "ic_ma": 4}


def test_a_misspelt_key_and_broken_text_can_be_put_right(client, folder):
    sound = (folder / "single.toml").read_text("utf-8")
    (folder / "single.toml").write_text(sound.replace("averages", "avrages"), "utf-8")
    form = Form(client, file="single.toml")
    assert "Did you mean 'averages'?" in form.problems()["noise-avrages"]
    assert form.do("remove", "noise.avrages").save().status_code == 200
    (folder / "single.toml").write_text(sound.replace("= 32", "= 3,2"), "utf-8")
    form = Form(client, file="single.toml")
    assert "decimal point" in form.html()
    form.draft["text"] = sound
    assert form.save().status_code == 200


def test_a_bench_is_made_real_and_given_more_parts(client, folder):
    (folder / "mine.csv").write_text("freq_ghz,enr_db\n1,15\n20,14\n")
    (folder / "k1.s2p").write_text("# GHz S RI R 50\n1 0 0 1 0 1 0 0 0\n20 0 0 1 0 1 0 0 0\n")
    form = Form(client, file="bench.toml").do("remove", "simulation")
    assert "still holds the example ENR table" in form.html()
    form.set("calibration.label_enr.file", "mine.csv").set("gate.model", "b2900")
    form.do("add", "loads.ports.r50").set("loads.ports.r50", "7, 8")
    form.do("add", "fixtures.input.0").set("fixtures.input.0.file", "k1.s2p")
    form.set("fixtures.input.0.temperature_k", "296, 15")
    form.set("calibration.output_fixture.file", "none")
    assert "No mistake found" in form.html()
    assert form.save().status_code == 200
    bench = load_bench(folder / "bench.toml").config
    assert (bench.simulation, bench.gate.model, bench.loads.ports["r50"]) == (None, "b2900", [7, 8])
    assert bench.fixtures.input[0].temperature_k == (296, 15)
    assert bench.calibration.output_fixture == "none"


def test_a_manifest_is_drafted_from_a_folders_files(client, folder, reference):
    (folder / "die 3").mkdir()
    for name in ("dut.s2p", "nf50.csv"):
        shutil.copy(reference / "x350" / "exact" / name, folder / "die 3")
    assert "new=manifest-of-folder" in client.get("/parts/files").text
    form = Form(client, new="manifest-of-folder", file="die 3").set("ambient_k", "290")
    measurement = labnoise.load(folder / form.save().json()["name"])
    assert measurement.ambient_k == 290
    assert measurement.points[0].noise_figures is not None


@pytest.mark.parametrize(
    ("file", "key", "text", "words"),
    [
        ("single.toml", "notify.command", "python, tell.py", "run a command"),
        ("single.toml", "device.open_dummy.file", "../open.s2p", "in its folder"),
        ("bench.toml", "visa_library", "libvisa.so", "load a library"),
        ("bench.toml", "gate.address", "spy://COM3?file=log.txt", "can write files"),
        ("bench.toml", "vna.model", "our-vna", "own driver"),
        ("bench.toml", "transcript", "single.toml", "must end in .jsonl"),
        ("bench.toml", "simulation.device.file.file", "../dut.s2p", "in its folder"),
        ("bench.toml", "calibration.file", "/calibration.h5", "in its folder"),
        ("bench.toml", "calibration.label_enr.file", ".labnoise-page/token", "in its folder"),
        ("bench.toml", "calibration.label_enr.file", r"..\enr.csv", "in its folder"),
    ],
)
def test_neither_a_form_nor_an_upload_can_run_load_or_reach_outside(
    client, folder, monkeypatch, file, key, text, words
):
    monkeypatch.setattr(restricted, "installed_plug_ins", lambda: {"our-vna": "ours:Vna"})
    before = (folder / file).read_bytes()
    form = Form(client, file=file).set(key, text)
    assert words in " ".join(form.problems().values())
    typed = re.search(r'id="text"[^>]*>\n(.*)</textarea>', form.html(), re.DOTALL)[1]
    replies = [form.save(), form.save("copy"), client.post("/upload?name=copy.toml", content=typed)]
    form.draft |= {"text": typed, "edits": []}
    for reply in (*replies, form.save()):
        assert (reply.status_code, words in reply.text) == (400, True)
    assert (folder / file).read_bytes() == before
    assert not (folder / "copy.toml").exists()


def test_a_command_from_a_text_editor_may_stay_or_go_but_not_change(client, folder):
    write_recipe(folder, notify={"command": ["tell", "private"]})
    assert "private" not in client.get("/edit?file=recipe.toml").text
    assert Form(client, file="recipe.toml").set("noise.averages", "8").save().status_code == 200
    assert Form(client, file="recipe.toml").set("notify.command", "tell").save().status_code == 400
    assert Form(client, file="recipe.toml").do("remove", "notify").save().status_code == 200
    assert load_recipe(folder / "recipe.toml").recipe.notify is None


def test_saving_never_replaces_another_file_or_somebody_elses_change(client, folder):
    form = Form(client, file="single.toml").set("noise.averages", "8")
    for name in ("sweep.toml", "../away", "a/b", ".hidden", "nul"):
        assert form.save(name).status_code == 400
    with (folder / "single.toml").open("a") as file:
        file.write("# a colleague's note\n")
    assert "has changed since" in form.save().text
    (folder / "pyproject.toml").write_text("[project]\n")
    assert client.post("/form/save", json={"file": "pyproject.toml"}).status_code == 404


def test_a_bench_in_use_is_not_changed(client, folder):
    with closing(live.Channel(folder / "night.h5")) as channel:
        channel.publish(live.Status(bench=str(folder / "bench.toml")))
        form = Form(client, file="bench.toml").set("gate.address", "GPIB0::3::INSTR")
        assert "Bias off relies on it" in form.save().text


@pytest.mark.parametrize(
    "change",
    [
        {"edits": [{"action": "set", "path": ["bias", 7, "vds_v"]}]},
        {"edits": [{"action": "set", "path": ["limits"]}]},
        {"edits": [{"action": "set", "path": ["limits", "kind", "more"]}]},
        {"edits": [{"action": "add", "path": []}]},
        {"text": "#" * 600_000},
        {"other": 1},
    ],
    ids=range(6),
)
def test_a_malformed_draft_is_refused_in_words(client, change):
    reply = client.post("/form/check", json={"file": "single.toml"} | change)
    assert (reply.status_code, reply.text[:11]) == (400, "The request")
