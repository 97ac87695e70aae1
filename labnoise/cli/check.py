"""`labnoise check`."""

import json as json_text
from dataclasses import asdict, replace
from pathlib import Path

from labnoise.errors import InstrumentError
from labnoise.sequences.calibrate.checking import (
    InstrumentCheck,
    calibration_state,
    check_instruments,
)
from labnoise.sequences.config.bench_file import load_bench
from labnoise.station.opening import open_bench


def check(
    *, bench: Path, quick: bool = False, json: bool = False, yes: bool = False, remote: bool = False
) -> None:
    """Reach and self-test each instrument, and test an 8970's power mode against its Y factor.

    Parameters
    ----------
    bench
        The bench file.
    quick
        Leave out the power mode test, the only one that moves a cable or a switch.
    json
        Print the findings as one line of JSON.
    yes
        Give the usual answer to each question.
    remote
        Take answers from the operator's page.
    """
    file = load_bench(bench)
    with open_bench(file, yes=yes, remote=remote) as opened:
        calibration = calibration_state(opened)
        found = check_instruments(opened, power_mode=not quick)
    tables = file.config.instrument_tables()  # a simulated bench is opened at other addresses
    found = [replace(one, address=tables[one.name].address) for one in found]
    if json:
        print(
            json_text.dumps({"instruments": list(map(asdict, found)), "calibration": calibration})
        )
    else:
        for one in found:
            print(_describe(one))
        print(calibration)
    if failed := [one.name for one in found if not one.ok]:
        raise InstrumentError(f"The check failed for: {', '.join(failed)}.")


def _describe(one: InstrumentCheck) -> str:
    heading = f"{'ok' if one.ok else 'FAILED':<7}{one.name:<12}{one.identity or one.model}"
    return "\n".join([heading, *(f"{'':<19}{line}" for line in [one.message] if line)])
