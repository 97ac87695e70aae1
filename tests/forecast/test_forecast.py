import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.forecast import Part, compare
from benchmarks.small_bench import write_bench, write_recipe
from labnoise import measure
from labnoise.cli import main
from labnoise.errors import InputError
from labnoise.forecast import forecast
from labnoise.formats import read_network, write_touchstone
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sim_instruments.physics.played import PlayedTransistor
from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.settings import DeviceSettings, Settings
from labnoise.station.part_file import with_noise
from labnoise.twoport import NoiseParams, SParams

FREQ_HZ = np.linspace(1e9, 20e9, 39)
OWN = Settings(device=DeviceSettings(elements={"Cgs": 300e-15, "Rg": 8.0, "gm": 0.1}))
TRUE = truth(OWN, -0.5, 2.0, FREQ_HZ)  # not the transistor that the bench has built in


@pytest.fixture
def part(tmp_path):
    write_touchstone(tmp_path / "part.s2p", TRUE.sparams, TRUE.noise)
    return tmp_path / "part.s2p"


def test_the_forecast_agrees_with_a_simulated_run_within_30_percent(tmp_path):
    before, after, time = compare(tmp_path, Part(with_noise=False), {}, points=5)
    assert (before, after, time) == pytest.approx((1, 1, 1), abs=0.3)


def test_a_whole_run_on_a_played_file_gives_that_file_back(part, tmp_path):
    bench = write_bench(tmp_path, simulation={"device": {"file": part.name}})
    recipe = write_recipe(tmp_path, bias={"vgs_v": -0.4}, cold_fet={"pinched_vgs_v": [-2.0]})
    results = measure(recipe, bench, tmp_path / "run.h5", yes=True, progress=lambda event: None)
    (point,) = results.points
    true = truth(OWN, -0.5, 2.0, point.noise.freq_hz)
    assert point.noise.nfmin_db == pytest.approx(true.noise.nfmin_db, abs=0.08)
    assert point.elements["Cgs"] == pytest.approx(true.elements["Cgs"], rel=0.1)
    assert "played-from-file" in results.warning_codes
    recipe = write_recipe(tmp_path, sparams={"start_ghz": 0.5})
    with pytest.raises(InputError, match="covers 1 to 20 GHz"):
        measure(recipe, bench, tmp_path / "wider.h5", yes=True)


def test_a_played_transistor_has_the_noise_of_its_file():
    noise = PlayedTransistor(TRUE.sparams, TRUE.noise).two_port(FREQ_HZ).noise_params(FREQ_HZ)
    for name, column in vars(TRUE.noise).items():
        assert getattr(noise, name) == pytest.approx(column)


def test_noise_beyond_a_files_block_joins_it_and_is_said_to_be_assumed(part):
    low = NoiseParams(*(column[:15] for column in vars(TRUE.noise).values()))
    found = with_noise(replace(read_network(part), noise=low), 296.0)
    assert found.noise.physical().all()
    nfmin_db = np.interp(FREQ_HZ, found.noise.freq_hz, found.noise.nfmin_db)
    assert nfmin_db[:15] == pytest.approx(low.nfmin_db)
    assert nfmin_db[15:] == pytest.approx(TRUE.noise.nfmin_db[15:], rel=0.15)
    assert "typical FET" in found.assumptions[-1]


def test_a_noisy_receiver_wants_a_preamplifier_and_nothing_is_written(part, tmp_path, capsys):
    bench = write_bench(tmp_path, simulation={"receiver": {"noise_k": 30000}})
    files = set(tmp_path.rglob("*"))
    assert main(["forecast", str(part), "--bench", str(bench), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["freq_hz"]) == len(found["nfmin_db_u"]) == 5
    best = found["improvements"][0]
    assert (best["kind"], best["worthwhile"]) == ("preamplifier", True)
    assert set(tmp_path.rglob("*")) == files


def test_a_load_that_would_oscillate_is_named_and_left_out(part, tmp_path):
    network = read_network(part)
    s = network.sparams.s.copy()
    s[:, 0, 0] *= 2.4  # more than r10 and r250 can stand, and less than the noise source can
    network = replace(network, sparams=SParams(FREQ_HZ, s))
    files = load_bench(write_bench(tmp_path, simulation=None)), load_recipe(write_recipe(tmp_path))
    found = forecast(network, *files, improve=False)
    left_out = {load.name: load.left_out for load in found.loads}
    assert left_out == {"noise_source": False, "r10": True, "r250": True}


def test_a_file_that_is_no_transistors_is_refused(part, tmp_path):
    network = read_network(part)
    bench = load_bench(write_bench(tmp_path))
    with pytest.raises(InputError, match="wrong way round"):
        forecast(replace(network, sparams=network.sparams.flipped()), bench)
    with pytest.raises(InputError, match="share no band"):
        forecast(replace(network, sparams=SParams(FREQ_HZ / 20, TRUE.sparams.s)), bench)
