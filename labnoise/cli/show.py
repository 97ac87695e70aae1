"""`labnoise show`."""

from __future__ import annotations

import json as json_format
import math
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from labnoise.errors import InputError
from labnoise.notices import code_of
from labnoise.results import Results
from labnoise.sequences.hints import command
from labnoise.sequences.live import bias_may_be_on, is_live
from labnoise.sequences.run.pending import Pending, read_pending
from labnoise.store import Run
from labnoise.store.advice import BiasAdvice, bias_advice
from labnoise.store.summary import describe_duration

_RECENT_EVENTS = 8


def show(
    run: Path, *, json: bool = False, method: str | None = None, at_ghz: float | None = None
) -> None:
    """Show a run's state, why it stopped, its results and its best bias. It may be in progress.

    Parameters
    ----------
    run
        The run's .h5 file.
    json
        Print one JSON object. It has the best bias only with --at-ghz, which reads every result.
    method
        Show the latest extraction by this method. By default, the latest that measured the noise.
    at_ghz
        The frequency at which to compare biases. By default the recipe's, or mid-band.
    """
    if at_ghz is not None and not 0 < at_ghz < math.inf:
        raise InputError("--at-ghz takes a positive frequency, in GHz.")
    if (pending := read_pending(run)) is not None:
        _show_pending(run, pending, json)
        return
    opened = Run(run)
    if method is not None and opened.extraction(method) is None:
        stored = ", ".join(dict.fromkeys(found.method for found in opened.extractions()))
        raise InputError(
            f"{run} has no extraction by '{method}' (it has: {stored or 'none'}). "
            "'labnoise extract' adds one."
        )
    freq_hz = None if at_ghz is None else at_ghz * 1e9
    if json:
        print(json_format.dumps(_as_json(opened, method, freq_hz), indent=2))
    else:
        print_summary(opened, method, freq_hz)


def _show_pending(run: Path, pending: Pending, as_json: bool) -> None:
    # Its file may have appeared, and its process ended, since the note was read.
    going = is_live(run) or run.exists()
    state = "running" if going else pending.state
    reason = pending.reason
    if as_json:
        counts = {"points_done": 0, "points_total": pending.points_total}
        bias = {"bias_may_be_on": bias_may_be_on(run)}
        print(json_format.dumps({"state": state, "reason": reason, **counts, **bias}, indent=2))
        return
    _warn_of_bias(run, pending.bench)
    print(f"{'Run':<11}{run}\n{'State':<11}{state}: {reason}")
    print(f"{'Points':<11}0 of {pending.points_total}")
    if not going:
        print(f"\nTo continue: {command('resume', run)}")


def _warn_of_bias(run: Path, bench: str) -> None:
    if bias_may_be_on(run):
        print("THE BIAS MAY STILL BE ON: this run ended, and nobody has seen it off since.")
        print(f"To switch it off: {command('safe', '--bench', bench)}\n")


def print_summary(run: Run, method: str | None = None, freq_hz: float | None = None) -> None:
    """The state, events, results and best bias of a run."""
    from labnoise.cli.tables import print_results

    results = run.results(method, brief=run.points_done > 1)
    if results is not None:  # read first, so that a damaged one is listed
        results = replace(results, points=list(results.points))
    _warn_of_bias(run.path, run.info.bench_path)
    for label, text in _facts(run):
        print(f"{label:<11}{text}")
    _print_events(run)
    if results is not None and results.points:
        print()
        print_results(results)
        _print_best(run, results, freq_hz)
    elif run.points_done:
        print(
            f"\nNo results are stored. To extract them: labnoise extract {run.path} --out results"
        )
    if run.status.state not in ("running", "paused") and _is_incomplete(run):
        print(f"\nTo continue: {command('resume', run.path)}")


def _is_incomplete(run: Run) -> bool:
    return run.status.state != "finished" or run.points_done < run.info.points_total


def _facts(run: Run) -> list[tuple[str, str]]:
    status = run.status
    info = run.info
    setup = run.setup
    ended = status.state in ("finished", "stopped", "failed") and not info.imported_from
    curves = len(run.iv_curves())
    facts = {
        "Run": str(run.path),
        "Device": setup.device.name + " (SIMULATED: not a measurement)" * setup.simulated,
        "State": status.state + (f": {status.reason}" if status.reason else ""),
        "Points": f"{run.points_done} of {info.points_total}",
        "I-V curves": f"{curves} ('labnoise report' plots them)" * bool(curves),
        "Imported": info.imported_from,
        "Started": f"{info.started.astimezone():%Y-%m-%d %H:%M:%S %Z}",
        "Ended": f"{status.time.astimezone():%Y-%m-%d %H:%M:%S %Z}" * ended,
        "Bench time": describe_duration(status.bench_time_s) if status.bench_time_s else "",
        "Damaged": ", ".join(run.damaged),
        "Drift": _drift(run),
    }
    return [(label, text) for label, text in facts.items() if text]


def _drift(run: Run) -> str:
    if not (changes := [reading.drift_db for reading in run.drift()]):
        return ""
    return (
        f"receiver gain from {min(changes):+.3f} to {max(changes):+.3f} dB "
        f"over {len(changes)} reference readings"
    )


def _print_events(run: Run) -> None:
    if not (events := list(run.events())):
        return
    counts = Counter(event.kind for event in events)
    print(f"{'Events':<11}" + ", ".join(f"{count} {kind}" for kind, count in counts.items()))
    if len(events) > _RECENT_EVENTS:
        print(f"  The last {_RECENT_EVENTS}:")
    for event in events[-_RECENT_EVENTS:]:
        where = "" if event.point is None else f"point {event.point + 1}: "
        print(f"  {event.time.astimezone():%H:%M:%S}  {where}{event.message}")


def _advice(run: Run, brief: Results, freq_hz: float | None) -> BiasAdvice | None:
    shown = run.extraction(brief.method)
    return bias_advice(brief.points, freq_hz, run.two_ports(shown.number)) if shown else None


def _print_best(run: Run, results: Results, asked_hz: float | None) -> None:
    freq_hz = asked_hz or run.info.summary_freq_hz
    compares = len(results.points) > 1 or asked_hz is not None
    if (advice := _advice(run, results, freq_hz)) is None:
        if compares and freq_hz is not None:
            print(f"\nNo bias has a noise result at {freq_hz / 1e9:.6g} GHz.")
        return
    heading = "Best bias for noise at" if compares else "At"
    print(f"\n{heading} {advice.best.freq_hz / 1e9:.6g} GHz: {advice.best.describe()}")
    for remark in advice.remarks():
        print(f"  {remark}")
    for warning in advice.warnings:
        print(f"Warning: {warning} [{code_of(warning)}]")


def _as_json(run: Run, method: str | None, freq_hz: float | None) -> dict[str, Any]:
    status = run.status
    summary: dict[str, Any] = {
        "state": status.state,
        "reason": status.reason,
        "bias_may_be_on": bias_may_be_on(run.path),
        "points_done": run.points_done,
        "points_total": run.info.points_total,
        "device": run.setup.device.name,
        "simulated": run.setup.simulated,
        "started": run.info.started.isoformat(timespec="seconds"),
        "bench_time_s": status.bench_time_s,
        "damaged": run.damaged,
        "events": len(run.events()),
        "extractions": [found.method for found in run.extractions()],
        "instruments": dict(run.info.instruments),
    }
    if freq_hz is not None:
        results = run.results(method, brief=True)
        advice = _advice(run, results, freq_hz) if results else None
        summary["best_bias"] = advice and asdict(advice.best)
        summary["tied_biases"] = [asdict(tie) for tie in advice.ties] if advice else []
        summary["damaged"] = run.damaged
    # JSON has no NaN
    return json_format.loads(json_format.dumps(summary), parse_constant=lambda _: None)
