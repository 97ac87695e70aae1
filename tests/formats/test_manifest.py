from dataclasses import replace

import numpy as np
import pytest

from labnoise.errors import InputError
from labnoise.formats import load_measurement, read_network, write_touchstone
from labnoise.measurement import Bias
from tests.formats.samples import NETWORKS, ROWS

SWEEP = "".join(NETWORKS["a.mdf"].replace("2V", volts) for volts in ("2V", "3V"))


@pytest.fixture
def load(bench):
    """Loads the bench's manifest after some replacements, with `more` at its end."""

    def changed(*pairs, more="", **options):
        text = (bench / "measurement.toml").read_text(encoding="utf-8")
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        (bench / "m.toml").write_text(text + more, encoding="utf-8")
        return load_measurement(bench / "m.toml", **options)

    return changed


def test_a_whole_bench_measurement_is_loaded(reference):
    folder = reference / "tsc4x15" / "exact"
    measurement = load_measurement(folder / "measurement.toml")
    table = np.genfromtxt(folder / "readings.csv", delimiter=",", names=True)
    rows = measurement.points[0].readings
    assert rows.power_db[rows.state == "r10"] == pytest.approx(table["r10_db"])
    assert rows.freq_hz[rows.state == "r10"] == pytest.approx(table["frequency_ghz"] * 1e9)
    assert [state.ig_a for state in measurement.cold_fet] == [None, 0.002, 0.004, 0.008, 0.016]
    assert [name for name, state in measurement.path.sources.items() if state.hot] == ["hot50"]
    assert (folder / "k1.s2p").resolve() in measurement.input_files
    assert measurement.warnings == ()


def test_the_device_table_and_uncertainties_are_kept(load):
    extras = 'notes = "die 3"\ntemperature_k = 77\nvds_v = 2\nids_ma = 10\nopen_dummy = "k1.s2p"'
    measurement = load(
        ('name = "n71000a"', extras), more="[device.elements]\nRg = 1\n[uncertainty]\nenr_db = 0.2"
    )
    device = measurement.device
    assert (device.notes, device.temperature_k, device.known_elements) == ("die 3", 77, {"Rg": 1})
    assert device.open_dummy.name.endswith("k1.s2p")
    assert measurement.points[0].bias == Bias(vds_v=2, ids_a=0.01)
    assert measurement.errors.enr_db == 0.2


def test_a_holder_may_be_given_by_its_dimensions(load):
    line = "{ length_mm = 5, width_mm = 0.61, height_mm = 0.635, permittivity = 9.8 }"
    holder = load(('"holder_in.s2p"', f"{{ microstrip = {line} }}")).device.holder_input
    s = holder.at(np.array([1e9, 18e9])).s
    assert abs(s[0, 0, 0]) < 0.01  # 50 ohm on alumina, whose effective permittivity is 6.6
    assert np.angle(s[0, 1, 0], deg=True) == pytest.approx(-360 * 5 * 6.6**0.5 / 299.8, rel=0.02)


def test_sources_may_have_any_names_and_temperatures(load, write):
    write("readings.csv", "f_ghz,state,power_db,scatter_db\n2,ON,20,0.1\n2,liquid N2,9,0.2\n")
    write("receiver_cal.csv", "f_ghz,cold_db,hot_db\n2,5,16\n")
    measurement = load(
        ('hot50 = "hot50.s1p"', 'on = { file = "hot50.s1p", hot = true }'),
        ("cold50 =", "off ="),
        ('r10 = "r10.s1p"', '"liquid N2" = { file = "r10.s1p", temperature_k = 77 }'),
        ('enr = "enr.csv"', 'enr = "enr.csv"\ncold_state = "off"'),
    )
    path, rows = measurement.path, measurement.points[0].readings
    assert (path.cold_state, path.hot_state) == ("off", "on")
    assert path.sources["liquid N2"].temperature_k == 77
    assert (list(rows.state), list(rows.scatter_db)) == (["on", "liquid N2"], [0.1, 0.2])
    assert "no readings of off, r250" in measurement.warnings[0]


def test_y_factors_stand_in_for_powers(load, write):
    write("readings.csv", "f_ghz,y_db\n2,12\n")
    write("receiver_cal.csv", "f_ghz,y_db\n2,11\n")
    measurement = load()
    rows = measurement.points[0].readings
    assert (rows.ratios_only, list(rows.power_db)) == (True, [0, 12])
    assert list(measurement.path.receiver.hot_db) == [11]


def test_a_receiver_without_an_isolator_brings_its_noise_parameters(load, write):
    write("lna.s2p", NETWORKS["a.s2p"])
    assert load(("[receiver]", '[receiver]\nnoise = "lna.s2p"')).path.receiver.noise.rn_ohm == [20]


def test_each_bias_has_its_own_files_and_values(load):
    biases = "".join(
        f'[[bias]]\nvgs_v = {v}\nsparams = "dut.s2p"\nreadings = "readings.csv"\n' for v in (-1, 0)
    )
    points = load(('[readings]\nfile = "readings.csv"', biases + "ambient_k = 300")).points
    assert [(p.bias.vgs_v, p.ambient_k) for p in points] == [(-1, None), (0, 300)]
    assert all(len(point.readings.power_db) == 4 * 41 for point in points)


def test_biases_come_from_a_file_with_several_blocks(write):
    write("nf.csv", "f_ghz,nf_db\n1,1.5\n")
    assert [p.bias.vds_v for p in load_measurement(write("a.mdf", SWEEP)).points] == [2, 3]
    text = '[device]\nsparams = "a.mdf"\n'
    assert [p.bias.vds_v for p in load_measurement(write("m.toml", text)).points] == [2, 3]
    text += '[[bias]]\nvds_v = 3\nnoise_figure = "nf.csv"\n'
    (point,) = load_measurement(write("m.toml", text)).points
    assert (point.name, list(point.noise_figures.nf_db)) == ("Vds=3V", [1.5])
    with pytest.raises(InputError, match=r"line 3: bias\[1\]: 0 blocks of a.mdf"):
        load_measurement(write("m.toml", text.replace("= 3", "= 4")))


def test_noise_figure_files_may_each_have_a_source(bench, write):
    write("nf.csv", "f_ghz,nf_db\n1,1.5\n")
    text = "".join(
        f'[[noise_figure]]\nfile = "nf.csv"\nstate = "{name}"\nreflection = "{name}.s1p"\n'
        for name in ("r10", "r250")
    )
    rows = load_measurement(write("m.toml", text)).points[0].noise_figures
    assert list(rows.state) == ["r10", "r250"]
    assert rows.gamma_source[1] == read_network(bench / "r250.s1p").sparams.gamma[0]


def test_a_reversed_transistor_is_refused_until_its_ports_are_swapped(bench, load):
    clean = load()
    for name in ("dut.s2p", "pinchoff.s2p"):
        write_touchstone(bench / name, read_network(bench / name).sparams.flipped())
    for reversed_input in (load, lambda: load_measurement(bench / "dut.s2p")):
        with pytest.raises(InputError, match=r"dut.s2p: the gain is in S12.*--swap-ports"):
            reversed_input()
    for cured in (load(swap_ports=True), load(("[device]", "[device]\nswap_ports = true"))):
        assert cured.points[0].sparams.s == pytest.approx(clean.points[0].sparams.s)
        assert cured.cold_fet[0].sparams.s == pytest.approx(clean.cold_fet[0].sparams.s)
        assert cured.path.input_fixture.s == pytest.approx(clean.path.input_fixture.s)


def test_a_reflection_may_be_in_the_s22_column(bench, load):
    load10 = read_network(bench / "r10.s1p").sparams
    write_touchstone(bench / "r10.s2p", replace(load10, s=load10.s * [[0, 0], [0, 1]]))
    with pytest.raises(InputError, match='reflection = "S22"'):
        load(("r10.s1p", "r10.s2p"))
    for cured in (
        load(("r10.s1p", "r10.s2p"), reflection="S22"),
        load(('"r10.s1p"', '{ file = "r10.s2p", reflection = "S22" }')),
    ):
        assert cured.path.sources["r10"].reflection.gamma == pytest.approx(load10.gamma)


def test_the_band_can_be_narrowed(load):
    point = load(("ambient_k", "band_ghz = [2, 6]\nambient_k")).points[0]
    noise, s = point.readings.freq_hz, point.sparams.freq_hz
    assert 1.9e9 < s[0] <= 2e9 <= noise.min() < noise.max() <= 6e9 <= s[-1] < 6.1e9


def test_a_row_at_zero_hertz_is_not_handed_to_the_fit(write):
    path = write("a.s2p", "# GHz S RI R 50\n0 1 0 -4 0 0 0 0.5 0\n" + ROWS)
    assert list(load_measurement(path).points[0].sparams.freq_hz) == [1e9, 2.5e9]


def test_an_amplifier_known_by_its_input_reflection_is_its_own_receiver(load, write):
    write("on.dat", "2000 100\n")
    write("off.dat", "2000 10\n")
    files = "".join(
        f'[[readings]]\nfile = "{file}.dat"\nstate = "{state}"\ncolumns = "f_mhz,power_linear"\n'
        for file, state in (("on", "hot50"), ("off", "cold50"))
    )
    receiver = load(
        ('"dut.s2p"', '"receiver.s1p"'),
        ('[receiver]\nreflection = "receiver.s1p"\ncalibration = "receiver_cal.csv"', ""),
        ('[readings]\nfile = "readings.csv"', files),
    ).path.receiver
    assert (receiver.freq_hz, receiver.cold_db, receiver.hot_db) == ([2e9], [10], [20])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("holder_input", "holder_in", "line 6: .* Did you mean 'holder_input'"),
        ("k1.s2p", "k1.s1p", "k1.s1p: no such file"),
        ("k1.s2p", "r10.s1p", "r10.s1p is a one-port"),
        ("r250 =", "r200 =", "readings.csv, line 1: the column 'r250_db' .* under .sources"),
        ("hot50 =", "on =", "no state 'hot50' .* hot = true"),
        ('[noise_source]\nenr = "enr.csv"', "", "noise_source: this table is required"),
        ('sparams = "dut.s2p"', "", "give the device's sparams"),
        ("ambient_k = 296.15", "ambient_k = 23", "line 1: ambient_k: .* kelvin"),
        ('"holder_in.s2p"', "{}", "line 6: .* either a file or microstrip"),
        ("holder_input", "short_dummy", "line 6: .* needs its open_dummy"),
        ("[readings]", '[[bias]]\nsparams = "dut.s2p"\n[readings]', "give each its own"),
    ],
)
def test_mistakes_in_a_manifest_are_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load((old, new))


def test_a_swapped_receiver_calibration_is_refused(load, write):
    write("receiver_cal.csv", "f_ghz,hot50_db,cold50_db\n2,5,16\n")
    with pytest.raises(InputError, match=r"line 2: .* swapped"):
        load()


def retitle(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_powers_may_be_in_dbm(bench, load):
    before = load()
    for name in ("readings.csv", "receiver_cal.csv"):
        retitle(bench / name, "_db", " (dBm)")
    after = load()
    assert after.points[0].readings.power_db == pytest.approx(before.points[0].readings.power_db)
    assert after.path.receiver.hot_db == pytest.approx(before.path.receiver.hot_db)


def test_swapped_hot_and_cold_readings_are_refused(bench, load):
    retitle(bench / "readings.csv", "cold50_db,hot50_db", "hot50_db,cold50_db")
    with pytest.raises(InputError, match=r"readings.csv: 'hot50' reads below 'cold50'"):
        load()


def test_noise_figures_in_the_wrong_unit_are_refused(bench):
    retitle(bench / "nf50.csv", "frequency_ghz", "frequency_mhz")
    with pytest.raises(InputError, match=r"0.001 to 0.018 GHz. Check each file's frequency unit"):
        load_measurement(bench / "f50.toml")


def test_a_calibration_on_another_scale_is_refused(bench, load):
    table = "frequency_ghz,cold50_dbm,hot50_dbm\n1,-102,-91\n18,-101,-90\n"
    (bench / "receiver_cal.csv").write_text(table, encoding="utf-8")
    with pytest.raises(InputError, match="must be on one scale"):
        load()
