"""A run's report and exported results, made when asked for. No stored file is ever sent."""

import io
import tempfile
import zipfile
from pathlib import Path
from urllib.parse import quote

from starlette.responses import HTMLResponse, Response

from labnoise import formats
from labnoise.errors import InputError
from labnoise.report.runs import render_run_report
from labnoise.store import Run
from labnoise.web.folder import NotHereError
from labnoise.web.runs import shown_method

# The report runs its own inline script, so it gets an origin of its own, with no token in it.
POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
)


def download(kind: str, run: Path) -> Response:
    match kind:
        case "report":
            return HTMLResponse(render_run_report(run))
        case "results":
            name = f"attachment; filename*=UTF-8''{quote(run.stem)}-results.zip"
            return Response(_results(run), 200, {"Content-Disposition": name}, "application/zip")
    raise NotHereError("There is no such download.")


def _results(path: Path) -> bytes:
    run = Run(path)
    if (results := run.results(shown_method(run))) is None:
        raise InputError(f"{path} has no results yet. 'labnoise extract' adds them.")
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w") as archive:
        for file in formats.export(results, Path(folder), formats=("touchstone", "csv")).files:
            archive.write(file, file.name, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
