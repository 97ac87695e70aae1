"""A driver talking to a table of replies, taken from manuals and logged traffic."""

import socketserver
import threading
from collections import deque
from contextlib import contextmanager, suppress

from labnoise.drivers.link import Connection, Link
from labnoise.drivers.registry import ROLES, driver_class
from labnoise.drivers.replay import TABLES
from labnoise.drivers.transport.base import BufferedTransport

HANG_UP = object()


@contextmanager
def serving(answer):
    """`answer(line)` gives the bytes to send back, if any."""

    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self):
            with suppress(OSError):
                for line in self.rfile:
                    reply = answer(line.rstrip(b"\n"))
                    if reply is HANG_UP:
                        return
                    self.wfile.write(reply or b"")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


class StoppedClock:
    def __init__(self):
        self.now = 0.0

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += seconds


class Answers:
    """An operator with ready answers."""

    def __init__(self, *answers):
        self.answers, self.prompts, self.told = deque(answers), [], []

    def ask(self, prompt):
        self.prompts.append(prompt)
        return self.answers.popleft() if prompt.unit else prompt.choices[0]

    def tell(self, message):
        self.told.append(message)


class Bus(BufferedTransport):
    """Replies to a message by its longest known ending. A list is given out in turn, its last
    item for ever. `talk` is what is sent unasked, and `statuses` are the serial polls."""

    def __init__(self, replies, line_end, talk=None, statuses=(0,)):
        super().__init__(line_end)
        self.replies = {"SYST:ERR?": '+0,"No error"', "*OPC?": "1", **replies}
        self.talk, self.statuses = talk, list(statuses)
        self.sent, self.timeouts, self._reply = [], [], None

    def open(self):
        self._reply = None

    def close(self, broken):
        pass

    def poll(self):
        return _next(self.statuses)

    def _send(self, data):
        message = data.decode().strip()
        self.sent.append(message)
        endings = [key for key in self.replies if message.endswith(key)]
        self._reply = _next(self.replies[max(endings, key=len)]) if endings else _next(self.talk)

    def _receive(self, count, timeout_s):
        self.timeouts.append(timeout_s)
        reply, self._reply = self._reply, None
        if reply is None:
            raise TimeoutError
        return reply if isinstance(reply, bytes) else reply.encode() + b"\n"


def _next(replies):
    if not isinstance(replies, list):
        return replies
    return replies.pop(0) if len(replies) > 1 else replies[0]


def canned(table, model, replies=None, *, talk=None, statuses=(0,), address="GPIB0::1", **settings):
    config = TABLES[ROLES[table]](model=model, **settings)
    kind = driver_class(table, model)
    bus = Bus(replies or {}, kind.framing.read_end, talk, statuses)
    connection = Connection(bus, address, threading.RLock())
    link = Link(table, connection, config.timeout_s, kind.framing.write_end)
    return kind(config, link, StoppedClock()), bus


def block(values):
    data = values.tobytes()
    return b"#6%06d" % len(data) + data + b"\n"
