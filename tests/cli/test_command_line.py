import subprocess
import sys

import pytest

import labnoise
from labnoise.cli import COMMANDS, main


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_the_overview_loads_no_heavy_library():
    assert not imported_by("from labnoise.cli import main; main([])") & {
        "numpy",
        "cyclopts",
        "rich",
    }


def test_extraction_loads_no_instrument_code(reference):
    manifest = reference / "x350" / "exact" / "f50.toml"
    loaded = imported_by(f"import labnoise; labnoise.extract_from({str(manifest)!r})")
    assert not loaded & {"pyvisa", "labnoise.drivers", "labnoise.sim_instruments"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself(command, capsys):
    assert main([command, "--help"]) == 0
    assert f"labnoise {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["extrct"], "Did you mean 'extract'?"),
        (["extract", "absent.toml"], "absent.toml"),
        (["extract", "absent.h5"], "absent.h5"),
        (["extract", "a.s2p", "--method", "f60"], "f60"),
        (["extract", "a.s2p", "--methd", "f50"], "--methd"),
        (["extract", "a.s2p", "--correlation", "-1.5"], "between -1 and 1"),
        (["extract", "a.s2p", "--format", "csv"], "--out"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(words, message, capsys):
    assert main(words) == 2
    error = capsys.readouterr().err
    assert message in error and "Traceback" not in error


def test_debug_lets_the_traceback_through():
    with pytest.raises(labnoise.InputError):
        main(["extract", "absent.toml", "--debug"])


def test_every_public_name_can_be_imported():
    assert [getattr(labnoise, name).__name__ for name in labnoise.__all__] == labnoise.__all__


def test_a_result_converts_to_a_network_with_its_noise(reference):
    point = labnoise.extract_from(reference / "x350" / "exact" / "measurement.toml").points[0]
    network = point.to_network()
    assert network.s == pytest.approx(point.sparams.s)
    assert network.nfmin_db[::5] == pytest.approx(point.noise.nfmin_db)
    assert network.g_opt[::5] == pytest.approx(point.noise.gamma_opt)
