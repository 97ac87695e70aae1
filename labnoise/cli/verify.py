"""`labnoise verify`."""

from pathlib import Path

import numpy as np

from labnoise.sequences.calibrate import verifying
from labnoise.sequences.calibrate.verification import Verification
from labnoise.sequences.config.bench_file import load_bench
from labnoise.station.open_bench import CheckFailedError, OpenBench
from labnoise.station.session import Interaction


def verify(
    *,
    bench: Path,
    standard: verifying.Standard = "attenuator",
    yes: bool = False,
    remote: bool = False,
) -> None:
    """Measure a passive part, whose noise follows from its S-parameters, and give pass or fail.

    Parameters
    ----------
    bench
        The bench file.
    standard
        What goes in the transistor's place. A cold FET is the transistor itself, unbiased.
    yes
        Give the usual answer to each question. Connections still wait for a person.
    remote
        Take answers from the operator's page.
    """
    interaction = Interaction(yes=yes, remote=remote, is_command=True)
    try:
        with OpenBench(load_bench(bench), interaction) as opened:
            verdict = opened.verify(standard)
    except CheckFailedError as failure:
        _print(failure.findings)
        raise
    _print(verdict)


def _print(verdict: Verification) -> None:
    print("\n".join(_table(verdict)))
    for line in verdict.checked:
        print(line)
    for warning in verdict.warnings:
        print(f"Warning: {warning}")
    print("PASS" if verdict.passed else "FAIL")


def _table(verdict: Verification) -> list[str]:
    names = "".join(f"{one.name:>10} " for one in verdict.comparisons)
    lines = [
        f"\n{'':8}{'noise figure, dB':>20}   measured less expected, dB (* is outside its limit)",
        f"{'GHz':>8}{'expected':>10}{'measured':>10}{names}",
    ]
    for row, freq_hz in enumerate(verdict.freq_hz):
        figures = (verdict.expected_nf_db[row], verdict.measured_nf_db[row])
        lines.append(
            f"{freq_hz / 1e9:8.3f}"
            + "".join(f"{nf:10.2f}" if np.isfinite(nf) else f"{'-':>10}" for nf in figures)
            + "".join(
                f"{one.error_db[row]:+10.3f}{'*' if one.outside[row] else ' '}"
                for one in verdict.comparisons
            )
        )
    limits = "".join(f"{np.median(one.limit_db):10.3f} " for one in verdict.comparisons)
    return [line.rstrip() for line in (*lines, f"{'typical limit':>28}{limits}")]
