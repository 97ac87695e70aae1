"""`labnoise check`."""

import json as json_text
from dataclasses import asdict
from pathlib import Path

from labnoise.sequences.config.bench_file import load_bench
from labnoise.station.open_bench import BenchCheck, CheckFailedError, OpenBench
from labnoise.station.session import Interaction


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
    interaction = Interaction(yes=yes, remote=remote, is_command=True)
    try:
        with OpenBench(load_bench(bench), interaction) as opened:
            findings = opened.check(quick=quick)
    except CheckFailedError as failure:
        _print(failure.findings, json)
        raise
    _print(findings, json)


def _print(findings: BenchCheck, as_json: bool) -> None:
    print(json_text.dumps(asdict(findings)) if as_json else findings)
