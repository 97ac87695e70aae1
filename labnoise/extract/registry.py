"""One declaration for each method: what it needs, the options it takes, and its function.

The dry run, the planner, the choice of a default and the extractor all ask here, so a recipe that
passes its dry run gives data that its method accepts.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from labnoise.errors import InputError
from labnoise.extract import procedures
from labnoise.extract.methods import noise_waves
from labnoise.extract.methods.lane.grid import FEWEST_SOURCES, count_distinct
from labnoise.extract.noise.readings import FEWEST_FREQUENCIES
from labnoise.extract.options import ExtractOptions
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint, Measurement, NoiseFigures, NoisePath
from labnoise.results import PointResult
from labnoise.twoport import FloatArray, OutOfBandError

Subject = Literal["method", "model", "states", "noise frequencies", "sparams"]

_NAMED_50_OHM = re.compile(r"(?<!\d)50(?!\d)")  # cold50, hot50 and r50, but not r250
_COMPARED_FREQUENCIES = 5  # enough that two loads behind lines do not meet at all of them


class UnsuitableMethod(InputError):
    """A method cannot work with these data or options. `about` says which to change."""

    def __init__(self, message: str, about: Subject = "method") -> None:
        super().__init__(message)
        self.about = about


@dataclass(frozen=True)
class Data:
    """How much one bias has, or will have, of everything that a method can need."""

    ports: int  # of the device's S-parameters; 0 if there are none
    sources: int = 0  # source impedances with readings; a noise source, off and on, is one
    frequencies: int = 0  # with readings
    known_rows: int = 0  # of noise parameters known beforehand, as in a vendor's file

    @classmethod
    def planned(
        cls, states: Collection[str], noise_freq_hz: FloatArray, s_freq_hz: FloatArray
    ) -> Data:
        """What a run will measure with these source states and frequencies.

        Their reflections are not known yet, so all that are named for 50 ohm count as one.
        """
        sources = len({"50" if _NAMED_50_OHM.search(state) else state for state in states})
        return cls(2 if len(s_freq_hz) else 0, sources, len(np.unique(noise_freq_hz)))

    @classmethod
    def of(cls, point: BiasPoint, path: NoisePath | None) -> Data:
        """What was measured. Output powers count if there are any, and else noise figures."""
        ports = 0 if point.sparams is None else point.sparams.ports
        known_rows = 0 if point.noise_params is None else len(point.noise_params.freq_hz)
        readings = point.readings
        figures = point.noise_figures
        if readings and ports and (read := np.isfinite(readings.power_db)).any():
            freq_hz = np.unique(readings.freq_hz[read])
            sources = _impedances(np.unique(readings.state[read]).tolist(), freq_hz, path)
            return cls(ports, sources, len(freq_hz), known_rows)
        if figures and (read := np.isfinite(figures.nf_db)).any():
            frequencies = len(np.unique(figures.freq_hz[read]))
            return cls(ports, _sources_of(figures), frequencies, known_rows)
        return cls(ports, known_rows=known_rows)


def _impedances(states: Collection[str], freq_hz: FloatArray, path: NoisePath | None) -> int:
    """How many of the states differ in reflection.

    If their reflections are lacking, each counts: the method itself then names what is missing.
    """
    if path is None or not set(states) <= set(path.sources):
        return len(states)
    if path.cold_state in states:  # a noise source's change on switching is no second impedance
        states = [state for state in states if not path.sources[state].hot]
    some_hz = freq_hz[:: -(-len(freq_hz) // _COMPARED_FREQUENCIES)]
    try:
        gamma = np.column_stack([path.sources[s].reflection.at(some_hz).gamma for s in states])
    except OutOfBandError:
        return len(states)
    return int(count_distinct(gamma, np.ones(gamma.shape, bool)).max())


def _sources_of(figures: NoiseFigures) -> int:
    """Named sources count by name; others by the most reflections that one frequency has."""
    if figures.state is not None:
        return len(np.unique(figures.state[np.isfinite(figures.nf_db)]))
    pairs = np.unique(np.column_stack([figures.freq_hz, figures.gamma_source.round(2)]), axis=0)
    return int(np.unique(pairs[:, 0], return_counts=True)[1].max())


@dataclass(frozen=True)
class Method:
    """`needs` lists alternatives: each is the least `Data` that will do, with exactly its ports."""

    name: str
    needs: tuple[Data, ...]
    options: frozenset[str]
    function: Callable[[BiasPoint, Setup, procedures.Circuits], PointResult]

    def accepts(self, data: Data) -> bool:
        return any(
            data.ports == least.ports
            and data.sources >= least.sources
            and data.frequencies >= least.frequencies
            and data.known_rows >= least.known_rows
            for least in self.needs
        )


_CIRCUIT = frozenset({"circuit", "family", "add", "joint"})
_CORRELATION = frozenset({"correlation", "correlation_u"})
_ANY_NOISE = frozenset({"monte_carlo", "noise_waves"})
_NOISE_FIT = _CIRCUIT | _CORRELATION | _ANY_NOISE | {"model", "order", "extrapolate_ghz"}
_UNUSED_BY_MODEL = {
    "model-free": _CIRCUIT | _CORRELATION | {"extrapolate_ghz"},
    "temperature": _CORRELATION | {"order"},
    "one-unknown": _CORRELATION | {"order"},
    "prc": frozenset({"order"}),
}
_SEVERAL_LOADS = Data(ports=2, sources=2, frequencies=FEWEST_FREQUENCIES)
_AMPLIFIER = Data(ports=1, sources=noise_waves.FEWEST_SOURCES, frequencies=FEWEST_FREQUENCIES)

# In order of preference: the default is the first that accepts the data. The last two are never
# the default, since small-signal accepts whatever they do.
_DECLARED = (
    Method(
        "output-power",
        needs=(_SEVERAL_LOADS, _AMPLIFIER),
        options=_NOISE_FIT,
        function=procedures.by_output_power,
    ),
    Method(
        "lane",
        needs=tuple(Data(ports, FEWEST_SOURCES, frequencies=1) for ports in (0, 1, 2)),
        options=_ANY_NOISE,
        function=procedures.by_lane,
    ),
    Method(
        "f50",
        needs=(Data(ports=2, sources=1, frequencies=FEWEST_FREQUENCIES),),
        options=_NOISE_FIT,
        function=procedures.by_f50,
    ),
    Method(
        "small-signal",
        needs=(Data(ports=2),),
        options=_CIRCUIT | {"extrapolate_ghz"},
        function=procedures.by_small_signal,
    ),
    Method(
        "han-lee",
        needs=(_SEVERAL_LOADS, Data(ports=2, known_rows=1)),
        options=_CIRCUIT | _ANY_NOISE,
        function=procedures.by_han_lee,
    ),
    Method(
        "temperatures",
        needs=(_SEVERAL_LOADS, Data(ports=2, known_rows=1)),
        options=_CIRCUIT | _ANY_NOISE,
        function=procedures.by_temperatures,
    ),
)
REGISTRY = {method.name: method for method in _DECLARED}


def choose_method(
    data: Data, method: str | None = None, options: ExtractOptions | None = None
) -> str:
    """The named method, or the default for these data. Raises `UnsuitableMethod` if it would fail.

    >>> choose_method(Data(ports=2, sources=3, frequencies=17))
    'output-power'
    >>> choose_method(Data(ports=2, sources=6, frequencies=1))
    'lane'
    """
    method = method or best_method(data)
    check_options(method, options or ExtractOptions(), data.ports)
    check_data(method, data)
    return method


def best_method(data: Data) -> str:
    """The first method that accepts the data. Noise readings are never silently ignored.

    If none accepts them, this is the nearest one, and `check_data` says what it lacks.
    """
    if data.ports == 1 and REGISTRY["lane"].accepts(data):
        return "lane"  # with no S-parameters to build on, it is better to assume no smoothness
    for method in _DECLARED:
        uses_readings = any(least.sources for least in method.needs)
        if method.accepts(data) and (uses_readings or not data.sources):
            return method.name
    if not data.sources:
        return "small-signal"
    if not data.ports:
        return "lane"
    return "f50" if data.ports == 2 and data.sources == 1 else "output-power"


def default_method(measurement: Measurement) -> str:
    """The most preferred method that any bias allows, so that no bias's readings are wasted."""
    if not len(measurement.points):
        return "small-signal" if measurement.path is None else "output-power"
    preference = list(REGISTRY)
    found = set()
    for point in measurement.points:
        data = Data.of(point, measurement.path)
        if not data.sources and (point.readings or point.noise_figures):
            found.add(
                "f50"
            )  # every reading was lost: that is a failure, not a job for small-signal
        found.add(best_method(data))
        if preference[0] in found:
            break  # a long run's points are loaded one by one, and none can do better
    return min(found, key=preference.index)


def check_options(method: str, options: ExtractOptions, ports: int = 2) -> None:
    """Refuse an unknown method, and any option that the method would ignore."""
    if method not in REGISTRY:
        names = ", ".join(REGISTRY)
        raise UnsuitableMethod(f"There is no method '{method}'. The methods are: {names}.")
    if options.model == "model-free" and method == "f50":
        raise UnsuitableMethod(
            "One source impedance is too little without a model. Choose another model, or "
            "measure with more loads and use output-power.",
            "model",
        )
    takes = REGISTRY[method].options | {"common"}
    user = f"The {method} method"
    if options.model != "auto" and "model" in takes:
        takes -= _UNUSED_BY_MODEL.get(options.model, frozenset())
        user = f"The {options.model} model"
    if ports == 1:
        takes &= _ANY_NOISE | ({"model"} if options.model == "model-free" else set())
        user = "A device known only by its input reflection"
    for option in fields(options):
        value = getattr(options, option.name)
        if option.name not in takes and value != option.default and value != []:
            raise UnsuitableMethod(
                f"{user} has no use for the option '{option.name}': leave it out.",
                "model" if option.name == "model" else "method",
            )


def check_data(method: str, data: Data) -> None:
    """Refuse data that lack what the method needs. Only a method that would work is suggested."""
    declared = REGISTRY[method]
    if declared.accepts(data):
        return
    lack, about = _shortfall(declared, data)
    others = " or ".join(other.name for other in _DECLARED if other.accepts(data))
    advice = f" These data would do for --method {others}." if others else ""
    raise UnsuitableMethod(f"The {method} method {lack}{advice}", about)


def _shortfall(method: Method, data: Data) -> tuple[str, Subject]:
    """What the data lack, as the end of a sentence that starts with the method's name."""
    alternatives = [least for least in method.needs if least.ports == data.ports]
    if not alternatives:
        have = "only an input reflection (a one-port)" if data.ports else "no S-parameters"
        return f"needs all four S-parameters, and this point has {have}.", "sparams"
    least = alternatives[0]
    if not data.sources and any(other.known_rows for other in alternatives):
        return (
            "starts from noise parameters. Give it a Touchstone file with a noise block, or "
            "readings from three loads."
        ), "method"
    if not data.sources:
        return (
            "has no noise readings to extract from. They come from [noise] in a recipe, or from "
            "[readings] or [noise_figure] in a manifest."
        ), "method"
    if data.sources < least.sources:
        return (
            f"needs readings with {least.sources} or more different source impedances, not "
            f"{data.sources}. A noise source, off and on, counts as one. Add source states."
        ), "states"
    return (
        f"fits across frequency, and needs readings at {least.frequencies} or more frequencies; "
        f"there are {data.frequencies}. Add frequencies around the one that you want."
    ), "noise frequencies"
