"""Reports and exported results, made when asked for. No stored file is ever sent."""

import io
import tempfile
import zipfile
from pathlib import Path
from urllib.parse import quote

from starlette.datastructures import QueryParams
from starlette.responses import HTMLResponse, Response

from labnoise import formats
from labnoise.errors import InputError
from labnoise.lot import Lot, lot_csv, parse_limits, read_lot, render_lot
from labnoise.report.runs import render_run_report
from labnoise.store import Run
from labnoise.web.folder import NotHereError
from labnoise.web.queries import frequency_hz, number_in, point_number
from labnoise.web.runs import Runs

# The report runs its own inline script, so it gets an origin of its own, with no token in it.
POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
)


def download(kind: str, runs: Runs, query: QueryParams) -> Response:
    match kind:
        case "report":
            return HTMLResponse(_report(runs.path(query.get("run", "")), query))
        case "results":
            run = runs.path(query.get("run", ""))
            return _attachment(f"{run.stem}-results.zip", _results(run, query), "application/zip")
        case "lot":
            return HTMLResponse(render_lot(_lot(runs, query)))
        case "lot-table":
            table = lot_csv(_lot(runs, query)).encode("utf-8-sig")  # as Excel expects
            return _attachment("lot.csv", table, "text/csv")
    raise NotHereError("There is no such download.")


def _report(run: Path, query: QueryParams) -> str:
    return render_run_report(
        run,
        bias=point_number(query),
        freq_hz=frequency_hz(query),
        method=query.get("method") or None,
        gain_db=number_in(query, "gain"),
    )


def _lot(runs: Runs, query: QueryParams) -> Lot:
    paths = [runs.path(name) for name in query.getlist("run")]
    limits = parse_limits(query.getlist("limits"))
    return read_lot(paths, frequency_hz(query), limits, bias=point_number(query))


def _attachment(name: str, content: bytes, media_type: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(content, 200, headers, media_type)


def _results(path: Path, query: QueryParams) -> bytes:
    if (results := Run(path).results(query.get("method") or None)) is None:
        raise InputError(f"{path} has no results yet. Extract, on the run's page, adds them.")
    kinds = query.getlist("format") or ("touchstone", "csv")
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w") as archive:
        for file in formats.export(results, Path(folder), formats=kinds).files:
            archive.write(file, file.name, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
