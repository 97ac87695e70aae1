"""Who may look, and who may act. The page moves hardware, and any website can reach loopback."""

import os
import re
import secrets
import sys
from contextlib import suppress
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

TOKEN_HEADER = "X-Labnoise-Token"

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?", re.IGNORECASE)
_TOKEN = re.compile(r"[\w-]{43}", re.ASCII)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; "
    "object-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def load_token(path: Path) -> str:
    """The folder's token. It outlives the server, so that an open tab's buttons still work."""
    with suppress(OSError, ValueError):
        if _is_private(path) and _TOKEN.fullmatch(token := path.read_text(encoding="ascii")):
            return token
    token = secrets.token_urlsafe(32)
    path.unlink(missing_ok=True)
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(token)
    return token


def _is_private(path: Path) -> bool:
    if sys.platform == "win32":
        return True
    found = path.lstat()
    return found.st_uid == os.getuid() and not found.st_mode & 0o077


class Guard:
    """Refuses foreign Hosts and Origins, and anything but looking without the token."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app = app
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, send_guarded)

    def _refusal(self, method: str, headers: Headers) -> str | None:
        host = headers.get("host", "")
        looking = method in ("GET", "HEAD")
        if not _LOOPBACK.fullmatch(host):
            return "This page answers only as 127.0.0.1 or localhost."
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        followed_link = looking and headers.get("sec-fetch-dest") == "document"
        own = f"http://{host}"
        if headers.get("origin", own) != own or (foreign and not followed_link):
            return "This page takes no requests from other sites."
        given = headers.get(TOKEN_HEADER, "")
        if not (looking or secrets.compare_digest(given.encode(), self._token.encode())):
            return "This tab may only watch. Open the address that 'labnoise serve' printed."
        return None
