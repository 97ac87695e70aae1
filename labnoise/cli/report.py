"""labnoise report"""

import math
from pathlib import Path

from labnoise.errors import InputError


def report(
    run: Path,
    /,
    *,
    out: Path | None = None,
    bias: int | None = None,
    ghz: float | None = None,
    method: str | None = None,
    gain_db: float | None = None,
    datasheet: list[Path] | None = None,
) -> None:
    """Write a run's report, as one self-contained HTML file.

    Parameters
    ----------
    run
        The run, finished or not.
    out
        The file to write. By default, the run's name with .html.
    bias
        The number, from 1, of the bias to show in full. By default, that of lowest NFmin.
    ghz
        The frequency at which to compare biases and give the design figures.
    method
        The method whose results lead. By default, the one that 'labnoise show' shows.
    gain_db
        Find the quietest stable source that gives at least this gain.
    datasheet
        A file with a noise block, to lay over the result. May be given several times.
    """
    from labnoise.report import write_run_report
    from labnoise.store import is_run

    if run.is_file() and run.suffix.lower() != ".h5" and not is_run(run):
        raise InputError(f"{run} is not a run. Make one first: labnoise import {run} --out run.h5")
    if ghz is not None and not 0 < ghz < math.inf:
        raise InputError("--ghz takes a positive frequency, in GHz.")
    written = write_run_report(
        run,
        out,
        bias=bias,
        freq_hz=ghz and ghz * 1e9,
        method=method,
        gain_db=gain_db,
        data_sheets=datasheet or (),
    )
    print(f"Wrote {written}")
