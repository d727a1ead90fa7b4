"""One thread for each device. It alone touches the device, from opening it to closing it."""

import logging
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future

from ...drivers.protocols import Device, DeviceError
from .clock import RunClock, next_beat
from .journal import Journal

_log = logging.getLogger(__name__)
_MOST_COMMANDS = 64
_SAFE_TRIES = 3

Action = Callable[[], None]


class Worker:
    """Calls `poll` at `poll_hz`, and runs commands in between.

    However the thread ends, it runs `make_safe` before it closes the device. A failed command or
    an unexpected exception is left in `failure`, and `alert` is called.
    """

    def __init__(
        self,
        name: str,
        device: Device,
        poll: Action,
        poll_hz: float,
        clock: RunClock,
        journal: Journal,
        alert: Action,
    ) -> None:
        self.name = name
        self.identity: Future[str] = Future()
        self.make_safe: Action | None = None
        self.failure: str | None = None
        self.unsafe: str | None = None  # why the safe state could not be confirmed
        self._device, self._poll, self._poll_hz = device, poll, poll_hz
        self._clock, self._journal, self._alert = clock, journal, alert
        self._alarm = clock.alarm()
        self._commands: queue.Queue[Action] = queue.Queue(_MOST_COMMANDS)
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def submit(self, command: Action) -> None:
        try:
            self._commands.put_nowait(command)
        except queue.Full:
            self._fail("it has stopped taking commands")
        self._alarm.ring()

    def discard_commands(self) -> None:
        """So that a switch-off does not wait behind set-points that it makes pointless."""
        while self._next_command():
            pass

    def wake(self) -> None:
        self._alarm.ring()

    def stop(self) -> None:
        self._stopping = True
        self._alarm.cancel()

    def join(self, timeout_s: float) -> None:
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        if self._thread.is_alive() and self.make_safe:
            self.unsafe = "it does not answer"

    def _run(self) -> None:
        try:
            self.identity.set_result(self._device.open())
        except Exception as error:
            self.identity.set_exception(error)
            self._alarm.cancel()
            return
        try:
            self._serve()
        except Exception as error:
            _log.exception("the thread of %s failed", self.name)
            self._fail(f"{type(error).__name__}: {error}")
        finally:
            self._leave_safe()
            self._alarm.cancel()
            try:
                self._device.close()
            except Exception:
                _log.exception("%s did not close", self.name)

    def _serve(self) -> None:
        due_s = 0.0
        while True:
            self._alarm.wait_until(due_s)
            while not self._stopping and (command := self._next_command()):
                try:
                    command()
                except DeviceError as error:
                    self._fail(str(error))
            if self._stopping:
                return
            due_s = next_beat(self._clock.now(), self._poll_hz)
            try:
                self._poll()
            except DeviceError as error:
                self._journal.log_rarely(f"read {self.name}", "warning", f"{self.name}: {error}")

    def _next_command(self) -> Action | None:
        try:
            return self._commands.get_nowait()
        except queue.Empty:
            return None

    def _leave_safe(self) -> None:
        for _ in range(_SAFE_TRIES):
            try:
                if self.make_safe:
                    self.make_safe()
            except Exception as error:
                self.unsafe = str(error) or type(error).__name__
            else:
                self.unsafe = None
                return

    def _fail(self, cause: str) -> None:
        self.failure = self.failure or cause
        self._alert()
