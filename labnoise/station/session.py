"""One piece of work as people see it: its progress, its questions and the ways to stop it."""

from __future__ import annotations

import contextvars
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from labnoise.drivers.roles import Prompt
from labnoise.errors import ABORTED, LabnoiseError, SafetyError, Stop
from labnoise.notices.station import NOT_ON_THE_PAGE
from labnoise.sequences.bias.switch_off import BiasStillOnError
from labnoise.sequences.control import POLL_S, Control, log
from labnoise.sequences.live import Channel, Request
from labnoise.station import windows
from labnoise.station.console import Console
from labnoise.station.output import BRIEF_PATIENCE_S, READER_PATIENCE_S, printed_without_blocking
from labnoise.station.signals import SIGNAL_STATUS, SignalHandlers

BIAS_OFF_REASON = "Stopped by a request to switch the bias off."
_HUNG_UP = SIGNAL_STATUS + 1  # the exit status after SIGHUP, which Windows does not have
_CHANNEL_PATIENCE_S = 2.0  # a network folder may hang


@dataclass(frozen=True, kw_only=True)
class Interaction:
    """Who answers the prompts, and where the progress goes. By default both use the terminal."""

    yes: bool = False  # give the usual answer to questions, and take the transistor as mounted
    ask_mount: bool = False  # ask for the transistor in spite of `yes`
    remote: bool = False  # answers come from the operator's page
    as_json: bool = False
    ask: Callable[[Prompt], object] | None = None
    progress: Callable[[dict[str, Any]], object] | None = None
    is_command: bool = False  # the process ends with the work, and asks before it starts a run


class Session:
    """A context in which signals stop the work and its events reach the user.

    Other processes know the work by the path `subject`: a run, or else the bench file.
    """

    def __init__(self, subject: Path, interaction: Interaction) -> None:
        self.subject = subject
        self.interaction = interaction
        self.control = Control()
        self.console = Console(as_json=interaction.as_json)
        self.answers: queue.Queue[Request] = queue.Queue()  # from other processes
        self._signals = SignalHandlers(self.control, process_ends=interaction.is_command)
        self._stack = ExitStack()
        self._callback_error: BaseException | None = None
        self.control.listeners.append(self._show)

    def __enter__(self) -> Self:
        self._stack.enter_context(self._signals)
        if self.interaction.is_command:  # a library's warning, or a plug-in, may print too
            self._stack.enter_context(printed_without_blocking(self.patience_s))
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with self.control.shielded(), self._stack:
            self.console.drain(self.patience_s)
        if self._callback_error is not None and (error is None or isinstance(error, Stop)):
            raise self._callback_error from None
        if error is None and self.control.stop is not None and not self.interaction.is_command:
            raise self.control.stop  # too late for this work, but the script must not go on

    def patience_s(self) -> float:
        """How long to wait for a reader of the output."""
        return READER_PATIENCE_S if self.control.stop is None else BRIEF_PATIENCE_S

    def stop(self, reason: str, exit_status: int = ABORTED) -> None:
        """End the work as soon as can be. Any thread may call this."""
        self.control.request_stop(reason, exit_status)
        self._signals.wake()

    def say(self, text: str) -> None:
        """Words for the user of this process alone: not for the log, nor for the page."""
        if self.interaction.progress is None:
            self.console.say(text)
        else:
            self._show("message", {"message": text})

    def _show(self, event: str, content: dict[str, Any]) -> None:
        if self.interaction.progress is None:
            self.console.listen(event, content)
        elif self._callback_error is None:
            try:
                self.interaction.progress({"event": event, **content})
            except Stop as stop:
                self.control.request_stop(str(stop), stop.exit_status)
            except BaseException as error:  # raised here, it could cut a ramp short
                self._callback_error = error
                reason = f"The progress callback raised {error!r}."
                self.control.request_stop(reason, LabnoiseError.exit_status)

    @contextmanager
    def steered(self) -> Iterator[None]:
        """Publish the status for other processes, and obey their requests and the system's.

        Whatever a stop breaks on its way, the block ends with that `Stop`.
        """
        with (
            _stop_as_cause(self.control),
            windows.ending_handled(lambda reason: self.stop(reason, _HUNG_UP)),
            self._channel_served(),
        ):
            yield

    @contextmanager
    def _channel_served(self) -> Iterator[None]:
        channel = self._open_channel()
        if channel is None:
            yield
            return
        over = threading.Event()
        context = contextvars.copy_context()  # which names the log
        thread = threading.Thread(
            target=context.run, args=(self._serve, channel, over), daemon=True
        )
        try:
            thread.start()
            yield
        finally:
            with self.control.shielded():
                over.set()
                thread.join(_CHANNEL_PATIENCE_S)

    def _open_channel(self) -> Channel | None:
        """Unless the answers are to come through it, a read-only folder is no obstacle."""
        try:
            return Channel(self.subject.absolute())
        except OSError as error:
            if self.interaction.remote:
                raise
            problem = f"{error.filename}: {error.strerror}"
            text = f"The operator's page cannot watch or steer this work: {problem}."
            self.control.warn(NOT_ON_THE_PAGE(text))
            return None

    def _serve(self, channel: Channel, over: threading.Event) -> None:
        try:
            while not over.wait(POLL_S):
                for request in channel.requests():
                    self._obey(request)
                channel.publish(self.control.live_status())
        finally:
            channel.close()

    def _obey(self, request: Request) -> None:
        log.info("Request from another process: %s", request.action)
        if request.action == "answer":
            self.answers.put(request)
        elif request.action in ("pause", "resume"):
            self.control.request_pause(request.action == "pause")
        elif request.action == "abort":
            self.stop("Stopped by a request to abort.")
        elif request.action == "bias-off":
            self.stop(BIAS_OFF_REASON)


@contextmanager
def _stop_as_cause(control: Control) -> Iterator[None]:
    try:
        yield
    except BiasStillOnError:
        raise
    except (Stop, Exception) as error:
        stop = error if isinstance(error, Stop) else control.stop
        if stop is None:
            raise
        if stop.exit_status == SafetyError.exit_status:  # the watchdog's doing, not a person's
            raise SafetyError(str(stop)) from None
        if stop is error:
            raise
        raise stop from error
