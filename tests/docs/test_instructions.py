"""Follow the manual's instructions, as they stand on each page, in a copy of a fresh clone.

A page's `sh` and `python` blocks are run in order. Any other block is written to a file if the
sentence before it says "Save this as `NAME`:" or "Add this to the end of `NAME`:". A block after
the comment `<!-- not run: REASON -->` is left out.
"""

import io
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import labnoise
from labnoise.cli import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"([^\n]*)\n+```(\w+)\n(.*?)```", re.DOTALL)
TO_FILE = re.compile(r"(Save this as|Add this to the end of) `(.+)`:$")
EXAMPLE = "tests/data/reference/x350"


@pytest.fixture
def follow(tmp_path, monkeypatch, capfd):
    """Follows a page, and returns all that was printed. `typed` is what the reader types."""
    shutil.copytree(ROOT / EXAMPLE, tmp_path / EXAMPLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def run_command(line):
        program, *words = shlex.split(line, comments=True)
        if program == "cd":
            monkeypatch.chdir(*words)
        elif program == "labnoise":
            assert main(words) == 0, line
        else:
            subprocess.run([program, *words], check=True, timeout=60)

    def follow(page, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        variables = {}
        for before, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
            if before.startswith("<!-- not run: "):
                continue
            if language == "sh":
                for line in text.splitlines():
                    run_command(line)
            elif language == "python":
                exec(compile(text, page, "exec"), variables)
            elif told := TO_FILE.search(before):
                mode = "x" if told[1] == "Save this as" else "a"
                with Path(told[2]).open(mode, encoding="utf-8") as file:
                    file.write(text)
        return capfd.readouterr().out

    return follow


def table_rows(text):
    """The numbers in each printed row of noise parameters, by the frequency in GHz."""
    lines = re.findall(r"^ *\d+ +[\d.]+ ± [\d.]+ +[\d.]+ ±.*", text, re.MULTILINE)
    rows = [[float(word) for word in line.replace("±", "").split()] for line in reversed(lines)]
    return {row[0]: row[1:] for row in rows}  # of several tables, the first is kept


def test_the_tutorial_gives_the_results_that_it_shows(follow):
    printed = follow("docs/first-measurement.md")
    shown = table_rows((ROOT / "docs/first-measurement.md").read_text(encoding="utf-8"))
    assert len(shown) == 3
    for freq_ghz, (nfmin_db, nfmin_u_db, *_) in shown.items():
        assert table_rows(printed)[freq_ghz][0] == pytest.approx(nfmin_db, abs=nfmin_u_db)
    assert "PASS" in printed and "[correlation-assumed]" in printed
    assert Path("sweep.html").is_file()


def test_the_commands_of_the_readme_run(follow):
    assert "SIMULATED" in follow("README.md")


def test_a_bench_can_be_tried_before_it_is_built(follow):
    assert "Expect NFmin" in follow("docs/build-a-bench.md")


def test_a_lot_of_two_parts_is_measured_and_passes(follow):
    assert "2 pass" in follow("docs/lots.md", typed="A02\ndone\n")


def test_the_cooled_device_is_quiet_and_its_result_is_sound(follow):
    follow("docs/cooled-device.md")
    (point,) = labnoise.extract_from("cold.h5").points
    assert (point.verdict, point.temperature_k) == ("ok", 15)
    assert point.tmin_k.max() < 20


def test_the_example_files_are_extracted_and_reported_as_simulated(follow):
    assert "x350 (SIMULATED" in follow("docs/own-files.md")
    assert "Simulated data." in Path("results/x350.html").read_text(encoding="utf-8")


def test_the_cells_of_the_notebook_run(follow):
    follow("docs/notebook.md")
    assert len(list(Path("results").glob("*.s2p"))) == 2


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice on PATH")
def test_the_spice_example_gives_the_noise_figure_of_the_touchstone_file(follow):
    printed = follow("docs/circuit-simulator.md")
    freq_hz, nf_db = np.loadtxt(re.findall(r"^\d\t(.*)", printed, re.MULTILINE), unpack=True)
    noise = labnoise.load("model/x350.s2p").points[0].noise_params
    expected_db = np.interp(freq_hz, noise.freq_hz, 10 * np.log10(noise.noise_factor(0)))
    assert nf_db == pytest.approx(expected_db, abs=0.01)
