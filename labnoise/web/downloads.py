"""A run's report and exported results, made when asked for. No stored file is ever sent."""

import io
import tempfile
import zipfile
from pathlib import Path
from urllib.parse import quote

from starlette.datastructures import QueryParams
from starlette.responses import HTMLResponse, Response

from labnoise import formats
from labnoise.errors import InputError
from labnoise.report.runs import render_run_report
from labnoise.store import Run
from labnoise.web.folder import NotHereError
from labnoise.web.queries import frequency_hz, number_in
from labnoise.web.runs import Runs

# The report runs its own inline script, so it gets an origin of its own, with no token in it.
POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
)


def download(kind: str, runs: Runs, query: QueryParams) -> Response:
    run = runs.path(query.get("run", ""))
    method = query.get("method") or None
    match kind:
        case "report":
            number = number_in(query, "point")
            html = render_run_report(
                run,
                bias=None if number is None else int(number),
                freq_hz=frequency_hz(query),
                method=method,
                gain_db=number_in(query, "gain"),
            )
            return HTMLResponse(html)
        case "results":
            return _attachment(f"{run.stem}-results.zip", _results(run, method), "application/zip")
    raise NotHereError("There is no such download.")


def _attachment(name: str, content: bytes, media_type: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(content, 200, headers, media_type)


def _results(path: Path, method: str | None) -> bytes:
    if (results := Run(path).results(method)) is None:
        raise InputError(f"{path} has no results yet. Extract, on the run's page, adds them.")
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w") as archive:
        for file in formats.export(results, Path(folder), formats=("touchstone", "csv")).files:
            archive.write(file, file.name, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
