"""Benches that between them hold every model and every kind of link, each measured end to end."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass

import labnoise
from labnoise.cli.run import run
from labnoise.sim_instruments.physics.truth import truth
from labnoise.sim_instruments.settings import Settings
from tests.drivers.benches import PORTS, gpib, lan, prologix, serial, toml, write_bench

VGS_V, VDS_V = -0.4, 2.0
PATHS = {"vna": 5, "noise": 6}
VXI11 = {"address": "TCPIP::127.0.0.1::inst0::INSTR"}


def table(model, where, **settings):
    return {"model": model, **where, **settings}


def switches(model, where):
    return {"loads": table(model, where, ports=PORTS), "path": table(model, where, ports=PATHS)}


def supply(model, where, gate=1, drain=2):
    return {"gate": table(model, where, channel=gate), "drain": table(model, where, channel=drain)}


def sourcemeters(gate, drain):
    return {"gate": table("keithley2400", gate), "drain": table("keithley2400", drain)}


def mixer(model, where, sideband, if_hz):
    return {"lo": table(model, where, sideband=sideband, if_hz=if_hz)}


# name: (band in GHz, tables). A role that is left out is done by hand.
BENCHES = {
    "8971b": (
        (2, 18),
        {"vna": table("pna", lan(1)), "receiver": table("hp8970b", gpib(8), test_set="8971b")}
        | switches("11713a", gpib(28))
        | sourcemeters(gpib(24), gpib(25)),
    ),
    "8971c": (
        (2, 26),
        {"vna": table("hp8510c", gpib(16)), "receiver": table("hp8970b", gpib(8), test_set="8971c")}
        | switches("11713b", VXI11)
        | sourcemeters(serial(1), serial(2)),
    ),
    "8970a-8340": (
        (2, 18),
        {"vna": table("hp8720", prologix(16)), "receiver": table("hp8970a", prologix(8))}
        | mixer("hp8340", prologix(19), "lower", 400e6)
        | switches("11713a", prologix(28))
        | sourcemeters(prologix(24), prologix(25)),
    ),
    "8970b-8350": (
        (2, 18),
        {"vna": table("zva", gpib(20)), "receiver": table("hp8970b", prologix(8, "COM9"))}
        | mixer("hp8350", prologix(19, "COM9"), "double", 20e6)
        | switches("numato", serial(1))
        | supply("e3631a", serial(2), gate=3, drain=1),
    ),
    "8970b-direct": (
        (0.4, 1.6),
        {"vna": table("hp8753", prologix(16)), "receiver": table("hp8970b", gpib(8))},
    ),
    "x-series": (
        (2, 18),
        {"vna": table("ena", VXI11), "receiver": table("x-series", lan(1))}
        | {"loads": table("minicircuits-sp4t", lan(23), ports=PORTS)}
        | {"thermometer": table("scpi", lan(3))}
        | {"noise_source": table("numato", serial(1), channel=40)}
        | supply("keithley2600", lan(2)),
    ),
    "fsv": (
        (2, 18),
        {"vna": table("znb", lan(1)), "receiver": table("fsv", VXI11)}
        | {"noise_source": table("hp8970b", gpib(8))}
        | switches("11713c", lan(2))
        | {"gate": table("keithley2450", lan(3)), "drain": table("e36312a", lan(4))},
    ),
    "fsw": (
        (2, 18),
        {"vna": table("znb", VXI11, correction="solt"), "receiver": table("fsw", lan(1))}
        | switches("11713c", gpib(28))
        | supply("b2900", gpib(23)),
    ),
    "n8973a-scpi": (
        (2, 18),
        {"vna": table("pna", VXI11), "receiver": table("n8973a", gpib(8))}
        | mixer("scpi", lan(1), "upper", 400e6)
        | supply("keithley2600", serial(1)),
    ),
    "n8974a": (
        (1, 6.6),
        {"vna": table("ena", lan(1)), "receiver": table("n8974a", prologix(8))}
        | switches("numato", serial(1))
        | {"gate": table("e3631a", gpib(5), channel=3)}
        | {"drain": table("dp832", lan(2), channel=3), "noise_source": table("dp832", lan(2))},
    ),
    "n8975a": (
        (2, 18),
        {"vna": table("pna", lan(1)), "receiver": table("n8975a", gpib(8))}
        | {"noise_source": table("11713b", gpib(28), channel=9)}
        | switches("11713b", gpib(28))
        | supply("keithley2600", gpib(26)),
    ),
}


@dataclass(frozen=True)
class Outcome:
    worst_db: float
    rms_db: float


def measure(folder, band_ghz, tables, *, seed=0, method="output-power"):
    """Calibrate, measure one bias and extract; return the error in NFmin over the band."""
    start, stop = band_ghz
    sweep = {"start_ghz": start, "stop_ghz": stop}
    calibration = {"enr": "source.enr", "receiver_points": 17, **sweep}
    bench = write_bench(
        folder,
        **tables,
        calibration=calibration,
        simulation={"seed": seed, "left_over": seed, "ideal": True},
    )
    limits = {"pinch_off_v": -1.5, "vgs_min_v": -2.5, "vgs_max_v": 0.2, "vds_max_v": 3.5}
    recipe = {
        "limits": limits | {"ids_max_ma": 70, "igs_max_ma": 2, "power_max_mw": 200},
        "bias": {"vgs_v": VGS_V, "vds_v": VDS_V},
        "sparams": sweep | {"points": 101},
        "cold_fet": {"pinched_vgs_v": [-1.5, -2.5]},
        "noise": {
            "freq_ghz": {"start": start, "stop": stop, "step": (stop - start) / 16},
            "averages": 32,
        },
        "extract": {"method": method},
    }
    (folder / "recipe.toml").write_text(toml(recipe), encoding="utf-8")
    with redirect_stdout(io.StringIO()):
        run(folder / "recipe.toml", bench=bench, out=folder / "run.h5", yes=True, json=True)
    (point,) = labnoise.extract_from(labnoise.load(folder / "run.h5"), method).points
    assert point.noise is not None, point.failure
    true = truth(Settings(seed=seed), VGS_V, VDS_V, point.noise.freq_hz).noise
    error_db = point.noise.nfmin_db - true.nfmin_db
    return Outcome(abs(error_db).max(), (error_db**2).mean() ** 0.5)
