"""How a bench is connected, read off its bench file, as boxes and wires for wiring.html.

    VNA, and the noise source's drive                               top row
    sources | switch |1| K1 |2| transistor |3| K2 |4| ... receiver  middle row
    supplies, and the LO                                            bottom row

Lengths are in the picture's own units.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import resources
from typing import Literal

from labnoise.drivers.config import MANUAL, InstrumentConfig
from labnoise.sequences.config.bench_file import BenchConfig
from labnoise.web.parts_list import load_names, needs_amplifier, parts_of
from labnoise.web.templating import environment

_WIDTH = 112  # of a box
_HEIGHT = 88
_PITCH = 150  # of the columns
_TOP = 66  # the middle of each row
_MIDDLE = 190
_BOTTOM = 314
_SOURCE_PITCH = 36
_SOURCE_HEIGHT = 28
_MOST_LOADS = 5  # drawn
_DRIVE_Y = 8  # of the wire from the receiver to the noise source
_SOURCES, _SWITCH, _K1, _TRANSISTOR, _K2 = range(5)  # columns

Style = Literal["signal", "by-hand", "dc"]


@dataclass(frozen=True)
class Box:
    """`x` and `y` are its middle. `symbol` names a picture in symbols.html."""

    x: float
    y: float
    label: str
    note: str = ""
    symbol: str = ""
    width: float = _WIDTH
    height: float = _HEIGHT


@dataclass
class Picture:
    """`planes` are at these x, from plane 1 on. Wires are drawn first, and boxes over them."""

    boxes: list[Box] = field(default_factory=list)
    wires: list[tuple[Style, str]] = field(default_factory=list)  # each as an SVG polyline
    planes: list[float] = field(default_factory=list)
    switches: list[float] = field(default_factory=list)  # in the middle row
    middle: float = _MIDDLE
    height: float = _BOTTOM + _HEIGHT / 2 + 2

    @property
    def width(self) -> float:
        return max(box.x for box in self.boxes) + _WIDTH / 2 + 2

    def join(self, style: Style, *corners: tuple[float, float]) -> None:
        self.wires.append((style, " ".join(f"{x:g},{y:g}" for x, y in corners)))


def _x(column: float) -> float:
    return _WIDTH / 2 + 2 + column * _PITCH


def _model(table: InstrumentConfig) -> str:
    return "by hand" if table.model == MANUAL else table.model


def picture_of(bench: BenchConfig) -> Picture:
    picture = Picture()
    row = _middle_row(bench)
    for column, (symbol, label, note) in enumerate(row, _SWITCH):
        picture.boxes.append(Box(_x(column), _MIDDLE, label, note, symbol))
    picture.join("signal", (_x(_SWITCH), _MIDDLE), (_x(len(row)), _MIDDLE))
    picture.planes = [_x(column + 0.5) for column in (_SWITCH, _K1, _TRANSISTOR, _K2)]
    _add_sources(picture, bench, receiver_x=_x(len(row)))
    _add_vna(picture, bench)
    _add_below(picture, _K1, "dc", "Gate supply", bench.gate)
    _add_below(picture, _K2, "dc", "Drain supply", bench.drain)
    if bench.lo:
        _add_below(picture, len(row) - 1, "signal", "LO", bench.lo)
    return picture


def _middle_row(bench: BenchConfig) -> list[tuple[str, str, str]]:
    """Each box's symbol, label and note."""
    switch = "One at a time" if bench.loads.model == MANUAL else "Load switch"
    row = [
        ("switch", switch, _model(bench.loads)),
        ("tee-in", "K1", "gate bias tee"),
        ("fet", "Transistor", "in its holder"),
        ("tee-out", "K2", "drain bias tee"),
    ]
    if bench.calibration.receiver_noise == "isolator":
        row.append(("isolator", "Isolator", ""))
    if needs_amplifier(bench):
        row.append(("amplifier", "Amplifier", "low noise"))
    if bench.receiver.test_set:
        row.append(("mixer", "Test set", bench.receiver.test_set))
    if bench.lo:
        row.append(("mixer", "Mixer", f"IF {bench.lo.if_hz / 1e6:g} MHz"))
    return [*row, ("receiver", "Receiver", bench.receiver.model)]


def _add_sources(picture: Picture, bench: BenchConfig, receiver_x: float) -> None:
    names = ["Noise source", *load_names(bench)]
    if len(names) > _MOST_LOADS + 1:
        names[_MOST_LOADS:] = [f"{len(names) - _MOST_LOADS} more loads"]
    style: Style = "by-hand" if bench.loads.model == MANUAL else "signal"
    x = _x(_SOURCES)
    top_y = _MIDDLE - _SOURCE_PITCH * (len(names) - 1) / 2
    for place, name in enumerate(names):
        y = top_y + place * _SOURCE_PITCH
        picture.boxes.append(Box(x, y, name, height=_SOURCE_HEIGHT))
        at_switch = (_x(_SWITCH) - _WIDTH / 2, _MIDDLE + (y - _MIDDLE) / 3)
        picture.join(style, (x + _WIDTH / 2, y), at_switch)
    if bench.noise_source is None:
        over = [(receiver_x, _DRIVE_Y), (x, _DRIVE_Y)]
        picture.join("dc", (receiver_x, _MIDDLE), *over, (x, top_y))
    else:
        drive = Box(_x(_SWITCH), _TOP, "28 V drive", bench.noise_source.model, "supply")
        picture.boxes.append(drive)
        picture.join("dc", (drive.x, _TOP), (x, _TOP), (x, top_y))


def _add_vna(picture: Picture, bench: BenchConfig) -> None:
    vna = Box(_x(_TRANSISTOR), _TOP, "VNA", bench.vna.model, "vna")
    picture.boxes.append(vna)
    by_hand = bench.path.model == MANUAL
    for x in picture.planes[1:3]:
        picture.join("by-hand" if by_hand else "signal", (vna.x, _TOP), (x, _TOP), (x, _MIDDLE))
        picture.switches += [] if by_hand else [x]


def _add_below(
    picture: Picture, column: int, style: Style, label: str, table: InstrumentConfig
) -> None:
    symbol = "supply" if style == "dc" else "oscillator"
    picture.boxes.append(Box(_x(column), _BOTTOM, label, _model(table), symbol))
    picture.join(style, (_x(column), _BOTTOM), (_x(column), _MIDDLE))


def wiring_of(bench: BenchConfig) -> dict[str, object]:
    """The arguments of the macro in wiring.html."""
    return {"picture": picture_of(bench), "parts": parts_of(bench)}


def wiring_document(bench: BenchConfig) -> str:
    """The picture and the parts list as one file, which needs no other."""
    style = resources.files(__package__).joinpath("static", "page.css").read_text(encoding="utf-8")
    template = environment().get_template("wiring_document.html")
    return template.render(name=bench.name, style=style, shown=wiring_of(bench))
