"""Reads a bench file as the description of a simulated bench."""

from __future__ import annotations

import re
from dataclasses import replace

from pydantic import ConfigDict

from labnoise.drivers.config import (
    MANUAL,
    InstrumentConfig,
    NoiseSourceConfig,
    ReceiverConfig,
    SupplyConfig,
    SwitchConfig,
    ThermometerConfig,
)
from labnoise.drivers.registry import role_of
from labnoise.errors import InputError
from labnoise.formats.toml import Strict, parse_toml
from labnoise.sequences.calibrate.inputs import K1, K2, read_given, sections_of
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sim_instruments.physics.layout import Layout, StatedSection
from labnoise.sim_instruments.physics.played import PlayedTransistor
from labnoise.sim_instruments.protocol.instrument import Cable, Instrument, Link, Wiring
from labnoise.sim_instruments.settings import Settings
from labnoise.station.part_file import PartFile, with_noise

_GPIB_ADDRESS = re.compile(r"(?:^GPIB\d*::|::gpib\d*,)(\d+)", re.IGNORECASE)
_USUAL_LINKS: dict[str, Link] = {"numato": "serial", "minicircuits-sp4t": "socket"}


class _SimulationTable(Strict):
    model_config = ConfigDict(extra="ignore")

    simulation: Settings = Settings()


def settings_of(bench: BenchFile) -> Settings:
    """The `[simulation]` table. What it leaves open is as the rest of the file expects it."""
    settings = parse_toml(bench.text, str(bench.path), _SimulationTable).simulation
    config = bench.config
    calibration = bench.config.calibration
    expected: dict[str, dict[str, object]] = {
        "vna": {
            "corrected": config.vna.correction == "instrument",
            "line_delay_s": 0.5e-9 / (calibration.start_ghz + calibration.stop_ghz),  # 90 degrees
        },
        "receiver": {
            "sideband": config.lo.sideband if config.lo else "double",
            "isolator": calibration.receiver_noise == "isolator",
        },
        "device": {"pads": calibration.pads},
    }
    stated = {
        "ambient_k": config.thermometer.temperature_k,
        "gate_series_ohm": config.gate.series_ohm,
        "drain_series_ohm": config.drain.series_ohm,
    }
    unsaid_keys = stated.keys() - settings.model_fields_set
    settings = settings.model_copy(update={key: stated[key] for key in unsaid_keys if stated[key]})
    for name, values in expected.items():
        table = getattr(settings, name)
        unsaid = {key: value for key, value in values.items() if key not in table.model_fields_set}
        settings = settings.model_copy(update={name: table.model_copy(update=unsaid)})
    return settings


def marked(bench: BenchFile) -> BenchFile:
    """A calibration made on this simulated bench serves no other, and no real one."""
    return replace(bench, marks={"simulation.seed": str(settings_of(bench).seed)})


def played_part(bench: BenchFile) -> PartFile | None:
    """The file that `[simulation.device]` names, if it names one."""
    settings = settings_of(bench)
    if (spec := settings.device.file) is None:
        return None
    network = spec.read(bench.folder, ports=2)
    return with_noise(network, settings.device.temperature_k or settings.ambient_k)


def layout_of(bench: BenchFile, *, with_transistor: bool = True) -> Layout:
    part = played_part(bench) if with_transistor else None
    config = bench.config
    calibration = config.calibration
    given = read_given(bench)  # the run gives the files' warnings
    typed_k = {part: one.temperature_k for part, one in config.thermometers.items()}
    return Layout(
        states=tuple(config.loads.ports) or Layout.states,
        path_switch=config.path.model != MANUAL,
        input_fixture=calibration.input_fixture != "none",
        output_fixture=calibration.output_fixture != "none",
        mixer=config.lo is not None,
        enr_freq_hz=given.enr.freq_hz.tolist(),
        enr_db=given.enr.enr_db.tolist(),
        label_enr=calibration.label_enr is not None,
        source_path=given.enr.to_plane_1,
        temperatures_k=config.typed_k | {part: k for part, k in typed_k.items() if k},
        sections={
            name: [
                StatedSection(given.networks.get(key), spec.temperature_k)
                for key, spec in sections_of(config, name).items()
            ]
            for name in (K1, K2)
        },
        played=None if part is None else PlayedTransistor(part.sparams, part.noise),
    )


def wired_tables(bench: BenchFile) -> dict[str, InstrumentConfig]:
    tables = bench.config.instrument_tables().items()
    return {name: table for name, table in tables if table.model != MANUAL}


def instruments_of(bench: BenchFile) -> list[Instrument]:
    """One box for each address, and one for each table that gives no address."""
    boxes: dict[str, Instrument] = {}
    for name, table in wired_tables(bench).items():
        key = table.instrument_key or name
        box = boxes.get(key) or _box(name, table)
        if box.model != table.model:
            raise InputError(
                f"{bench.path}: [{box.names[0]}] and [{name}] have one address but two models."
            )
        if name == "receiver":
            box = replace(box, drives_source=bench.config.noise_source is None)
        boxes[key] = _also_serving(box, name, table)
    return list(boxes.values())


def _box(name: str, table: InstrumentConfig) -> Instrument:
    address = table.address or ""
    numbered = _GPIB_ADDRESS.search(address)
    return Instrument(
        names=(),
        model=table.model,
        link=_link(table),
        gpib=int(numbered[1]) if numbered else None,
        bus=table.prologix or (address[: numbered.start(1)].upper() if numbered else name),
    )


def _link(table: InstrumentConfig) -> Link:
    """The kind of link that the address implies. VXI-11 stands in for USB and HiSLIP."""
    if table.prologix:
        return "prologix" if table.prologix.upper().startswith("TCPIP") else "prologix-serial"
    address = (table.address or "").upper()
    if not address:
        return _USUAL_LINKS.get(table.model, "gpib")
    if address.startswith("ASRL") or "::" not in address:
        return "serial"
    if address.endswith("::SOCKET"):
        return "socket"
    return "gpib" if _GPIB_ADDRESS.search(address) else "lan"


def _also_serving(box: Instrument, name: str, table: InstrumentConfig) -> Instrument:
    box = replace(box, names=(*box.names, name))
    if isinstance(table, NoiseSourceConfig):
        role = role_of(name, table.model)
        if role != "noise_source":
            table = table.as_supply() if role == "supply" else table.as_switch()
    if isinstance(table, SupplyConfig):
        cable = Cable(table.sense == "4-wire", table.terminals == "rear", table.leads == "reversed")
        return replace(
            box,
            terminals={**box.terminals, table.channel: name},
            cables={**box.cables, table.channel: cable},
        )
    if isinstance(table, SwitchConfig):
        ports = {position: table.channels(position) for position in table.ports}
        wiring = Wiring(name, ports, table.bank)
        return replace(box, wiring=(*box.wiring, wiring))
    if isinstance(table, ReceiverConfig):
        return replace(box, test_set=table.test_set, max_hz=table.max_hz)
    if isinstance(table, ThermometerConfig):
        return replace(box, unit=table.unit)
    return box
