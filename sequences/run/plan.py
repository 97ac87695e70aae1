"""A recipe fitted to a bench, with every limit and range checked before anything moves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from labnoise.calibration.record import Needs
from labnoise.devices import check_names
from labnoise.drivers.config import NOISE_SOURCE
from labnoise.drivers.rack import Rack
from labnoise.drivers.roles import Prompt, SystemClock
from labnoise.errors import InputError
from labnoise.extract.options import ExtractOptions
from labnoise.extract.registry import Data, UnsuitableMethod, choose_method
from labnoise.formats.toml import located_error
from labnoise.formats.toml_slips import slips
from labnoise.sequences.bench import COLD, HOT, make_rack
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import Recipe, RecipeFile
from labnoise.sequences.config.recipe_biases import BiasSetpoint
from labnoise.sequences.config.recipe_checks import Keys, Refusal, bias_refusals, supply_warnings
from labnoise.spelling import suggestion
from labnoise.twoport import FloatArray

SPOT_FREQUENCIES = 9  # how many are used for ranging, and for a reference reading

# Where in a recipe to change what a method finds lacking.
_KEYS: dict[str, Keys] = {
    "method": ("extract", "method"),
    "model": ("extract", "model"),
    "states": ("noise", "states"),
    "noise frequencies": ("noise", "freq_ghz"),
    "sparams": ("sparams",),
}


@dataclass(frozen=True)
class SweepPass:
    """What is measured at every bias between two moves of a cable."""

    sparams: bool
    states: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RunPlan:
    """What a run will do. The frequencies and averaging are those the instruments can give."""

    file: RecipeFile
    setpoints: list[BiasSetpoint]
    s_freq_hz: FloatArray
    noise_freq_hz: FloatArray
    states: tuple[str, ...]
    averages: int
    half_averages: int | None  # of each half of a reading that is taken there and back
    passes: tuple[SweepPass, ...]
    cable_moves: int  # changes of cable or load that a person makes after the first connection
    warnings: tuple[str, ...]
    uses_calibration: bool  # False for DC curves, and S-parameters that the VNA corrects itself
    method: str
    options: ExtractOptions

    @property
    def recipe(self) -> Recipe:
        return self.file.recipe

    @property
    def needs(self) -> Needs:
        return Needs(self.s_freq_hz, self.noise_freq_hz, self.states)


class NullOperator:
    """The operator of a rack that is only looked at."""

    def ask(self, prompt: Prompt) -> str:
        raise AssertionError(f"A plan asks nothing of the operator: {prompt.text}")

    def tell(self, message: str) -> None:
        pass


def offline_rack(bench: BenchFile) -> Rack:
    """The drivers, for what they know without connecting."""
    return make_rack(bench, SystemClock(), NullOperator())


def make_plan(file: RecipeFile, bench: BenchFile) -> RunPlan:
    """Raises InputError, naming the recipe's line, for what this bench cannot or may not do.

    That includes whatever could be measured but not extracted.
    """
    with offline_rack(bench) as rack:
        return _fitted(file, bench, rack)


def _fitted(file: RecipeFile, bench: BenchFile, rack: Rack) -> RunPlan:
    recipe = file.recipe
    for keys, reason in chain(bias_refusals(recipe, rack), _noise_refusals(recipe, rack)):
        raise _refusal(file, keys, reason)
    with _blamed_on(file, ("device", "elements")):
        check_names((), recipe.device.elements)
    s_freq_hz: FloatArray = np.empty(0)
    if sweep := recipe.sparams:
        with _blamed_on(file, ("sparams",)):
            s_freq_hz = rack.vna.grid(sweep.start_ghz * 1e9, sweep.stop_ghz * 1e9, sweep.points)
    noise_freq_hz: FloatArray = np.empty(0)
    states: tuple[str, ...] = ()
    averages = 1
    if noise := recipe.noise:
        with _blamed_on(file, ("noise",)):
            noise_freq_hz = np.unique([rack.receiver.tunable(f) for f in noise.freq_hz])
            averages = rack.receiver.usable_averages(noise.averages)
        states = tuple(dict.fromkeys([COLD, HOT, *(noise.states or _available(rack))]))
    data = Data.planned(states, noise_freq_hz, s_freq_hz, recipe.limits.bipolar)
    method, options = _extraction(file, data)
    setpoints = [one for grid in recipe.bias for one in grid.setpoints(recipe.limits.bipolar)]
    passes = _passes(recipe, rack, states, len(setpoints))
    cable_moves = len(passes) - 1
    if rack.loads.by_hand and len(passes[-1].states) > 2:  # every load at every bias
        cable_moves += len(setpoints) * (len(states) - 1) - 1
    unused = () if states else (rack.receiver, rack.lo)
    notes = [
        note for one in rack.instruments.values() if one not in unused for note in one.warnings
    ]
    notes += [*slips(file.text, file.path), *slips(bench.text, bench.path)]
    return RunPlan(
        file=file,
        setpoints=setpoints,
        s_freq_hz=s_freq_hz,
        noise_freq_hz=noise_freq_hz,
        states=states,
        averages=averages,
        half_averages=rack.receiver.usable_averages((averages + 1) // 2) if averages > 1 else None,
        passes=passes,
        cable_moves=cable_moves,
        warnings=tuple(dict.fromkeys([*notes, *supply_warnings(recipe, rack)])),
        uses_calibration=bool(states) or (_measures_sparams(recipe) and _we_correct(bench)),
        method=method,
        options=options,
    )


def _refusal(file: RecipeFile, keys: Keys, reason: str) -> InputError:
    return located_error(file.text, str(file.path), {keys: reason})


@contextmanager
def _blamed_on(file: RecipeFile, keys: Keys) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise _refusal(file, keys, str(error)) from error


def _extraction(file: RecipeFile, data: Data) -> tuple[str, ExtractOptions]:
    named = file.recipe.extract.method
    options = ExtractOptions(model=file.recipe.extract.model)
    if not file.recipe.bias and named in (None, "small-signal"):
        return "small-signal", options  # there is no bias to extract
    try:
        method = choose_method(data, named, options)
    except UnsuitableMethod as error:
        raise _refusal(file, _KEYS[error.about], str(error)) from error
    if data.bipolar:
        with suppress(UnsuitableMethod):  # a method that fits no circuit has no use for this
            known = replace(options, family="bipolar")
            return choose_method(data, method, known), known
    return method, options


def _measures_sparams(recipe: Recipe) -> bool:
    return bool(recipe.bias or recipe.cold_fet.pinched_vgs_v or recipe.cold_fet.forward_ig_ma)


def _we_correct(bench: BenchFile) -> bool:
    return bench.config.vna.correction != "instrument" or bench.config.calibration.pads != "none"


def _available(rack: Rack) -> list[str]:
    loads = [name for name in rack.loads.positions if name != NOISE_SOURCE]
    return [COLD, HOT, *(loads if rack.receiver.reads_power else [])]


def _noise_refusals(recipe: Recipe, rack: Rack) -> Iterator[Refusal]:
    noise = recipe.noise
    sweep = recipe.sparams
    if noise is None or sweep is None:
        return
    low = min(noise.freq_ghz)
    high = max(noise.freq_ghz)
    if low < sweep.start_ghz or high > sweep.stop_ghz:
        band = f"{sweep.start_ghz:g} to {sweep.stop_ghz:g} GHz"
        yield ("noise", "freq_ghz"), f"must lie within the band of [sparams], {band}."
    if (best := recipe.extract.best_at_ghz) is not None and not low <= best <= high:
        yield ("extract", "best_at_ghz"), f"must lie within {low:g} to {high:g} GHz."
    ratios = "The receiver gives only Y factors or noise figures, which need the noise source."
    for state in noise.states or ():
        if state not in (known := _available(rack)):
            hint = suggestion(state, known) if rack.receiver.reads_power else ratios
            yield ("noise", "states"), f"this bench cannot measure '{state}'. {hint}"
    if noise.states and not {COLD, HOT} <= set(noise.states):
        yield ("noise", "states"), f"must include {COLD} and {HOT}."
    if noise.target_nfmin_db is not None and not rack.receiver.reads_power:
        yield ("noise", "target_nfmin_db"), "needs a receiver that reads power."
    if noise.target_nfmin_db is not None and recipe.extract.method == "small-signal":
        yield ("noise", "target_nfmin_db"), "needs a method that gives NFmin."


def _passes(
    recipe: Recipe, rack: Rack, states: tuple[str, ...], biases: int
) -> tuple[SweepPass, ...]:
    """Whatever is moved by hand is moved as seldom as can be, unless the bias is by hand too."""
    groups = [states]
    planned = recipe.noise is not None and recipe.noise.target_nfmin_db is not None
    by_hand = rack.gate.by_hand or rack.drain.by_hand
    if rack.loads.by_hand and biases > 1 and not planned and not by_hand:
        groups = [states[:2], *((state,) for state in states[2:])]
    if rack.path.by_hand and states:
        groups.insert(0, ())
    return tuple(SweepPass(number == 0, group) for number, group in enumerate(groups))
