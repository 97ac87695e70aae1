import pytest

from benchmarks.small_bench import NPN, write_bench, write_recipe
from labnoise.errors import BenchBusyError, InputError
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.config.recipe import load_recipe
from labnoise.sequences.run.plan import SweepPass, make_plan
from labnoise.station.reaching import bench_lock


def plan(folder, bench=None, **recipe):
    file = load_bench(write_bench(folder, **(bench or {})))
    return make_plan(load_recipe(write_recipe(folder, **recipe)), file)


def test_a_range_includes_its_end_in_either_direction(tmp_path):
    path = write_recipe(tmp_path, bias=None)
    path.write_text(
        path.read_text()
        + "[[bias]]\nvds_v = [1, 2]\nvgs_v = {start = -0.3, stop = -0.6, step = 0.1}\n"
        + "[[bias]]\nvds_v = 3\nids_ma = 5\n"
    )
    setpoints = make_plan(load_recipe(path), load_bench(write_bench(tmp_path))).setpoints
    grid = [(vds, vgs) for vds in (1, 2) for vgs in (-0.3, -0.4, -0.5, -0.6)]
    assert [(one.vds_v, one.vgs_v) for one in setpoints] == [*grid, (3, None)]


SEARCH = {"vgs_v": None, "ids_ma": 10}


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ({"limits": None}, "limits: this key is required"),
        ({"limits": {"power_max_mw": None}}, "power_max_mw"),
        ({"limits": {"pinch_off_v": 0}}, "enhancement"),
        ({"limits": {"ids_max_ma": 5000}}, "drain supply gives at most"),
        ({"bias": {"vds_v": [2, 30]}}, r"line \d+: bias.vds_v: Vds = 30 V"),
        ({"bias": {"vgs_v": [-3, 0]}}, r"line \d+: bias.vgs_v: .*vgs_min_v"),
        ({"bias": {"vgs_v": []}}, "vgs_v"),
        ({"bias": {"vsg_v": 0}}, "Did you mean"),
        ({"bias": {"ids_ma": 5}}, "exactly one"),
        ({"bias": SEARCH | {"ids_ma": 80}}, "ids_max_ma"),
        ({"bias": {"vgs_v": None, "idss_pct": 20}}, "idss_vds_v"),
        ({"iv": {"vgs_v": 0, "vds_v": {"start": 0, "stop": 1, "step": 0}}}, "more than"),
        ({"iv": {"vgs_v": 0, "vds_v": {"start": 0, "end": 1, "step": 1}}}, "start, stop and step"),
        ({"iv": {"vgs_v": 0, "vds_v": 9}}, "iv.vds_v"),
        ({"cold_fet": {"forward_ig_ma": 25}}, "forward_igs_max_ma"),
        ({"noise": {"freq_ghz": [1, 4]}}, "within the band"),
        ({"noise": {"freq_ghz": 25}, "sparams": {"stop_ghz": 26}}, "noise: "),
        ({"noise": {"states": ["cold50", "hot50", "r25"]}}, "r250"),
        ({"extract": {"method": "lane"}}, "source states"),
        ({"noise": {"freq_ghz": 10}}, r"line \d+: noise.freq_ghz: .*3 or more frequencies"),
        ({"extract": {"method": "f50", "model": "model-free"}}, r"line \d+: extract.model"),
        ({"extract": {"method": "f50"}, "noise": None}, "no noise readings"),
        ({"bias": {"vgs_v": None, "ib_ua": 10}}, 'kind = "npn"'),
        ({"base": NPN, "bias": {"ib_ua": 300}}, r"line \d+: bias.ib_ua: .*ib_max_ma"),
        ({"base": NPN, "bias": {"vce_v": 4}}, r"line \d+: bias.vce_v: Vce = 4 V .*vce_max_v"),
        ({"base": NPN, "bias": {"ib_ua": None, "vgs_v": 0.8}}, "ib_ua or ic_ma"),
        ({"base": NPN, "limits": {"pinch_off_v": -1}}, "does not apply to an NPN"),
        ({"base": NPN, "cold_fet": {"pinched_vgs_v": 0}}, "does not apply to an NPN"),
        ({"notify": {"command": "mail me"}}, "expected a list"),
    ],
)
def test_a_bad_recipe_is_refused_with_its_reason(tmp_path, recipe, words):
    with pytest.raises(InputError, match=words):
        plan(tmp_path, **recipe)


def test_a_supply_that_cannot_go_negative_is_refused_for_the_gate(tmp_path):
    with pytest.raises(InputError, match="gate supply covers 0 to"):
        plan(tmp_path, {"gate": {"model": "e3631a", "channel": 1}})


def test_an_npn_is_refused_on_a_supply_that_cannot_source_a_current(tmp_path):
    with pytest.raises(InputError, match="set current"):
        plan(tmp_path, {"gate": {"model": "e3631a", "channel": 1}}, base=NPN)


def test_a_search_is_refused_where_a_person_sets_the_bias(tmp_path):
    with pytest.raises(InputError, match="by hand"):
        plan(tmp_path, {"gate": None}, bias=SEARCH)


def test_each_thing_that_is_moved_by_hand_is_moved_once(tmp_path):
    assert len(plan(tmp_path).passes) == 1
    assert plan(tmp_path, {"path": None, "loads": None}).passes == (
        SweepPass(True, ()),
        SweepPass(False, ("cold50", "hot50")),
        SweepPass(False, ("r10",)),
        SweepPass(False, ("r250",)),
    )


def test_two_files_that_name_one_instrument_lock_each_other_out(tmp_path):
    def lock(address):
        alone = dict.fromkeys(("loads", "path", "gate", "drain"))
        tables = {"vna": {"address": address}, "receiver": {"address": None}, **alone}
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        return bench_lock(load_bench(write_bench(folder, simulation=None, **tables)))

    host = f"{tmp_path.parent.name}-{tmp_path.name}.invalid"  # never contacted
    first = lock(f"TCPIP0::{host}::inst0::INSTR")
    with first.held(tmp_path / "first.h5"):
        with pytest.raises(BenchBusyError, match=r"first\.h5"):
            lock(f"tcpip::{host}::5025::SOCKET").held(tmp_path, wait_s=0).__enter__()
        with lock(f"TCPIP::other-{host}::INSTR").held(tmp_path):
            pass
    with first.held(tmp_path):
        pass
