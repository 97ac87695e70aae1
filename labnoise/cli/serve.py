"""`labnoise serve`."""

import os
import socket
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread

from labnoise.errors import InputError

_USUAL_PORT = 8970


def serve(folder: Path = Path(), *, port: int | None = None, no_browser: bool = False) -> None:
    """Serve the operator's page, to this computer only. Stopping it leaves runs going.

    Parameters
    ----------
    folder
        Where the benches, recipes and runs are.
    port
        By default 8970, or any free port if that is taken. 0 is any free port.
    no_browser
        Only print the page's address.
    """
    import uvicorn

    from labnoise.web.app import create_app
    from labnoise.web.guard import load_token
    from labnoise.web.workspace import Workspace

    workspace = Workspace(folder)
    token = load_token(workspace.jobs.home / "token")
    with _listen(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
        print(f"The operator's page for {workspace.folder.root} is at\n\n  {address}\n")
        print("Whoever has that address can move the bench.")
        print("Ctrl-C stops the page. It does not stop a run or switch the bias off.", flush=True)
        if not no_browser and _has_screen():
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            create_app(workspace, token),
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError("--port must be from 0 to 65535.")
    try:
        return socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = str(error.strerror).partition(" (while")[0]  # the rest repeats the address
        raise InputError(f"Cannot listen on port {port}: {reason}. Choose another.") from None


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
