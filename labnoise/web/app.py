"""The page's addresses.

A page is a frame whose regions fetch their HTML from /parts/ once a second. Actions are POSTs
of a JSON object of strings to /do/. A form posts its draft to /form/, and a file that is brought
in is the body of a POST to /upload. No address names a file to send: names go to `Folder`.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from labnoise.errors import InputError, LabnoiseError
from labnoise.web import downloads, results, uploads, views
from labnoise.web.folder import NotHereError
from labnoise.web.forms import drafts
from labnoise.web.guard import Guard
from labnoise.web.templating import environment
from labnoise.web.views import View
from labnoise.web.workspace import Workspace

_HERE = Path(__file__).parent
_MOST_ACTION_BYTES = 10_000
_MOST_DRAFT_BYTES = 500_000
_PARTS: dict[str, View] = {
    "work": views.work,
    "instruments": views.instruments,
    "estimate": views.estimate,
    "runs": views.runs,
    "latest": results.latest,
    "run": results.one_run,
    "compare": results.compare,
    "files": views.files,
}


def create_app(workspace: Workspace, token: str) -> ASGIApp:
    site = _Site(workspace)
    routes = [
        Route("/", site.page("home.html", views.home)),
        Route("/run", site.page("run.html", views.run_page)),
        Route("/compare", site.page("single.html", views.single("compare"))),
        Route("/report", site.page("report.html", views.report)),
        Route("/lot", site.page("lot.html", views.lot)),
        Route("/edit", site.page("edit.html", views.editor)),
        Route("/benches", site.page("benches.html", views.benches_page)),
        Route("/files", site.page("files.html", views.files_page)),
        *(
            Route(f"/parts/{name}", site.part(f"_{name}.html", view))
            for name, view in _PARTS.items()
        ),
        Route("/download/{kind}", site.download),
        Route("/do/{action}", site.act, methods=["POST"]),
        Route("/form/check", site.check_form, methods=["POST"]),
        Route("/form/save", site.save_form, methods=["POST"]),
        Route("/upload", site.upload, methods=["POST"]),
        Mount("/plots", StaticFiles(packages=[("labnoise.report", "static")])),
        Mount("/static", StaticFiles(directory=_HERE / "static")),
    ]
    refusals = dict.fromkeys((LabnoiseError, OSError, ClientDisconnect), site.refusal)
    return Guard(Starlette(routes=routes, exception_handlers=refusals), token)


class _Site:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._actions: dict[str, Callable[..., str | None]] = {
            "hello": lambda: None,  # tells a tab whether its token is good
            "start": workspace.start,
            "continue": workspace.resume,
            "check": workspace.check,
            "calibrate": workspace.calibrate,
            "add-bench": workspace.add_bench,
            "verify": workspace.verify,
            "extract": workspace.extract,
            "import": workspace.import_,
            "cancel": workspace.jobs.cancel,
            "steer": workspace.steer,
            "answer": workspace.answer,
            "bias-off": workspace.bias_off,
            "dismiss": workspace.jobs.dismiss,
        }
        self._templates = environment()
        self._templates.filters.update(local=self._local)

    def _local(self, message: object) -> str:
        """A message with the folder's own path left out of its file names."""
        return str(message).replace(str(self._workspace.folder.root / "_")[:-1], "")

    def _render(self, template: str, view: View, request: Request, **more: object) -> Response:
        try:
            shown = view(self._workspace, request.query_params)
            return HTMLResponse(self._templates.get_template(template).render(**shown, **more))
        except (LabnoiseError, OSError) as error:
            problem = self._templates.get_template("problem.html" if more else "_problem.html")
            return HTMLResponse(problem.render(problem=error, **more), _status(error))

    def page(self, template: str, view: View) -> Callable[[Request], Response]:
        return lambda request: self._render(template, view, request, **views.frame(self._workspace))

    def part(self, template: str, view: View) -> Callable[[Request], Response]:
        return lambda request: self._render(template, view, request)

    def download(self, request: Request) -> Response:
        try:
            kind = request.path_params["kind"]
            reply = downloads.download(kind, self._workspace.runs, request.query_params)
        except (LabnoiseError, OSError) as error:
            reply = self.refusal(request, error)
        reply.headers["Content-Security-Policy"] = downloads.POLICY
        return reply

    def refusal(self, request: Request, error: Exception) -> Response:
        return PlainTextResponse(self._local(error), _status(error))

    async def act(self, request: Request) -> Response:
        if (action := self._actions.get(request.path_params["action"])) is None:
            raise NotHereError("There is no such action.")
        made = await run_in_threadpool(action, **await _arguments(request, action))
        return Response(status_code=204) if made is None else PlainTextResponse(made, 201)

    async def check_form(self, request: Request) -> Response:
        shown = await run_in_threadpool(drafts.shown, self._workspace, await _draft(request))
        html = await run_in_threadpool(self._templates.get_template("_form.html").render, shown)
        opened = {"text": shown["opened_text"], "version": shown["origin"].version}
        return JSONResponse({"html": html, **opened})

    async def save_form(self, request: Request) -> Response:
        saved = await run_in_threadpool(drafts.save, self._workspace, await _draft(request))
        return JSONResponse(saved)

    async def upload(self, request: Request) -> Response:
        folder = self._workspace.folder
        into = request.query_params.get("into", "")
        name = request.query_params.get("name", "")
        path = await uploads.receive(folder, into, name, request.stream())
        return PlainTextResponse(folder.name(path), 201)


async def _body(request: Request, most_bytes: int) -> bytes:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > most_bytes:
            raise InputError("The request is too long.")
    return body


async def _draft(request: Request) -> drafts.Draft:
    try:
        return drafts.Draft.model_validate_json(await _body(request, _MOST_DRAFT_BYTES))
    except ValidationError as error:
        raise InputError(f"The request is not understood: {error.errors()[0]['msg']}.") from None


async def _arguments(request: Request, action: Callable[..., str | None]) -> dict[str, str]:
    body = await _body(request, _MOST_ACTION_BYTES)
    try:
        given = json.loads(body or b"{}")
        inspect.signature(action).bind(**given)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"The request is not understood: {error}.") from None
    if not all(isinstance(value, str) and value.isprintable() for value in given.values()):
        raise InputError("The request's values must be plain text.")
    return given


def _status(error: Exception) -> int:
    return 404 if isinstance(error, NotHereError) else 400
