"""Questions for the operator, answered at the terminal, by a callback or by another process."""

from __future__ import annotations

import math
import queue
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from labnoise.drivers.roles import Operator, Prompt
from labnoise.errors import InputError
from labnoise.sequences.control import POLL_S, log
from labnoise.station import keyboard
from labnoise.station.output import BRIEF_PATIENCE_S
from labnoise.station.session import Session


class AskingOperator:
    """The log says of each prompt who answered it, or that it was not asked.

    A simulated bench has a `simulated_operator`, who does the handwork and answers if nobody
    else is there.
    """

    def __init__(self, session: Session, simulated_operator: Operator | None = None) -> None:
        self._session = session
        self._control = session.control
        self._interaction = session.interaction
        self._simulated_operator = simulated_operator
        self._keyboard = keyboard.Keyboard()

    def tell(self, message: str) -> None:
        self._control.tell(message)

    def ask(self, prompt: Prompt) -> str:
        simulated = self._simulated_operator
        if self._is_assumed(prompt):
            answer = prompt.choices[0]
            log.info("Assumed without asking (--yes): %s", prompt.text)
        elif simulated is None or self._is_for_a_person(prompt):
            answer = self._ask_person(prompt)
            log.info("%s Answer: %s", prompt.text, answer)
        else:
            answer = simulated.ask(prompt)
            log.info("Left to the simulated operator: %s (%s)", prompt.text, answer)
            return answer
        if simulated is not None and prompt.action != "confirm":
            simulated.ask(prompt)  # nobody else can move its cables
        return answer

    def _is_assumed(self, prompt: Prompt) -> bool:
        interaction = self._interaction
        usual = bool(prompt.details.get("usual"))
        if prompt.action == "confirm":
            return interaction.yes and (usual or not interaction.remote)
        return interaction.yes and usual and not interaction.ask_mount

    def _is_for_a_person(self, prompt: Prompt) -> bool:
        """On a simulated bench, where only the simulated operator can read a meter."""
        interaction = self._interaction
        if prompt.unit is not None or self._control.stop is not None:
            return False
        if interaction.remote or interaction.ask is not None:
            return True
        return keyboard.at_terminal() and (interaction.ask_mount or not interaction.yes)

    def _ask_person(self, prompt: Prompt) -> str:
        prompt_id = uuid.uuid4().hex
        try:
            self._control.update(state="waiting", prompt={"id": prompt_id, **asdict(prompt)})
            if self._interaction.ask is not None:
                return _from_callback(prompt, self._interaction.ask)
            text = f"{prompt.text} {_hint(prompt)}"
            while (answer := _understood(prompt, self._reply(prompt, prompt_id, text))) is None:
                text = f"That was not understood. {_hint(prompt)}"
            return answer
        finally:
            with self._control.shielded():
                self._control.update(state="running", prompt=None)

    def _reply(self, prompt: Prompt, prompt_id: str, text: str) -> str:
        try:
            if self._interaction.remote or self._interaction.is_command:
                return self._typed_or_sent(prompt_id, text)
            if keyboard.is_redirected() and self._control.stop is None:
                self._session.console.drain(lambda: BRIEF_PATIENCE_S)
                return input(f"{text} ")
            return self._typed_or_sent(prompt_id, text)
        except (EOFError, OSError, RuntimeError, ValueError):  # each way of having no input
            raise InputError(
                f"Nobody is there to answer: {prompt.text} {self._how_to_answer(prompt)}"
            ) from None

    def _typed_or_sent(self, prompt_id: str, text: str) -> str:
        self._session.console.say(text)
        remote = self._interaction.remote
        while self._control.stop is None:
            with suppress(queue.Empty):
                request = self._session.answers.get(block=remote, timeout=POLL_S)
                if request.prompt_id == prompt_id:
                    return request.answer
            if not remote and (line := self._keyboard.line(POLL_S)) is not None:
                return line
        raise self._control.stop  # even on the way down: nobody may be there any more

    def _how_to_answer(self, prompt: Prompt) -> str:
        usual = prompt.action == "confirm" or prompt.details.get("usual")
        assumable = usual and not self._interaction.yes
        if self._interaction.is_command:
            return f"Run this from a terminal, or with {'--yes' if assumable else '--remote'}."
        return "Give a function that answers it as ask=" + (", or yes=True." if assumable else ".")


def _from_callback(prompt: Prompt, ask: Callable[[Prompt], object]) -> str:
    """Where there is nothing to choose, returning at all says that the work is done."""
    reply = ask(prompt)
    if reply is None and prompt.unit is None and len(prompt.choices) == 1:
        return prompt.choices[0]
    answer = None if reply is None else _understood(prompt, str(reply))
    if answer is None:
        wanted = f"a number, in {prompt.unit}" if prompt.unit else " or ".join(prompt.choices)
        raise InputError(f"ask returned {reply!r}, but this needs {wanted}: {prompt.text}")
    return answer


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
