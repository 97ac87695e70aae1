"""A transport whose kind is known only once it is opened, as for a VISA alias."""

from __future__ import annotations

from collections.abc import Callable

from labnoise.drivers.transport.base import BufferedTransport


class LateTransport(BufferedTransport):
    """Asks `choose` for the real transport at each opening, and passes everything to it."""

    def __init__(self, choose: Callable[[], BufferedTransport]) -> None:
        super().__init__(b"\n")
        self._choose = choose
        self._chosen: BufferedTransport | None = None

    def open(self) -> None:
        self._chosen = self._choose()
        self._chosen.open()

    def close(self, broken: bool) -> None:
        if self._chosen:
            self._chosen.close(broken)

    def read_line(self, timeout_s: float) -> bytes:
        return self._opened.read_line(timeout_s)

    def wait_for_reply(self, timeout_s: float) -> bool:
        return self._opened.wait_for_reply(timeout_s)

    def poll(self) -> int:
        return self._opened.poll()

    def _send(self, data: bytes) -> None:
        self._opened.write(data)

    def _receive(self, count: int | None, timeout_s: float) -> bytes:
        return self._opened.read_exactly(count or 1, timeout_s)

    @property
    def _opened(self) -> BufferedTransport:
        if self._chosen is None:
            raise OSError("it is not open")
        return self._chosen
