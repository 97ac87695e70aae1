"""The report of a stored run."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from labnoise.calibration.record import Calibration
from labnoise.errors import InputError, LabnoiseError
from labnoise.extract.options import METHODS
from labnoise.measurement import Measurement
from labnoise.notices.extraction import BIASES_FAILED
from labnoise.report.document import Extras, render_report
from labnoise.report.frame import write_html
from labnoise.report.stated import read_data_sheet
from labnoise.results import Results
from labnoise.store import Run
from labnoise.store.summary import describe_duration
from labnoise.twoport import OutOfBandError

PathLike = str | os.PathLike[str]


def write_run_report(run_path: PathLike, out: PathLike | None = None, **choices: Any) -> Path:
    """Write `render_run_report` to `out`, by default beside the run, and return where it went."""
    source = Path(run_path)
    html = render_run_report(source, **choices)
    target = source.with_suffix(".html") if out is None else Path(out)
    if target.is_dir():
        target /= source.with_suffix(".html").name
    write_html(target, html)
    return target


def render_run_report(
    run_path: PathLike,
    *,
    bias: int | None = None,
    freq_hz: float | None = None,
    method: str | None = None,
    gain_db: float | None = None,
    data_sheets: Sequence[PathLike] = (),
) -> str:
    """The HTML report of a run, finished or not, with its latest extraction by each method.

    The one by `method` leads, or else the one that the store chooses. A run that has none is
    extracted now, by the default method. The run is not changed.
    """
    run = Run(run_path)
    stated = [(Path(path).name, read_data_sheet(path)) for path in data_sheets]
    measurement = run.measurement()
    provenance = _provenance(run)
    leading = run.extraction(method)
    if leading is None and method is not None:
        raise InputError(
            f"{run.path} has no extraction by '{method}'. 'labnoise extract' adds one."
        )
    methods = dict.fromkeys([leading.method, *METHODS] if leading else [])
    results = [found for name in methods if (found := run.results(name)) is not None]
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
        two_ports=run.two_ports(leading.number) if leading else (),
        drift=list(run.drift()),
        iv_curves=list(run.iv_curves().values()),
        gain_db=gain_db,
        stated=stated,
    )
    return render_report(results, measurement, provenance, extras)


def _extract(measurement: Measurement) -> Results:
    from labnoise.extract.run import extract

    return extract(measurement)


def _provenance(run: Run) -> dict[str, Any]:
    info = run.info
    status = run.status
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
