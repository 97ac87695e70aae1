"""One thread that serves every connection, so that the bench sees one thing at a time."""

from __future__ import annotations

import logging
import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from labnoise.errors import InputError
from labnoise.sim_instruments.protocol.port import LinkLost
from labnoise.sim_instruments.protocol.streams import Session

LOOPBACK = "127.0.0.1"
_CHUNK = 1 << 16
_STALLED_S = 5.0  # a client that takes no data for this long is dropped
_log = logging.getLogger(__name__)


class _Terminal:
    """The far end of a pseudo-terminal, with the methods of a socket that the server uses."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.name = os.ttyname(self._slave)

    def fileno(self) -> int:
        return self._master

    def recv(self, count: int) -> bytes:
        return os.read(self._master, count)

    def sendall(self, data: bytes) -> None:
        while data and select.select([], [self._master], [], _STALLED_S)[1]:
            data = data[os.write(self._master, data) :]

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)


class Server:
    """Listens on loopback only."""

    def __init__(self) -> None:
        self._listeners: dict[socket.socket, Callable[[], Session]] = {}
        self._sessions: dict[socket.socket | _Terminal, Session] = {}
        self._lock = threading.RLock()
        self._wake, self._woken = socket.socketpair()
        self._stopping = False
        self._thread = threading.Thread(target=self._serve, name="simulators", daemon=True)

    def listen(self, new_session: Callable[[], Session], port: int = 0) -> int:
        """Returns the port, which the system chooses if it is given as 0."""
        try:
            listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InputError(f"Cannot listen on port {port}: {error.strerror}.") from None
        listener.setblocking(False)
        self._listeners[listener] = new_session
        return listener.getsockname()[1]

    def open_terminal(self, session: Session) -> str:
        """Returns the device name of a new serial line."""
        terminal = _Terminal()
        self._sessions[terminal] = session
        return terminal.name

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        with self.settled():
            self._stopping = True
        self._wake.send(b"!")
        if self._thread.is_alive():
            self._thread.join()
        for end in (*self._listeners, *self._sessions, self._wake, self._woken):
            end.close()
        self._listeners.clear()
        self._sessions.clear()

    @contextmanager
    def settled(self) -> Iterator[None]:
        """Hold the bench still, having acted on every message that was already sent."""
        with self._lock:
            if self._sessions or self._listeners:
                known = set(self._sessions)
                self._take_turn()
                if known != set(self._sessions):
                    self._wake.send(b"!")
            yield

    def _serve(self) -> None:
        while not self._stopping:
            with self._lock:
                self._take_turn()
                ends = [*self._listeners, *self._sessions, self._woken]
            with suppress(OSError, ValueError):  # another thread closed one of them meanwhile
                if self._woken in select.select(ends, [], [])[0]:
                    self._woken.recv(_CHUNK)

    def _take_turn(self) -> None:
        ready = select.select([*self._listeners, *self._sessions], [], [], 0)[0]
        if listeners := [end for end in ready if end in self._listeners]:
            for listener in listeners:
                self._accept(listener)
            again = select.select([*listeners, *self._sessions], [], [], 0)[0]
            ready = [end for end in again if end in self._sessions]
        arrivals = [(end, data) for end in ready if (data := self._receive(end))]
        # A command with no reply may still be unread when a query to another instrument comes.
        if len(arrivals) > 1:
            arrivals.sort(key=lambda arrival: self._sessions[arrival[0]].awaits_reply(arrival[1]))
        for end, data in arrivals:
            self._answer(end, data)

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            connection, _ = listener.accept()
            connection.settimeout(_STALLED_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            session = self._sessions[connection] = self._listeners[listener]()
            connection.sendall(session.greeting)

    def _receive(self, end: socket.socket | _Terminal) -> bytes:
        try:
            data = end.recv(_CHUNK)
        except OSError:
            data = b""
        if not data:
            self._hang_up(end)
        return data

    def _answer(self, end: socket.socket | _Terminal, data: bytes) -> None:
        try:
            if reply := self._sessions[end].feed(data):
                end.sendall(reply)
            elif sys.platform == "linux" and isinstance(end, socket.socket):
                # A client that uses Nagle's algorithm holds its next message until this comes.
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        except (LinkLost, OSError):
            self._hang_up(end)
        except Exception:
            _log.exception("A simulator failed on %r", data[:200])
            self._hang_up(end)

    def _hang_up(self, end: socket.socket | _Terminal) -> None:
        """A serial line cannot be hung up: it just loses the message."""
        if isinstance(end, socket.socket):
            del self._sessions[end]
            end.close()
