import csv
import io
import json
from dataclasses import replace

import pytest

from labnoise.cli import main
from labnoise.errors import InputError
from labnoise.lot import lot_csv, parse_limits, read_lot, render_lot
from labnoise.notices.base import OTHER
from labnoise.store import RunInfo, RunWriter
from tests.store import samples

AT_HZ = 10e9  # where the samples' NFmin is as asked, with u = 0.03 dB


@pytest.fixture
def stored(tmp_path):
    def store(name, *nfmin_db, simulated=False, finish=True, **changes):
        path = tmp_path / f"{len(list(tmp_path.glob('*.h5')))}.h5"
        setup = replace(samples.setup(name), simulated=simulated, path=None)
        with RunWriter.create(path, RunInfo(points_total=len(nfmin_db)), setup) as run:
            number = run.begin_extraction("output-power")
            for index, value in enumerate(nfmin_db):
                run.add_point(index, samples.point(index))
                result = replace(samples.result(index, value), budget={}, **changes)
                run.add_result(number, index, result)
            if finish:
                run.finish()
        return path

    return store


def test_a_limit_is_judged_by_the_whole_interval(stored):
    paths = [stored(f"A{k}", value) for k, value in enumerate((0.53, 0.55, 0.65, 0.67))]
    lot = read_lot(paths, AT_HZ, parse_limits(["nfmin_db<=0.6, rn_ohm>=20"]))
    assert [part.outcome for part in lot.parts] == ["pass", "undecided", "undecided", "fail"]
    spread = lot.groups[0].spreads["nfmin_db"]
    assert (spread.mean, spread.sd) == pytest.approx((0.6, 0.070238), abs=1e-6)


def test_only_the_part_far_from_the_rest_is_an_outlier(stored):
    paths = [stored(f"A{k}", v) for k, v in enumerate((0.5, 0.5, 0.501, 0.56, 0.499, 0.9))]
    lot = read_lot(paths, AT_HZ)
    assert [part.device for part in lot.parts if "nfmin_db" in part.outliers] == ["A5"]


def test_no_bad_run_passes(stored, tmp_path, capsys):
    (tmp_path / "junk.h5").write_text("no run")
    paths = [
        stored("good", 0.4),
        stored("doubted", 0.4, warnings=(OTHER("Something is odd."),)),
        stored("unfinished", 0.4, finish=False),
        stored("failed", 0.4, noise=None, failure="No gain."),
        stored("simulated", 0.1, simulated=True),
        tmp_path / "junk.h5",
        tmp_path / "missing.h5",
    ]
    words = ["lot", *map(str, paths), "--at-ghz", "10", "--limit", "nfmin_db<=0.6"]
    assert main([*words, "--json"]) == 10
    found = json.loads(capsys.readouterr().out)
    assert [(d["verdict"], d["outcome"], bool(d["reasons"])) for d in found["devices"]] == [
        ("ok", "pass", False),
        *[("doubtful", "undecided", True)] * 2,
        ("failed", "no result", True),
        ("ok", "pass", False),
        *[("unreadable", "no result", True)] * 2,
    ]
    assert found["spread"][0]["spreads"]["nfmin_db"]["min"] == pytest.approx(0.4)
    assert main([*words, "--out", str(tmp_path / "lot.html")]) == 10
    for text in (capsys.readouterr().out, (tmp_path / "lot.html").read_text(encoding="utf-8")):
        assert "pass, SIMULATED" in text
        assert "No gain." in text


def test_a_sweep_is_taken_at_its_best_bias_or_the_one_named(stored):
    path = stored("A1", 0.7, 0.5, 0.6)
    assert read_lot([path], AT_HZ).parts[0].figure("nfmin_db").value == pytest.approx(0.5)
    assert read_lot([path], AT_HZ, bias=3).parts[0].figure("nfmin_db").value == pytest.approx(0.6)
    assert read_lot([path], AT_HZ, bias=4).parts[0].verdict == "failed"
    assert "2 to 18 GHz" in read_lot([path], 30e9).parts[0].reasons[0]
    assert len(read_lot([path, path], AT_HZ).parts) == 1


def test_each_temperature_has_its_own_spread_and_the_report_plots_against_it(stored):
    runs = (("A", 0.5, 296), ("B", 0.6, 298), ("A", 0.1, 77), ("B", 0.12, 77))
    lot = read_lot([stored(name, db, temperature_k=float(k)) for name, db, k in runs], AT_HZ)
    means = [(group.temperature_k, group.spreads["nfmin_db"].mean) for group in lot.groups]
    assert means == [(77, pytest.approx(0.11)), (297, pytest.approx(0.55))]
    assert "Temperature (K)" in render_lot(lot)


def test_a_name_is_neither_a_formula_nor_markup(stored):
    lot = read_lot([stored("=1+1,<b>", 0.5)], AT_HZ, parse_limits(["nfmin_db<1"]))
    (row,) = csv.DictReader(io.StringIO(lot_csv(lot)))
    assert (row["device"], row["nfmin_db"], row["nfmin_db <= 1"]) == ("'=1+1,<b>", "0.5", "pass")
    assert "<b>" not in render_lot(lot)


@pytest.mark.parametrize(
    "text", ["nfmin_db=1", "nfmin<1", "nfmin_db<0,6", "nfmin_db<nan", "rn_ohm<1,rn_ohm>2"]
)
def test_a_mistyped_limit_is_refused(text):
    with pytest.raises(InputError):
        parse_limits([text])


def test_a_run_is_never_overwritten_by_the_output(stored):
    path = stored("A1", 0.5)
    before = path.read_bytes()
    assert main(["lot", str(path), "--out", str(path)]) == 2
    assert path.read_bytes() == before
