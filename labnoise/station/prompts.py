"""Questions for the operator, answered at the terminal or by another process."""

from __future__ import annotations

import math
import os
import queue
import sys
import threading
import uuid
from contextlib import suppress
from dataclasses import asdict

from labnoise.drivers.roles import Operator, Prompt
from labnoise.errors import InputError
from labnoise.sequences.control import Control, log
from labnoise.sequences.live import Request
from labnoise.station.console import Console

_TYPED, _END_OF_INPUT = "typed", "end of input"  # stand where a prompt's id would


class AskingOperator:
    """`hands` are a simulated bench's. They do the work, and answer if nobody is there."""

    def __init__(
        self,
        control: Control,
        console: Console,
        answers: queue.Queue[Request],
        hands: Operator | None,
        *,
        yes: bool,
        remote: bool,
    ) -> None:
        self._control, self._console, self._answers = control, console, answers
        self._hands, self._yes, self._remote = hands, yes, remote
        self._reader: threading.Thread | None = None

    def tell(self, message: str) -> None:
        self._control.tell(message)

    def ask(self, prompt: Prompt) -> str:
        question = prompt.action == "confirm"
        if self._yes and (prompt.details.get("usual") or (question and not self._remote)):
            answer = prompt.choices[0] if self._hands is None else self._hands.ask(prompt)
        elif self._hands is None:
            answer = self._wait_for(prompt)
        elif self._person_wanted(prompt):
            answer = self._wait_for(prompt)
            if not question:
                self._hands.ask(prompt)
        else:
            answer = self._hands.ask(prompt)
        log.info("%s Answer: %s", prompt.text, answer)
        return answer

    def _person_wanted(self, prompt: Prompt) -> bool:
        """On a simulated bench, only its hands can read a meter."""
        if prompt.unit is not None or self._control.stop is not None:
            return False
        return self._remote or (not self._yes and _at_terminal())

    def _wait_for(self, prompt: Prompt) -> str:
        control, name = self._control, uuid.uuid4().hex
        if _at_terminal():
            self._forget_typed_ahead()
        control.update(state="waiting", prompt={"id": name, **asdict(prompt)})
        try:
            self._console.say(f"{prompt.text} {_hint(prompt)}")
            while (answer := _understood(prompt, self._next_answer(name, prompt))) is None:
                self._console.say(f"That was not understood. {_hint(prompt)}")
            return answer
        finally:
            control.update(state="running", prompt=None)

    def _forget_typed_ahead(self) -> None:
        with suppress(queue.Empty):
            while True:
                self._answers.get_nowait()

    def _next_answer(self, name: str, prompt: Prompt) -> str:
        while self._control.stop is None:
            reading = self._reader is not None and self._reader.is_alive()
            if not self._remote and not reading and self._answers.empty():
                self._reader = threading.Thread(target=self._read_line, daemon=True)
                self._reader.start()
            with suppress(queue.Empty):
                request = self._answers.get(timeout=0.1)
                if request.prompt_id in (name, _TYPED):
                    return request.answer
                if request.prompt_id == _END_OF_INPUT:
                    flag = "--yes" if prompt.action == "confirm" else "--remote"
                    raise InputError(
                        f"Nobody is there to answer: {prompt.text} "
                        f"Run this from a terminal, or with {flag}."
                    )
        raise self._control.stop  # even on the way down: nobody may be there any more

    def _read_line(self) -> None:
        """Unbuffered, so that this thread holds no lock when the process ends."""
        line = b""
        with suppress(OSError):
            while not line.endswith(b"\n") and (byte := os.read(0, 1)):
                line += byte
        text = line.decode(errors="replace")
        self._answers.put(Request("answer", _TYPED if line else _END_OF_INPUT, text))


def _at_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _hint(prompt: Prompt) -> str:
    if prompt.unit is not None:
        return f"[a number, in {prompt.unit}]"
    if len(prompt.choices) == 1:
        return "[Enter when done]"
    return f"[{' / '.join(prompt.choices)}; Enter for {prompt.choices[0]}]"


def _understood(prompt: Prompt, text: str) -> str | None:
    text = text.strip()
    if prompt.unit is None:
        matches = [choice for choice in prompt.choices if choice.lower().startswith(text.lower())]
        return matches[0] if len(matches) == 1 or not text else None
    try:
        number = float(text.removesuffix(prompt.unit).replace(",", "."))
    except ValueError:
        return None
    return repr(number) if math.isfinite(number) else None
