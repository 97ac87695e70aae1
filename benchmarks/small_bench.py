"""The bench that `labnoise init` writes, made ideal and quick, with short recipes."""

import tomllib
from pathlib import Path

from labnoise.cli.init import write_examples
from labnoise.formats.toml_writing import inline

RECIPE = {
    "limits": {
        "pinch_off_v": -1.5,
        "vgs_min_v": -2.5,
        "vgs_max_v": 0.2,
        "vds_max_v": 3.5,
        "ids_max_ma": 70,
        "igs_max_ma": 0.5,
        "power_max_mw": 200,
        "forward_vgs_max_v": 1.15,
        "forward_igs_max_ma": 20,
    },
    "bias": {"vds_v": 2.0, "vgs_v": [-0.5, -0.4, -0.3]},
    "sparams": {"start_ghz": 2, "stop_ghz": 18, "points": 33},
    "noise": {"freq_ghz": [2, 6, 10, 14, 18], "averages": 16},
}
NPN_LIMITS = {
    "kind": "npn",
    "vce_max_v": 3.0,
    "vbe_max_v": 0.95,
    "ic_max_ma": 30,
    "ib_max_ma": 0.2,
    "power_max_mw": 75,
}
NPN = RECIPE | {"limits": NPN_LIMITS, "bias": {"vce_v": 2.0, "ib_ua": [10, 20, 40]}}
_SMALL = {
    "ramp": {"step_v": 0.1},
    "calibration": {
        "receiver_points": 5,
        "vna_points": 161,
        "compression_check": False,
        "plane_check": False,
        "temperature_check": False,
    },
    "simulation": {"ideal": True},
}


def write_bench(folder: Path, **tables) -> Path:
    """Each keyword changes keys of that table; None removes a key or a table."""
    if not (original := folder / "examples" / "bench.toml").exists():
        write_examples(original.parent)
    bench = tomllib.loads(original.read_text(encoding="utf-8"))
    for key in ("label_enr", "source_path"):
        del bench["calibration"][key]
    bench["calibration"]["enr"] = "examples/enr.csv"
    bench["loads"]["ports"] = {"noise_source": 1, "r10": 2, "r250": 3}
    return _write(folder / "bench.toml", _changed(_changed(bench, _SMALL), tables))


def write_recipe(folder: Path, base: dict = RECIPE, **tables) -> Path:
    return _write(folder / "recipe.toml", _changed(base, tables))


def _changed(old: dict, changes: dict) -> dict:
    new = dict(old)
    for key, value in changes.items():
        if value is None:
            new.pop(key, None)
        else:
            new[key] = _changed(old.get(key, {}), value) if isinstance(value, dict) else value
    return new


def _write(path: Path, tables: dict) -> Path:
    lines = [
        f"{key} = {inline(item)}" for key, item in tables.items() if not isinstance(item, dict)
    ]
    for name, table in tables.items():
        if isinstance(table, dict):
            lines += [f"[{name}]", *(f"{key} = {inline(item)}" for key, item in table.items())]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
