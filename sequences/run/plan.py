"""A recipe fitted to a bench, with every limit and range checked before anything moves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from labnoise.calibration.record import Needs
from labnoise.devices import check_names
from labnoise.drivers.config import NOISE_SOURCE
from labnoise.drivers.rack import Rack
from labnoise.drivers.roles import Prompt, SystemClock
from labnoise.errors import InputError
from labnoise.formats.text import suggestion
from labnoise.formats.toml import locate
from labnoise.sequences.bench import COLD, HOT, make_rack
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import Recipe, RecipeFile, Target
from labnoise.sequences.config.recipe_checks import Problem, bias_problems, supply_warnings
from labnoise.twoport import FloatArray

SPOT_FREQUENCIES = 9  # how many are used for ranging, and for a reference reading


@dataclass(frozen=True)
class Pass:
    """One trip through all the biases, between two moves of a cable."""

    sparams: bool
    states: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """What a run will do. The frequencies and averaging are those the instruments can give."""

    file: RecipeFile
    targets: list[Target]
    s_freq_hz: FloatArray
    noise_freq_hz: FloatArray
    states: tuple[str, ...]
    averages: int
    passes: tuple[Pass, ...]
    cable_moves: int  # changes of cable or load that a person makes after the first connection
    warnings: tuple[str, ...]
    uses_calibration: bool  # False for DC curves, and S-parameters that the VNA corrects itself

    @property
    def recipe(self) -> Recipe:
        return self.file.recipe

    @property
    def needs(self) -> Needs:
        return Needs(self.s_freq_hz, self.noise_freq_hz, self.states)

    @property
    def method(self) -> str:
        usual = {0: "small-signal", 2: "f50"}.get(len(self.states), "output-power")
        return self.recipe.extract.method or usual


class Nobody:
    """The operator of a rack that is only looked at."""

    def ask(self, prompt: Prompt) -> str:
        raise AssertionError(f"A plan asks nothing of the operator: {prompt.text}")

    def tell(self, message: str) -> None:
        pass


def offline_rack(bench: BenchFile) -> Rack:
    """The drivers, for what they know without connecting."""
    return make_rack(bench, SystemClock(), Nobody())


def make_plan(file: RecipeFile, bench: BenchFile) -> Plan:
    """Raises InputError, naming the recipe's line, for what this bench cannot or may not do."""

    def refuse(problem: Problem) -> NoReturn:
        raise InputError(f"{locate(file.text, str(file.path), problem[0])}: {problem[1]}")

    recipe, sweep = file.recipe, file.recipe.sparams
    with offline_rack(bench) as rack:
        for problem in (*bias_problems(recipe, rack), *_noise_problems(recipe, rack)):
            refuse(problem)
        try:
            check_names((), recipe.device.elements)
        except InputError as error:
            refuse((("device", "elements"), str(error)))
        s_freq_hz: FloatArray = np.empty(0)
        noise_freq_hz: FloatArray = np.empty(0)
        states: tuple[str, ...] = ()
        averages = 1
        try:
            table = "sparams"
            if sweep:
                s_freq_hz = rack.vna.grid(sweep.start_ghz * 1e9, sweep.stop_ghz * 1e9, sweep.points)
            table = "noise"
            if recipe.noise:
                noise_freq_hz = np.unique([rack.receiver.tunable(f) for f in recipe.noise.freq_hz])
                states = _states(recipe, rack)
                averages = rack.receiver.usable_averages(recipe.noise.averages)
        except InputError as error:
            refuse(((table,), str(error)))
        targets = [target for grid in recipe.bias for target in grid.targets()]
        notes = [note for one in rack.instruments.values() for note in one.warnings]
        warnings = tuple(dict.fromkeys([*notes, *supply_warnings(recipe, rack)]))
        passes = _passes(recipe, rack, states, len(targets))
        moves = len(passes) - 1
        if rack.loads.by_hand and len(passes[-1].states) > 2:  # every load at every bias
            moves += len(targets) * (len(states) - 1) - 1
    uses_calibration = bool(states) or (_measures_sparams(recipe) and _we_correct(bench))
    return Plan(
        file,
        targets,
        s_freq_hz,
        noise_freq_hz,
        states,
        averages,
        passes,
        moves,
        warnings,
        uses_calibration,
    )


def _measures_sparams(recipe: Recipe) -> bool:
    return bool(recipe.bias or recipe.cold_fet.pinched_vgs_v or recipe.cold_fet.forward_ig_ma)


def _we_correct(bench: BenchFile) -> bool:
    return bench.config.vna.correction != "instrument" or bench.config.calibration.pads != "none"


def _available(rack: Rack) -> list[str]:
    loads = [name for name in rack.loads.positions if name != NOISE_SOURCE]
    return [COLD, HOT, *(loads if rack.receiver.reads_power else [])]


def _states(recipe: Recipe, rack: Rack) -> tuple[str, ...]:
    wanted = recipe.noise.states if recipe.noise else None
    return tuple(dict.fromkeys([COLD, HOT, *(wanted or _available(rack))]))


def _noise_problems(recipe: Recipe, rack: Rack) -> Iterator[Problem]:
    noise, sweep, extract = recipe.noise, recipe.sparams, recipe.extract
    if noise is None or sweep is None:
        if extract.method not in (None, "small-signal"):
            yield ("extract", "method"), f"{extract.method} needs a [noise] table."
        return
    low, high = min(noise.freq_ghz), max(noise.freq_ghz)
    if low < sweep.start_ghz or high > sweep.stop_ghz:
        band = f"{sweep.start_ghz:g} to {sweep.stop_ghz:g} GHz"
        yield ("noise", "freq_ghz"), f"must lie within the band of [sparams], {band}."
    if extract.best_at_ghz is not None and not low <= extract.best_at_ghz <= high:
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
    needed = {"output-power": 3, "lane": 5}.get(extract.method or "", 0)
    if len(_states(recipe, rack)) < needed:
        yield ("extract", "method"), f"{extract.method} needs at least {needed} source states."


def _passes(recipe: Recipe, rack: Rack, states: tuple[str, ...], biases: int) -> tuple[Pass, ...]:
    """Whatever is moved by hand is moved as seldom as can be, unless the bias is by hand too."""
    groups = [states]
    planned = recipe.noise is not None and recipe.noise.target_nfmin_db is not None
    by_hand = rack.gate.by_hand or rack.drain.by_hand
    if rack.loads.by_hand and biases > 1 and not planned and not by_hand:
        groups = [states[:2], *((state,) for state in states[2:])]
    if rack.path.by_hand and states:
        groups.insert(0, ())
    return tuple(Pass(number == 0, group) for number, group in enumerate(groups))
