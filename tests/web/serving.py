"""The page in this process, a real `labnoise serve`, and a stand-in for work in progress."""

import asyncio
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict

import httpx

from labnoise.errors import InputError
from labnoise.sequences import live
from labnoise.web.app import create_app
from labnoise.web.guard import TOKEN_HEADER

ORIGIN = "http://127.0.0.1:8970"


class InProcess(httpx.BaseTransport):
    def __init__(self, app):
        self._transport = httpx.ASGITransport(app)

    def handle_request(self, request):
        async def exchange():
            reply = await self._transport.handle_async_request(request)
            return httpx.Response(
                reply.status_code, headers=reply.headers, content=await reply.aread()
            )

        with ThreadPoolExecutor(1) as thread:  # Playwright may have a loop running in this one
            return thread.submit(asyncio.run, exchange()).result()


def in_process_client(workspace):
    transport = InProcess(create_app(workspace, "secret"))
    return httpx.Client(transport=transport, base_url=ORIGIN, headers={TOKEN_HEADER: "secret"})


class Server:
    def __init__(self, folder):
        self.folder, self.port = folder, 0
        self.start()

    def start(self):
        words = ["serve", str(self.folder), "--port", str(self.port), "--no-browser"]
        self._process = subprocess.Popen(
            [sys.executable, "-m", "labnoise", *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
            start_new_session=True,
        )
        self.address = next(line.strip() for line in self._process.stdout if "http://" in line)
        self.origin, self.port = re.match(r"(http://127\.0\.0\.1:(\d+))/", self.address).groups()

    def stop(self):
        """As harshly as closing its terminal: its whole process group is killed."""
        if self._process.poll() is None and sys.platform != "win32":
            import os

            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()


def wait_for(condition, patience_s=90):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def stop_all_work(folder):
    for found in folder.glob("*.live"):
        with suppress(InputError, OSError):
            live.send(found.with_suffix(""), "abort")


@contextmanager
def asking(subject, prompt):
    """This process, waiting for an answer to `prompt` as a command would."""
    with closing(live.Channel(subject)) as channel:
        channel.publish(live.Status("waiting", prompt={"id": "first", **asdict(prompt)}))
        yield channel
