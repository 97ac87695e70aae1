"""Each temperature key of a manifest, against Friis's formula worked out here.

Every passive part is matched, so that it only attenuates: behind a part with the available gain G,
all at one temperature Tp, a source at T looks like one at G T + (1 - G) Tp.
"""

import numpy as np
import pytest

from labnoise import InputError, extract_from

GHZ = (4, 5, 6)
AMBIENT_K = 296.0
ENR = 10 ** (15 / 10)
RECEIVER_K = 400.0
GAIN = 100.0  # of the device, which is unilateral, with matched ports
TMIN_K = 40.0
RN_OHM = 8.0
GAMMA_OPT = 0.3 + 0.2j
LOADS = {"a": 0.6, "b": -0.6, "c": 0.6j, "d": -0.5j}
LOSS_DB = {"line": 1.0, "pad": 2.0, "holder": 0.3, "k2": 1.5}
SLICES = 200  # of a line with a gradient


def through(gamma, source_k, loss_db, ends_k):
    """The reflection and temperature behind a matched line, and its available gain."""
    passed = 10 ** (-loss_db / 10 / SLICES)
    whole_gain = 1.0
    for slice_k in np.interp((np.arange(SLICES) + 0.5) / SLICES, (0, 1), np.resize(ends_k, 2)):
        gain = passed * (1 - abs(gamma) ** 2) / (1 - abs(passed * gamma) ** 2)
        source_k = gain * source_k + (1 - gain) * slice_k
        gamma *= passed
        whole_gain *= gain
    return gamma, source_k, whole_gain


def reading_k(gamma, source_k, true_k):
    for part in "line", "pad", "holder":
        gamma, source_k, _ = through(gamma, source_k, LOSS_DB[part], true_k.get(part, AMBIENT_K))
    available = 1 - abs(gamma) ** 2
    away = abs(gamma - GAMMA_OPT) ** 2 / available / abs(1 + GAMMA_OPT) ** 2
    output_k = GAIN * available * (source_k + TMIN_K + 290 * 4 * RN_OHM / 50 * away)
    return through(0.0, output_k, LOSS_DB["k2"], true_k.get("k2", AMBIENT_K))[1] + RECEIVER_K


def write_bench(folder, keys, true_k):
    def network(name, *s):
        row = " ".join(f"{np.real(value)} {np.imag(value)}" for value in s)
        (folder / name).write_text("# GHz S RI R 50\n" + "".join(f"{f} {row}\n" for f in GHZ))

    def table(name, columns):
        row = ",".join(str(10 * np.log10(value)) for value in columns.values())
        heading = ",".join(f"{column}_db" for column in columns)
        (folder / name).write_text(f"freq_ghz,{heading}\n" + "".join(f"{f},{row}\n" for f in GHZ))

    for part, loss_db in LOSS_DB.items():
        network(f"{part}.s2p", 0, 10 ** (-loss_db / 20), 10 ** (-loss_db / 20), 0)
    network("receiver.s1p", 0)
    holder = 10 ** (-LOSS_DB["holder"] / 20)
    network("dut.s2p", 0, holder * GAIN**0.5, 1e-6, 0)  # as measured, through its holder
    states_k = {
        "cold50": true_k.get("cold", AMBIENT_K),
        "hot50": true_k.get("hot", 290 * (1 + ENR)),
    }
    table("enr.csv", {"enr": ENR})
    table("cal.csv", {name: (kelvin + RECEIVER_K) / 290 for name, kelvin in states_k.items()})
    states_k |= {name: true_k.get(name, AMBIENT_K) for name in LOADS}
    readings = {}
    for name, kelvin in states_k.items():
        network(f"{name}.s1p", LOADS.get(name, 0))
        readings[name] = reading_k(LOADS.get(name, 0), kelvin, true_k) / 290
    table("readings.csv", readings)
    manifest = {
        "ambient_k": AMBIENT_K,
        "device.sparams": '"dut.s2p"',
        "device.holder_input": '"holder.s2p"',
        "fixtures.input": '[{ file = "line.s2p" }, { file = "pad.s2p" }]',
        "fixtures.output": '"k2.s2p"',
        "receiver.reflection": '"receiver.s1p"',
        "receiver.calibration": '"cal.csv"',
        "noise_source.enr": '"enr.csv"',
        "readings.file": '"readings.csv"',
        **{f"sources.{name}": f'"{name}.s1p"' for name in states_k},
        **keys,
    }
    lines = [f"{key} = {value}" for key, value in manifest.items() if value is not None]
    (folder / "bench.toml").write_text("\n".join(lines))
    return folder / "bench.toml"


PATH = 10 ** (-0.8 / 10)
CASES = {
    "nothing declared": ({}, {}),
    "graded line and cold attenuator": (
        {
            "fixtures.input": '[{ file = "line.s2p", temperature_k = [296, 15] }, '
            '{ file = "pad.s2p", temperature_k = 15 }]'
        },
        {"line": (296, 15), "pad": 15},
    ),
    "graded output": (
        {"fixtures.output": '{ file = "k2.s2p", temperature_k = [15, 296] }'},
        {"k2": (15, 296)},
    ),
    "cold holder": (
        {"device.holder_input": '{ file = "holder.s2p", temperature_k = 77 }'},
        {"holder": 77},
    ),
    "cold load": ({"sources.a": '{ file = "a.s1p", temperature_k = 77 }'}, {"a": 77}),
    "cold state, in the calibration too": (
        {"sources.cold50": '{ file = "cold50.s1p", temperature_k = 77 }'},
        {"cold": 77},
    ),
    "warm switch": ({"switch.temperature_k": 310}, dict.fromkeys(LOADS, 310)),
    "warm noise source": (
        {"noise_source.temperature_k": 315},
        {"cold": 315, "hot": 290 * ENR + 315},
    ),
    "label": (
        {
            "noise_source.enr": None,
            "noise_source.label_enr": '"enr.csv"',
            "noise_source.source_path_loss_db": 0.8,
            "noise_source.temperature_k": 315,
        },
        {
            "cold": PATH * 315 + (1 - PATH) * AMBIENT_K,
            "hot": PATH * (290 * ENR + 315) + (1 - PATH) * AMBIENT_K,
        },
    ),
}


@pytest.mark.parametrize(("keys", "true_k"), CASES.values(), ids=CASES)
def test_a_declared_temperature_has_the_effect_that_friis_gives(tmp_path, keys, true_k):
    (point,) = extract_from(write_bench(tmp_path, keys, true_k), "lane").points
    assert point.tmin_k == pytest.approx(TMIN_K, abs=0.02)
    assert point.noise.rn_ohm == pytest.approx(RN_OHM, abs=0.005)
    assert point.noise.gamma_opt == pytest.approx(GAMMA_OPT, abs=3e-4)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("switch.temperature_k", -5),
        ("switch.temperature_k", "nan"),
        ("noise_source.temperature_k", 0),
        ("noise_source.temperature_k", 23),
        ("noise_source.temperature_k", '"300 K"'),
        ("receiver.isolator_k", 1e6),
        ("fixtures.output", '{ file = "k2.s2p", temperature_k = [15, 77, 296] }'),
        ("fixtures.output", "{ temperature_k = 15 }"),
        ("receiver.sideband", '"double"'),
        ("receiver.sideband", '"both"'),
        ("receiver.if_hz", 100),
        ("noise_source.label_enr", '"enr.csv"'),
    ],
)
def test_a_bad_value_is_refused_with_its_line(tmp_path, key, value):
    with pytest.raises(InputError, match=r"bench\.toml, line \d+"):
        extract_from(write_bench(tmp_path, {key: value}, {}), "lane")
