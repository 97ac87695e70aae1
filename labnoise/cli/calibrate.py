"""`labnoise calibrate`."""

from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from labnoise.calibration.receiver import noise_figure_db, y_db
from labnoise.calibration.record import Calibration
from labnoise.errors import InputError
from labnoise.sequences.calibrate.saved import calibration_path
from labnoise.sequences.config.bench_file import load_bench
from labnoise.sequences.hints import command
from labnoise.station.open_bench import OpenBench
from labnoise.station.session import Interaction
from labnoise.twoport import FloatArray


def calibrate(
    *,
    bench: Path,
    recipe: Path | None = None,
    only: Annotated[tuple[str, ...], Parameter(consume_multiple=True)] = (),
    restart: bool = False,
    yes: bool = False,
    remote: bool = False,
) -> None:
    """Calibrate the bench, step by step. An unfinished calibration is continued.

    Parameters
    ----------
    bench
        The bench file.
    recipe
        Cover this recipe's band too, and calibrate the receiver at exactly its frequencies.
    only
        Repeat just these steps, such as receiver, and keep the others.
    restart
        Discard an unfinished calibration's steps.
    yes
        Give the usual answer to each question. Connections still wait for a person.
    remote
        Take answers from the operator's page.
    """
    if only and restart:
        raise InputError("--only keeps the other steps and --restart discards them: give one.")
    file = load_bench(bench)
    with OpenBench(file, Interaction(yes=yes, remote=remote, is_command=True)) as opened:
        calibration = opened.calibrate(recipe, only=only, restart=restart)
    print(f"\nSaved the calibration of {calibration.date} in {calibration_path(file)}")
    for line in (*_summary(calibration), *calibration.checked):
        print(f"  {line}")
    for warning in calibration.warnings:
        print(f"Warning: {warning}")
    verify = command("verify", "--bench", bench)
    print(f"Put the bench back together for measuring, then try: {verify}")


def _span(values: FloatArray, digits: int = 2) -> str:
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def _summary(calibration: Calibration) -> list[str]:
    lines = [
        f"{name:<16}reflects {_span(abs(source.reflection.gamma))}"
        for name, source in calibration.sources.items()
    ]
    for name, fixture in ("K1", calibration.input_fixture), ("K2", calibration.output_fixture):
        if fixture is not None:
            lines.append(f"{name:<16}loses {_span(-20 * np.log10(abs(fixture.s[:, 1, 0])))} dB")
    for name, receiver in calibration.receivers.items():
        lines.append(
            f"{'range ' + name:<16}{_span(receiver.freq_hz / 1e9, 3)} GHz, "
            f"Y factor {_span(y_db(receiver), 1)} dB, "
            f"noise figure {_span(noise_figure_db(calibration.noise_path(name)), 1)} dB"
        )
    return lines
