"""The page's refusals, asked of the application in this process."""

import csv
import io
import sys
import zipfile

import pytest

from labnoise.cli import main
from labnoise.drivers.roles import Prompt
from labnoise.errors import InputError
from labnoise.web.guard import TOKEN_HEADER, load_token
from tests.store.samples import start
from tests.web.serving import ORIGIN, asking, wait_for

ACTIONS = ["start", "continue", "check", "calibrate", "steer", "answer", "bias-off", "dismiss"]
ACTIONS += ["verify", "extract", "import", "cancel", "add-bench"]
POSTS = [
    *(f"/do/{action}" for action in ACTIONS),
    "/form/check",
    "/form/save",
    "/upload?name=a.csv",
]
READERS = ["/run", "/report", "/parts/run", "/download/report", "/download/results"]
READERS += ["/lot", "/download/lot", "/download/lot-table"]
links = pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links and file modes")


@pytest.mark.parametrize("token", ["", "secre", "secrets"])
def test_no_action_is_taken_without_the_token(client, workspace, token):
    for address in POSTS:
        reply = client.post(address, json={"bench": "bench.toml"}, headers={TOKEN_HEADER: token})
        assert reply.status_code == 403
        assert client.get(address).status_code == 405
    assert workspace.jobs.outcomes() == []


def test_anyone_on_this_computer_may_watch_but_is_not_given_the_token(client):
    reply = client.get("/", headers={TOKEN_HEADER: ""})
    assert reply.status_code == 200
    assert "secret" not in reply.text
    assert "frame-ancestors 'none'" in reply.headers["content-security-policy"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "lab.example:8970"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "http://lab.example"},
        {"Origin": "http://127.0.0.1:8971"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_host_or_origin_is_refused_even_with_the_token(client, headers):
    assert client.post("/do/hello", headers={"Origin": ORIGIN}).status_code == 204
    for address in ("/do/hello", *POSTS):
        assert client.post(address, headers=headers).status_code == 403
    assert client.get("/parts/runs", headers=headers).status_code == 403


@links
def test_no_file_outside_the_folder_is_served_or_used(client, workspace, folder):
    outside = folder.parent / "outside"
    start(outside / "run.h5", done=1, name="private").finish()
    (outside / "bench.toml").write_text("[vna]\nprivate = 1\n")
    (folder / "link").symlink_to(outside)
    (folder / "run.h5").symlink_to(outside / "run.h5")
    (folder / "linked.toml").symlink_to(outside / "bench.toml")
    for place in ("../outside/", f"{outside}/", "link/", "..\\outside\\", "\0"):
        for address in READERS:
            assert client.get(address, params={"run": f"{place}run.h5"}).status_code == 404
        bench = {"bench": f"{place}bench.toml"}
        assert client.get("/parts/instruments", params=bench).status_code == 404
        assert client.post("/do/check", json=bench).status_code in (400, 404)
        assert client.post("/do/verify", json=bench).status_code in (400, 404)
        assert client.post("/do/extract", json={"run": f"{place}run.h5"}).status_code in (400, 404)
        file = {"file": f"{place}bench.toml"}
        assert client.get("/edit", params=file).status_code == 404
        for address in ("/form/check", "/form/save", "/do/import"):
            assert client.post(address, json=file).status_code in (400, 404)
    assert client.get("/parts/run?run=run.h5").status_code == 404
    assert client.get("/static/..%2Fapp.py").status_code == 404
    assert client.get("/download/report?run=.labnoise-page/token").status_code == 404
    assert "private" not in client.get("/parts/runs").text + client.get("/parts/latest").text
    assert "linked.toml" not in client.get("/").text + client.get("/parts/files").text
    assert client.post("/form/check", json={"file": "linked.toml"}).status_code == 404
    assert client.post("/upload?into=link&name=a.csv", content="1").status_code == 404
    assert workspace.jobs.outcomes() == []


@pytest.mark.parametrize("name", ["../away", "a/b", "-x", "nul", ".hidden", "taken", "x" * 300])
def test_a_run_cannot_be_given_a_name_that_leaves_the_folder_or_overwrites(
    client, workspace, folder, name
):
    (folder / "taken.h5").write_text("precious")
    chosen = {"bench": "bench.toml", "recipe": "single.toml", "name": name}
    assert client.post("/do/start", json=chosen).status_code == 400
    assert workspace.jobs.outcomes() == []


@pytest.mark.parametrize(
    "body", ["{", "[]", "{}", '{"bench": 1}', '{"bnech": ""}', " " * 20_000], ids=len
)
def test_a_malformed_request_is_refused_in_words(client, body):
    reply = client.post("/do/check", content=body)
    assert (reply.status_code, reply.text[:11]) == (400, "The request")


def test_only_a_fitting_answer_to_the_present_question_is_passed_on(client, folder):
    def answer(prompt, text):
        given = {"subject": "bench.toml", "prompt": prompt, "answer": text}
        return client.post("/do/answer", json=given).status_code

    with asking(folder / "bench.toml", Prompt("read-temperature", "How warm?", unit="K")) as asked:
        assert [answer("stale", "296"), answer("first", "warm"), answer("first", "nan")] == [
            400
        ] * 3
        assert answer("first", "296,5") == 204
        assert [request.answer for request in asked.requests()] == ["296.5"]


def test_bias_off_says_so_when_it_knows_no_bench(client):
    reply = client.post("/do/bias-off", json={"bench": "gone.toml"})
    assert (reply.status_code, "no bias was switched off" in reply.text) == (400, True)


def test_bias_off_cancels_a_run_that_is_only_just_starting(workspace, folder):
    workspace.start("bench.toml", "single.toml", "night")
    with pytest.raises(InputError, match="already in use"):
        workspace.start("bench.toml", "single.toml", "night")
    workspace.bias_off("bench.toml")
    wait_for(lambda: not any(outcome.running for outcome in workspace.jobs.outcomes()))
    assert [work.ending for work in workspace.work(workspace.folder.contents())] == [
        "done",
        "stopped",
    ]
    assert not (folder / "night.h5").exists()


def test_a_device_name_stays_text_in_the_downloaded_csv(client, folder):
    start(folder / "run.h5", done=1, name='=1+2,"x"').finish()
    archive = zipfile.ZipFile(io.BytesIO(client.get("/download/results?run=run.h5").content))
    rows = csv.DictReader(archive.read("results.csv").decode("utf-8-sig").splitlines())
    assert {row["device"] for row in rows} == {'\'=1+2,"x"'}
    assert any(name.endswith(".s2p") for name in archive.namelist())


@links
def test_the_token_is_kept_only_while_nobody_else_can_read_it(tmp_path):
    first = load_token(tmp_path / "token")
    assert load_token(tmp_path / "token") == first
    (tmp_path / "token").chmod(0o644)
    assert load_token(tmp_path / "token") != first


def test_the_server_listens_on_loopback_and_names_a_port_in_use(server, folder, capsys):
    assert server.address.startswith("http://127.0.0.1:")
    assert main(["serve", str(folder), "--port", server.port]) == 2
    assert f"Cannot listen on port {server.port}" in capsys.readouterr().err
    assert main(["serve", str(folder / "absent")]) == 2


def test_a_later_circuit_fit_does_not_hide_the_measured_noise(client, folder, reference):
    manifest, run = reference / "x350" / "exact" / "f50.toml", str(folder / "a.h5")
    assert main(["import", str(manifest), "--out", run]) == 0
    for method in ("f50", "small-signal"):
        assert main(["extract", run, "--method", method]) == 0
    assert "Minimum noise figure" in client.get("/parts/run?run=a.h5").text
    with zipfile.ZipFile(io.BytesIO(client.get("/download/results?run=a.h5").content)) as files:
        assert b'"nfmin_db"' in files.read("results.json")
