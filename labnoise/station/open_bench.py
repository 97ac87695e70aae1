"""What `labnoise.open_bench` returns. `check`, `calibrate` and `verify` use it too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self, get_args

from labnoise.calibration.record import Calibration
from labnoise.errors import InputError, InstrumentError
from labnoise.results import Results
from labnoise.sequences.bench import Bench
from labnoise.sequences.calibrate import guided, verifying
from labnoise.sequences.calibrate.checking import (
    InstrumentCheck,
    calibration_state,
    check_instruments,
)
from labnoise.sequences.calibrate.verification import Verification
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import RecipeFile, load_recipe
from labnoise.spelling import suggestion
from labnoise.station import running
from labnoise.station.editable_recipe import Recipe, as_file
from labnoise.station.opening import Station
from labnoise.station.session import Interaction, Session
from labnoise.store import Run


@dataclass(frozen=True)
class BenchCheck:
    """What was found of each instrument, and a sentence on the saved calibration."""

    instruments: list[InstrumentCheck]
    calibration: str

    def __repr__(self) -> str:
        lines = []
        width = max((len(one.name) for one in self.instruments), default=0)
        for one in self.instruments:
            verdict = "ok" if one.ok else "FAILED"
            lines.append(f"{verdict:<7}{one.name:<{width}} {one.identity or one.model}")
            if one.message:
                lines.append(f"{'':<7}{'':<{width}} {one.message}")
        return "\n".join([*lines, self.calibration])


class CheckFailedError(InstrumentError):
    """`findings` is what the call would have returned."""

    def __init__(self, message: str, findings: Any) -> None:
        super().__init__(message)
        self.findings = findings


class OpenBench:
    """A bench that no other process can use until it is closed. Use it in a `with` block.

    Between calls the bias is off, and signals have their usual effect. A call may be made from
    any thread, but only one at a time.
    """

    def __init__(self, file: BenchFile, interaction: Interaction) -> None:
        self._file = file
        self._interaction = interaction
        self._station = Station(file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        kind = "SIMULATED" if self.simulated else "real"
        state = "open" if self._station.is_open else "closed"
        return f"<OpenBench {self._file.path.name}: {kind}, {state}>"

    @property
    def simulated(self) -> bool:
        return self._file.config.simulation is not None

    def close(self) -> None:
        """Let go of the bench. A call in progress on another thread is stopped first."""
        self._station.close()

    def stop(self) -> None:
        """From another thread or a callback: make the call in progress ramp off and raise Stop."""
        self._station.stop("Stopped by the program.")

    def check(self, *, quick: bool = False) -> BenchCheck:
        """Reach and self-test each instrument. Raises InstrumentError if any fails.

        `quick` leaves out the test of the receiver's power mode, which moves a cable or a switch.
        """
        with self._work() as bench:
            calibration = calibration_state(bench)
            found = check_instruments(bench, power_mode=not quick)
        tables = self._file.config.instrument_tables()  # a simulation is at other addresses
        found = [replace(one, address=tables[one.name].address) for one in found]
        findings = BenchCheck(found, calibration)
        if failed := [one for one in found if not one.ok]:
            names = ", ".join(one.name for one in failed)
            reasons = "".join(f"\n  {one.name}: {one.message}" for one in failed)
            shown = self._interaction.is_command  # which prints the findings itself
            message = f"The check failed for: {names}.{'' if shown else reasons}"
            raise CheckFailedError(message, findings)
        return findings

    def calibrate(
        self,
        recipe: Recipe | str | PathLike[str] | None = None,
        *,
        only: Sequence[str] = (),
        restart: bool = False,
    ) -> Calibration:
        """Calibrate step by step, and save the result. An unfinished calibration is continued.

        With a `recipe`, its frequencies are covered too. `only` repeats just the steps named,
        and `restart` discards those of an unfinished calibration.
        """
        if only and restart:
            raise InputError("'only' keeps the other steps and 'restart' discards them: give one.")
        needs = None if recipe is None else running.plan_for(recipe_file(recipe), self._file).needs
        steps = [only] if isinstance(only, str) else only
        with self._work() as bench:
            return guided.calibrate(bench, needs, only=steps, restart=restart)

    def verify(self, standard: verifying.Standard = "attenuator") -> Verification:
        """Measure a passive part through the calibration. Raises InstrumentError if it fails."""
        if standard not in (known := get_args(verifying.Standard)):
            raise InputError(f"There is no standard {standard!r}. {suggestion(standard, known)}")
        with self._work() as bench:
            findings = verifying.verify(bench, standard)
        if not findings.passed:
            message = " ".join(["The verification failed.", *findings.problems])
            raise CheckFailedError(message, findings)
        return findings

    def measure(
        self,
        recipe: Recipe | str | PathLike[str],
        out: str | PathLike[str],
        *,
        device: str | None = None,
    ) -> Results:
        """Measure the recipe into the new run `out`, as `labnoise.measure` does."""
        path = Path(out).absolute()
        plan = running.plan_for(recipe_file(recipe), self._file, device)
        running.run(plan, self._file, path, self._interaction, self._station)
        return results_of(path)

    def resume(self, run: str | PathLike[str], *, trust: bool = False) -> Results:
        """Continue a run on this bench, as `labnoise.resume` does."""
        path = Path(run).absolute()
        running.resume(path, self._interaction, self._station, trust=trust)
        return results_of(path)

    @contextmanager
    def _work(self) -> Iterator[Bench]:
        with (
            Session(self._file.path, self._interaction) as session,
            session.steered(),
            self._station.work(session) as bench,
        ):
            yield bench


def recipe_file(recipe: Recipe | str | PathLike[str]) -> RecipeFile:
    return as_file(recipe) if isinstance(recipe, Recipe) else load_recipe(Path(recipe).absolute())


def results_of(path: Path) -> Results:
    """A run's results, in memory, so that they outlast its file. I-V curves alone give none."""
    run = Run(path)
    setup = run.setup
    results = run.results() or Results("none", (), setup.device.name, setup.simulated)
    return replace(
        results,
        points=list(results.points),
        warnings=tuple(dict.fromkeys((*setup.warnings, *results.warnings))),
        input_files=(path.resolve(),),
    )
