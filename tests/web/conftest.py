import shutil

import pytest

from labnoise.cli.init import write_examples
from labnoise.web.workspace import Workspace
from tests.web.serving import Server, in_process_client, stop_all_work

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def folder(tmp_path):
    """A folder as `labnoise init` leaves it."""
    write_examples(tmp_path / "lab")
    yield tmp_path / "lab"
    stop_all_work(tmp_path / "lab")


@pytest.fixture
def server(folder):
    running = Server(folder)
    yield running
    running.stop()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        pytest.skip("needs chromium on PATH")
    playwright.expect.set_options(timeout=90_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=_OFFLINE)


@pytest.fixture
def tabs(browser, server):
    """A browser profile that fails the test on a script error or a request to anywhere else."""
    faults = []

    def watch(request):
        if not request.url.startswith(server.origin):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(90_000)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        context.on("request", watch)
        yield context
    assert faults == []


@pytest.fixture
def page(tabs, server):
    tab = tabs.new_page()
    tab.goto(server.address)
    return tab


@pytest.fixture
def workspace(folder):
    return Workspace(folder)


@pytest.fixture
def client(workspace):
    return in_process_client(workspace)
