"""`labnoise sim serve`: the simulated bench in a process of its own."""

from __future__ import annotations

import json
import signal
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter, validators

from labnoise.errors import InputError
from labnoise.formats.toml import plain_text
from labnoise.formats.toml_writing import rewritten
from labnoise.sequences.config.bench_file import BenchFile, load_bench
from labnoise.sim_instruments.protocol.instrument import Instrument, Wiring
from labnoise.sim_instruments.rack import Rack
from labnoise.sim_instruments.settings import Settings
from labnoise.station import simulated_rack
from labnoise.system import files

sim = App(help="Simulated instruments for other programs.", version_flags=[])

_MARK = "# Written by `labnoise sim serve`, and good while that server runs.\n"
_USUAL_INSTRUMENTS = (
    Instrument(("vna",), "pna"),
    Instrument(("receiver",), "hp8970b", "gpib", test_set="8971c"),
    Instrument(
        ("loads",),
        "11713a",
        "gpib",
        wiring=[Wiring("loads", {"noise_source": [1], "r10": [2], "r250": [3]})],
    ),
    Instrument(("gate",), "keithley2400", "gpib", 24, terminals={1: "gate"}),
    Instrument(("drain",), "keithley2400", "gpib", 25, terminals={1: "drain"}),
)


@sim.command
def serve(
    *,
    bench: Path | None = None,
    write_bench: Path | None = None,
    port: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65535))] = 0,
    as_json: Annotated[bool, Parameter(name="--json")] = False,
) -> None:
    """Serve a simulated bench on 127.0.0.1 until Ctrl-C, and print its VISA addresses.

    Parameters
    ----------
    bench
        The bench file to simulate. Without one: a PNA, an 8970B, an 11713A and two 2400s.
    write_bench
        Write a copy of the bench file, beside it, that makes labnoise use this server.
    port
        The control channel's port; 0 takes any free one.
    as_json
        Print the addresses as one line of JSON.
    """
    file = None if bench is None else load_bench(bench)
    if write_bench is not None:
        _check_destination(file, write_bench)
    with _rack(file, port) as rack, _until_told_to_stop():
        if file is not None and write_bench is not None:
            _write_pointing_at(file, write_bench, str(rack.control))
        print(json.dumps(_addresses(rack)) if as_json else _listing(rack), flush=True)
        while True:
            time.sleep(1)


def _rack(file: BenchFile | None, port: int) -> Rack:
    if file is None:
        return Rack(_USUAL_INSTRUMENTS, Settings(), control_port=port)
    instruments = simulated_rack.instruments_of(file)
    layout = simulated_rack.layout_of(file)
    return Rack(instruments, simulated_rack.settings_of(file), layout, control_port=port)


@contextmanager
def _until_told_to_stop() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _addresses(rack: Rack) -> dict[str, object]:
    models = {name: port.simulator.spec.model for name, port in rack.ports.items()}
    instruments = {name: {"model": models[name]} | at for name, at in rack.addresses.items()}
    return {"control": rack.control, "instruments": instruments}


def _listing(rack: Rack) -> str:
    rows = [
        f"{name:<13}{rack.ports[name].simulator.spec.model:<19}{' behind '.join(at.values())}"
        for name, at in rack.addresses.items()
    ]
    control = f"{'control':<32}{rack.control}"
    return "\n".join([*rows, control, "These instruments are simulated. Ctrl-C stops them."])


def _check_destination(file: BenchFile | None, path: Path) -> None:
    if file is None:
        raise InputError("--write-bench needs --bench. `labnoise init DIR` writes a bench file.")
    if path.resolve().parent != file.folder.resolve():
        raise InputError(
            f"{path} must be in the same folder as {file.path}, whose file names it keeps."
        )
    if path.exists() and not path.read_text("utf-8", "replace").startswith(_MARK):
        raise InputError(f"{path} exists, and is not one that `sim serve` wrote. Choose another.")


def _write_pointing_at(file: BenchFile, path: Path, control: str) -> None:
    """The whole file appears at once, so a script may wait for it."""
    text = plain_text(file.text).removeprefix(_MARK)
    tables = tomllib.loads(text)
    spellings = {name.lower(): name for name in tables}
    name = spellings.get("simulation", "simulation")
    others = {key: value for key, value in tables.get(name, {}).items() if key.lower() != "control"}
    text = _MARK + rewritten(text, tables | {name: others | {"control": control}})
    with files.replacing(path) as draft:
        draft.write_text(text, "utf-8")
