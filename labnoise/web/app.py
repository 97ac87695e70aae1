"""The page's addresses.

A page is a frame whose regions fetch their HTML from /parts/ once a second. Actions are POSTs
of a JSON object of strings to /do/. No address names a file to send: names go to `Folder`.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import jinja2
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from labnoise.errors import InputError, LabnoiseError
from labnoise.report import wording
from labnoise.store.summary import describe_duration
from labnoise.web import downloads, views
from labnoise.web.drawing import drawing
from labnoise.web.folder import NotHereError
from labnoise.web.guard import Guard
from labnoise.web.views import View
from labnoise.web.workspace import Workspace

_HERE = Path(__file__).parent
_MOST_BODY_BYTES = 10_000
_PARTS: dict[str, View] = {
    "work": views.work,
    "instruments": views.instruments,
    "estimate": views.estimate,
    "runs": views.runs,
    "latest": views.latest,
    "run": views.one_run,
    "compare": views.compare,
}


def create_app(workspace: Workspace, token: str) -> ASGIApp:
    site = _Site(workspace)
    routes = [
        Route("/", site.page("home.html", views.home)),
        Route("/run", site.page("single.html", views.single("run"))),
        Route("/compare", site.page("single.html", views.single("compare"))),
        Route("/report", site.page("report.html", views.report)),
        *(
            Route(f"/parts/{name}", site.part(f"_{name}.html", view))
            for name, view in _PARTS.items()
        ),
        Route("/download/{kind}", site.download),
        Route("/do/{action}", site.act, methods=["POST"]),
        Mount("/static", StaticFiles(directory=_HERE / "static")),
    ]
    return Guard(Starlette(routes=routes), token)


class _Site:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._actions: dict[str, Callable[..., None]] = {
            "hello": lambda: None,  # tells a tab whether its token is good
            "start": workspace.start,
            "continue": workspace.resume,
            "check": workspace.check,
            "calibrate": workspace.calibrate,
            "steer": workspace.steer,
            "answer": workspace.answer,
            "bias-off": workspace.bias_off,
            "dismiss": workspace.jobs.dismiss,
        }
        self._templates = templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_HERE / "templates"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.globals.update(drawing=drawing, wording=wording)
        templates.filters.update(duration=describe_duration, when=_when, local=self._local)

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
            run = self._workspace.runs.path(request.query_params.get("run", ""))
            reply = downloads.download(request.path_params["kind"], run)
        except (LabnoiseError, OSError) as error:
            reply = PlainTextResponse(self._local(error), _status(error))
        reply.headers["Content-Security-Policy"] = downloads.POLICY
        return reply

    async def act(self, request: Request) -> Response:
        try:
            if (action := self._actions.get(request.path_params["action"])) is None:
                raise NotHereError("There is no such action.")
            await run_in_threadpool(action, **await _arguments(request, action))
        except (LabnoiseError, OSError) as error:
            return PlainTextResponse(self._local(error), _status(error))
        return Response(status_code=204)


async def _arguments(request: Request, action: Callable[..., None]) -> dict[str, str]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_BODY_BYTES:
            raise InputError("The request is too long.")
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


def _when(time: datetime | float) -> str:
    moment = time if isinstance(time, datetime) else datetime.fromtimestamp(time)
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"
