"""The page in Chromium, with real commands on a simulated bench."""

import subprocess
import sys
from contextlib import closing

import pytest
import pyvisa

from benchmarks.small_bench import write_bench, write_recipe
from labnoise.drivers.roles import Prompt
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.station.simulation import simulated
from labnoise.store import Run
from tests.store.samples import start
from tests.web.serving import asking, wait_for

expect = pytest.importorskip("playwright.sync_api", reason="needs Playwright").expect

MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>'


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def labnoise(*words, **options):
    command = [sys.executable, "-m", "labnoise", *map(str, words)]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)


@pytest.fixture
def rack(folder):
    """Simulated instruments that outlive each command, as real ones do, behind served.toml."""
    write_bench(folder)
    write_recipe(folder, bias={"vgs_v": [-0.5 + step / 1e4 for step in range(2001)]})
    words = ["--bench", folder / "bench.toml", "--write-bench", folder / "served.toml"]
    with labnoise("sim", "serve", *words, stdout=subprocess.DEVNULL) as process:
        try:
            wait_for((folder / "served.toml").exists)
            with simulated(load_bench(folder / "served.toml")) as simulation:
                yield simulation
                assert simulation.abuse() == []
        finally:
            process.terminate()


def is_on(rack):
    return any(supply["mode"] != "off" for supply in rack.call("bias").values())


def follow_prompts(page, until):
    """Answer each prompt until `until` appears, and return what was drawn."""
    drawn = []
    while page.wait_for_selector(f".prompt, {until}").get_attribute("class") == "prompt":
        asked = page.locator(f'[data-key="{page.locator(".prompt").get_attribute("data-key")}"]')
        drawn += [chain.get_attribute("aria-label") for chain in asked.locator(".chain").all()]
        button(asked, "Done").click()
        asked.wait_for(state="detached")
    return drawn


def test_a_night_from_calibration_to_bias_off(rack, page, server, folder):
    page.select_option("#bench", "served.toml")
    page.select_option("#recipe", "recipe.toml")
    expect(page.locator("#estimate")).to_contain_text("2001")
    expect(page.locator("#estimate")).to_contain_text("Ids 70 mA")
    expect(page.locator("#estimate")).to_contain_text("no calibration yet")
    page.fill("#name", "night")
    button(page, "Start").click()
    drawn = follow_prompts(page, until=".live .plots svg")
    assert "VNA port 1 to Input fixture K1 to VNA port 2" in drawn
    assert "Load switch to Receiver" in drawn
    expect(page.locator("#instruments")).to_contain_text("in use")
    expect(button(page, "Start")).to_be_disabled()

    def points():
        return Run(folder / "night.h5").points_done

    button(page, "Pause").click()
    expect(page.locator(".work.paused")).to_be_visible()
    assert not is_on(rack)
    paused_at = points()
    expect(page.locator(".work .count")).to_have_text(f"{paused_at} of 2001")
    button(page, "Resume").click()
    expect(page.locator(".work.running")).to_be_visible()

    other_tab = page.context.new_page()
    other_tab.goto(server.origin)
    page.close()
    server.stop()
    expect(other_tab.locator("#offline")).to_be_visible()
    unwatched = points()
    wait_for(lambda: points() > unwatched)
    server.start()
    expect(other_tab.locator("#offline")).to_be_hidden()

    other_tab.on("dialog", lambda question: question.accept())
    button(other_tab, "Abort").click()
    expect(other_tab.locator("#runs")).to_contain_text("request to abort")
    assert not is_on(rack)
    aborted_at = points()
    expect(button(other_tab.locator("#work"), "Dismiss")).to_be_visible()
    button(other_tab.locator("#runs"), "Resume").click()
    wait_for(lambda: points() > aborted_at)
    other_tab.select_option("#bench", "bench.toml")  # the bench in use goes off all the same
    button(other_tab, "Bias off").click()
    expect(other_tab.locator(".work.safe.done")).to_have_count(2)
    assert not is_on(rack)
    assert Run(folder / "night.h5").status.state == "stopped"


def test_bias_off_reaches_supplies_left_on_and_says_when_it_cannot(rack, page):
    with closing(pyvisa.ResourceManager("@py")) as visa:
        for supply, volts in ((rack.bench.config.gate, -0.4), (rack.bench.config.drain, 0.4)):
            command = f":SENS:CURR:PROT 0.05;:OUTP ON;:SOUR:VOLT {volts};*OPC?"
            visa.open_resource(supply.address).query(command)
    page.select_option("#bench", "served.toml")
    rack.call("add_fault", fault={"kind": "unreachable", "instrument": "gate"})
    button(page, "Check").click()
    expect(page.locator("#instruments tr", has_text="Gate supply")).to_contain_text("fault")
    expect(page.locator("#instruments tr", has_text="Drain supply").locator(".pill")).to_have_text(
        "ok"
    )
    button(page, "Bias off").click()
    expect(page.locator("#work")).to_contain_text("The bias may still be on")
    rack.call("clear_faults")
    assert is_on(rack)
    expect(button(page, "Bias off")).not_to_have_attribute("aria-busy", "true")
    button(page, "Bias off").click()
    expect(page.locator("#work")).to_contain_text("The bias was ramped off")
    assert not is_on(rack)


def test_a_calibration_step_that_fails_is_put_to_the_operator(page, folder):
    write_bench(folder, simulation={"faults": [{"kind": "swapped-loads"}]})
    button(page, "Calibrate").click()
    for words in ("two-port calibration", "plane 1"):
        button(page.locator(".prompt", has_text=words), "Done").click()
    expect(page.locator(".ask")).to_contain_text("swapped")
    expect(button(page, "Repeat")).to_be_visible()
    button(page, "Stop").click()
    expect(page.locator(".work.failed .note")).to_contain_text("Calibration stopped")


def test_a_run_from_the_shell_shows_up_and_is_steered_from_the_page(page, folder):
    words = ["single.toml", "--bench", "bench.toml", "--out", "shell.h5", "--remote"]
    with labnoise("run", *words, cwd=folder) as process:
        try:
            expect(page.locator("#work")).to_contain_text("started from a shell")
            expect(page.locator("#lamp")).to_have_text("Needs you")
            button(page, "Yes").click()
            expect(page.locator("#runs")).to_contain_text("shell.h5")
            button(page, "Bias off").click()
            assert process.wait(90) == 8
        finally:
            process.kill()


def test_two_runs_are_compared_and_their_names_stay_text(page, folder):
    start(folder / "one.h5", total=4, done=4, name=MARKUP, notes=MARKUP).finish()
    start(folder / "earlier" / "a & b.h5", total=2, done=1).close()
    (folder / "broken.h5").write_text("not a run")
    runs = page.locator("#runs")
    expect(runs.locator("tr", has_text="broken.h5")).to_contain_text("unreadable")
    expect(runs.locator("tr", has_text="a & b")).to_contain_text("interrupted")
    expect(runs).to_contain_text(MARKUP)
    for tick in runs.locator("tbody").get_by_role("checkbox").all():
        tick.check()
    button(page, "Compare those ticked").click()
    expect(page.locator(".difference tr", has_text="B: one.h5")).to_contain_text("-0.04")
    expect(page.locator(".plots svg").first).to_contain_text("B: one.h5")
    page.get_by_label("Bias of one.h5").select_option("4")
    expect(page.locator(".difference tr", has_text="B: one.h5")).to_contain_text("-0.02")
    page.get_by_role("link", name="one.h5").click()
    expect(page.locator(".notes")).to_have_text(MARKUP)
    expect(page.locator(".verdict")).to_contain_text("Ids 15 mA")
    assert page.locator("main img, main b").count() == 0
    page.get_by_role("link", name="Report").click()
    expect(page.frame_locator("iframe").locator("h1")).to_contain_text(MARKUP)
    expect(button(page, "Bias off")).to_be_in_viewport(ratio=1)


def test_a_narrow_window_keeps_bias_off_in_view_and_what_is_being_typed(page, folder):
    page.set_viewport_size({"width": 340, "height": 560})
    question = Prompt(
        "read-supply", MARKUP, details={"supply": "drain", "quantity": "current"}, unit="mA"
    )
    with asking(folder / "bench.toml", question) as channel:
        page.get_by_label("Answer, in mA").fill("12.5")
        expect(page.locator(".ask")).to_have_text(MARKUP)
        start(folder / "one.h5", done=3).finish()
        expect(page.locator("#runs")).to_contain_text("one.h5")
        page.keyboard.press("Enter")
        assert [request.answer for request in wait_for(channel.requests)] == ["12.5"]
        page.locator("#runs").scroll_into_view_if_needed()
        expect(button(page, "Bias off")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_mistake_in_a_recipe_is_named_and_a_tab_without_the_token_only_watches(
    tabs, server, folder
):
    recipe = (folder / "single.toml").read_text(encoding="utf-8")
    (folder / "single.toml").write_text(recipe.replace("averages", "avrages"), encoding="utf-8")
    page = tabs.new_page()
    page.goto(server.origin)
    expect(page.locator("#watching")).to_be_visible()
    expect(page.locator("#estimate")).to_contain_text("Did you mean 'averages'?")
    assert button(page, "Start").count() == 0
    button(page, "Bias off").click()
    expect(page.locator("#refusal")).to_contain_text("The bias may still be on. This tab may only")


def test_a_recipe_is_checked_as_it_is_typed_and_saved_as_a_copy(page, folder):
    page.get_by_role("link", name="Edit the recipe").click()
    vds = page.locator("#field-bias-0-vds_v")
    vds.fill("1,")
    vds.press_sequentially("5")
    expect(vds).to_have_attribute("aria-invalid", "true")
    expect(vds).to_be_focused()
    vds.fill("1.5")
    button(page, "Add to Biases").click()
    page.fill("#field-bias-1-vds_v", "1, 2")
    page.fill("#field-bias-1-ids_ma", "10")
    expect(page.locator(".biases li")).to_have_count(3)
    button(page, "Remove Number 1").click()
    expect(vds).to_have_value("1, 2")
    page.select_option("#field-limits-kind", "npn")
    expect(page.get_by_label("Highest Vce (V)")).to_have_value("3.5")
    page.select_option("#field-limits-kind", "depletion")
    page.fill("#file-name", "mine")
    page.keyboard.press("Control+s")
    expect(page.locator("#recipe")).to_have_value("mine.toml")
    assert [grid.ids_ma for grid in load_recipe(folder / "mine.toml").recipe.bias] == [[10]]


def test_a_prompt_takes_the_keyboard_but_not_from_bias_off(page, folder):
    question = Prompt("confirm", "Again?", choices=("repeat", "stop"))
    with asking(folder / "bench.toml", question) as channel:
        expect(button(page, "Repeat")).to_be_focused()
        page.keyboard.press("s")
        assert [request.answer for request in wait_for(channel.requests)] == ["stop"]
        expect(button(page, "Repeat")).not_to_be_focused()
    expect(page.locator(".prompt")).to_have_count(0)
    page.focus("#bench")
    page.keyboard.press("Tab")
    with asking(folder / "bench.toml", question):
        expect(button(page, "Repeat")).to_be_visible()
        page.wait_for_timeout(1000)  # longer than a prompt waits before it takes the focus
        expect(button(page, "Bias off")).to_be_focused()
