"""The report of a stored run."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from labnoise.calibration.record import Calibration
from labnoise.errors import InputError, LabnoiseError
from labnoise.extract.options import METHODS
from labnoise.formats.text import replacing
from labnoise.measurement import Measurement
from labnoise.notices.extraction import BIASES_FAILED
from labnoise.report.document import Extras, render_report
from labnoise.results import Results
from labnoise.store import Run, is_run
from labnoise.store.summary import describe_duration
from labnoise.twoport import OutOfBandError

PathLike = str | os.PathLike[str]


def write_run_report(
    run_path: PathLike,
    out: PathLike | None = None,
    *,
    bias: int | None = None,
    freq_hz: float | None = None,
) -> Path:
    """Write `render_run_report` to `out`, by default beside the run, and return where it went."""
    source = Path(run_path)
    html = render_run_report(source, bias=bias, freq_hz=freq_hz)
    target = source.with_suffix(".html") if out is None else Path(out)
    if target.is_dir():
        target /= source.with_suffix(".html").name
    if target.suffix.lower() not in (".html", ".htm") or is_run(target):
        raise InputError(f"The report's file name must end in .html, and {target} does not.")
    with replacing(target) as stream:
        stream.write(html)
    return target


def render_run_report(
    run_path: PathLike, *, bias: int | None = None, freq_hz: float | None = None
) -> str:
    """The HTML report of a run, finished or not, with its latest extraction by each method.

    A run that has none is extracted now, by the default method. The run is not changed.
    """
    run = Run(run_path)
    measurement, provenance = run.measurement(), _provenance(run)
    results = [found for method in METHODS if (found := run.results(method)) is not None]
    brief = [found for r in results if (found := run.results(r.method, brief=True)) is not None]
    if not results and run.points_done:
        try:
            results = [_extract(measurement)]
        except (LabnoiseError, OutOfBandError) as error:
            provenance["warnings"].append(BIASES_FAILED(str(error)))
    extras = Extras(
        bias=bias,
        freq_hz=freq_hz or run.info.summary_freq_hz,
        brief=brief,
        drift=list(run.drift()),
        iv_curves=list(run.iv_curves().values()),
    )
    return render_report(results, measurement, provenance, extras)


def _extract(measurement: Measurement) -> Results:
    from labnoise.extract.run import extract

    return extract(measurement)


def _provenance(run: Run) -> dict[str, Any]:
    info, status = run.info, run.status
    facts: dict[str, Any] = {
        "file": run.path.name,
        "run_id": info.run_id,
        "imported_from": info.imported_from,
        "state": status.state,
        "message": status.reason,
        "points_done": run.points_done,
        "points_total": info.points_total,
        "started": info.started,
        "last_change": status.time,
        "bench_time": status.bench_time_s and describe_duration(status.bench_time_s),
        "instruments": info.instruments,
        "software": info.versions,
        "warnings": [],
    }
    if (calibration := run.record("calibration", Calibration)) is not None:
        made = {"made": calibration.date, "fingerprint": calibration.fingerprint}
        facts["calibration"] = {**made, **calibration.settings}
        facts["warnings"] += calibration.warnings
    facts["extractions"] = [
        {"method": e.method, "time": e.time, "labnoise": e.versions.get("labnoise")}
        for e in run.extractions()
    ]
    facts["events"] = [
        {
            "time": event.time,
            "kind": event.kind,
            "bias": None if event.point is None else event.point + 1,
            "what happened": event.message,
        }
        for event in run.events()
    ]
    return facts | {"recipe": info.recipe_text, "bench": info.bench_text}
