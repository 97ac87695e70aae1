"""One declaration for each method: what it needs, the options it takes, and its function.

The dry run, the planner, the choice of a default and the extractor all ask here, so a recipe that
passes its dry run gives data that its method accepts.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Literal, Protocol

from labnoise.errors import InputError
from labnoise.extract import procedures
from labnoise.extract.available import Data
from labnoise.extract.methods import noise_waves
from labnoise.extract.methods.lane.grid import FEWEST_SOURCES
from labnoise.extract.noise.readings import FEWEST_FREQUENCIES
from labnoise.extract.options import MODELS_FOR_ANY_DEVICE, ExtractOptions
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint, Measurement
from labnoise.results import PointResult

Subject = Literal["method", "model", "states", "noise frequencies", "sparams"]


class UnsuitableMethod(InputError):
    """A method cannot work with these data or options. `about` says which to change."""

    def __init__(self, message: str, about: Subject = "method") -> None:
        super().__init__(message)
        self.about = about


class Procedure(Protocol):
    def __call__(
        self, point: BiasPoint, setup: Setup, circuits: procedures.Circuits
    ) -> PointResult: ...


@dataclass(frozen=True)
class Method:
    """`needs` lists alternatives: each is the least `Data` that will do, with exactly its ports."""

    name: str
    needs: tuple[Data, ...]
    options: frozenset[str]
    function: Procedure
    fet_only: bool = False

    def accepts(self, data: Data) -> bool:
        return not (self.fet_only and data.bipolar) and any(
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
        fet_only=True,
    ),
    Method(
        "temperatures",
        needs=(_SEVERAL_LOADS, Data(ports=2, known_rows=1)),
        options=_CIRCUIT | _ANY_NOISE,
        function=procedures.by_temperatures,
        fet_only=True,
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
    check_options(method, options or ExtractOptions(), data)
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


def check_options(method: str, options: ExtractOptions, data: Data | None = None) -> None:
    """Refuse an unknown method, and any option that it would ignore, on these data if given."""
    if method not in REGISTRY:
        names = ", ".join(REGISTRY)
        raise UnsuitableMethod(f"There is no method '{method}'. The methods are: {names}.")
    if options.model == "model-free" and method == "f50":
        raise UnsuitableMethod(
            "One source impedance is too little without a model. Choose another model, or "
            "measure with more loads and use output-power.",
            "model",
        )
    if data and data.bipolar and options.model not in MODELS_FOR_ANY_DEVICE:
        raise UnsuitableMethod(
            f"The {options.model} model describes a FET, and this is a bipolar transistor. Use "
            f"{' or '.join(MODELS_FOR_ANY_DEVICE)}.",
            "model",
        )
    takes = REGISTRY[method].options | {"common"}
    user = f"The {method} method"
    if options.model != "auto" and "model" in takes:
        takes -= _UNUSED_BY_MODEL.get(options.model, frozenset())
        user = f"The {options.model} model"
    if data and data.ports == 1:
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
    best = REGISTRY[best_method(data)]
    advice = f" These data would do for --method {best.name}." if best.accepts(data) else ""
    raise UnsuitableMethod(f"The {method} method {lack}{advice}", about)


def _shortfall(method: Method, data: Data) -> tuple[str, Subject]:
    """What the data lack, as the end of a sentence that starts with the method's name."""
    if method.fet_only and data.bipolar:
        return "describes a FET, and this is a bipolar transistor.", "method"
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
