"""One thread for each device. It alone touches the device, from opening it to closing it."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

from ...drivers.protocols import (
    Device,
    DeviceError,
    Identity,
    LimitError,
    OffWhenUnheard,
    OutputChangedError,
)
from ..results.events import EventKind
from .clock import RunClock, next_beat
from .instruments.identities import KnownIdentity
from .journal import Journal

_log = logging.getLogger(__name__)
_MAX_FAILURES = 3  # rounds in a row, after which the device is closed and opened again
_RETRY_S = 0.1
_RECONNECT_S = 0.5
_BACK_OFF_AFTER_S = 15.0  # for a device that only reads
_MAX_BACK_OFF_S = 30.0

Action = Callable[[], None]


@dataclass(frozen=True, eq=False)
class _Command:
    action: Action
    safe: bool


class Worker:
    """Calls `poll` at `poll_hz`, sends commands in between, and reconnects a lost device.

    Each output has at most one command waiting, its newest, which is tried until it succeeds.
    `alert` is called whenever the engine should look.
    """

    def __init__(
        self,
        name: str,
        device: Device,
        known: KnownIdentity,
        poll: Action,
        poll_hz: float,
        clock: RunClock,
        journal: Journal,
        alert: Action,
    ) -> None:
        self.name = name
        self.identity: Future[Identity] = Future()
        self.on_reconnect: Action = lambda: None
        self.lost = False
        self.out_since_s: float | None = None  # when its rounds began to fail
        self.last_error = ""  # of the newest round, if it failed
        self.failure: str | None = None  # a refused demand, or a fault in a driver's code
        self.output_change: str | None = None  # until the supervisor has taken it
        self.recoveries = 0  # how often it has come back after a failed round
        self.busy_since_s: float | None = None
        self._device = device
        self._known = known
        self._poll = poll
        self._poll_hz = poll_hz
        self._clock = clock
        self._journal = journal
        self._alert = alert
        self._alarm = clock.alarm()
        self._commands: dict[str, _Command] = {}
        self._lock = threading.Lock()
        self._open = self._stopping = self._has_outputs = False
        self._answers = False  # whether it gave readings in its newest round
        self._failures = self._changes_seen = 0
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def trouble(self) -> str:
        """What to tell the operator while its rounds fail."""
        if self._answers:
            return f"{self.name} does not take its setting: {self.last_error}"
        return f"Lost the link to {self.name}: {self.last_error}"

    def start(self) -> None:
        self._thread.start()

    def submit(self, output: str, action: Action, *, safe: bool = False) -> None:
        """Queue a command for an output. One that makes it `safe` goes first."""
        with self._lock:
            self._has_outputs = True
            self._commands.pop(output, None)
            self._commands[output] = _Command(action, safe)
        self._alarm.ring()

    def has_pending(self, output: str) -> bool:
        return output in self._commands

    def wake(self) -> None:
        self._alarm.ring()

    def stop(self) -> None:
        """The commands that make an output safe get their last tries, and the device is closed."""
        self._stopping = True
        self._alarm.cancel()

    def _run(self) -> None:
        try:
            self.identity.set_result(self._connect())
        except Exception as error:
            self.last_error = _cause(error)
            self.identity.set_exception(error)
            self._alarm.cancel()
            self._close()
            return
        due_s = 0.0
        while not self._stopping:
            self._alarm.wait_until(due_s)
            if not self._stopping:
                self.busy_since_s = began_s = self._clock.now()
                due_s = self._round(began_s)
                self.busy_since_s = None
        self._last_round()
        self._close()

    def _round(self, began_s: float) -> float:
        """Returns when the next one is due. A failed command never keeps it from reading."""
        if self._open or self._attempt(self._reconnect):
            sent = self._send_commands()
            due_s = next_beat(self._clock.now(), self._poll_hz)
            self._answers = self._attempt(self._poll)
            if sent and self._answers:
                self._recover()
                return due_s
        return self._clock.now() + self._fail(began_s)

    def _last_round(self) -> None:
        with self._lock:
            self._commands = {name: each for name, each in self._commands.items() if each.safe}
        for tries in range(_MAX_FAILURES):
            reached = self._commands and (self._open or self._attempt(self._reconnect))
            if reached and not self._send_commands() and tries:
                self._close()
        if self._open and not (self._failures or self._commands):
            self._attempt(self._poll)  # what it has taken since the last round

    def _send_commands(self) -> bool:
        """One command that fails never keeps the others from being tried."""
        with self._lock:
            commands = sorted(self._commands.items(), key=lambda item: not item[1].safe)
        all_done = True
        for output, command in commands:
            if self._commands.get(output) is not command:
                continue  # a newer one has taken its place
            done = self._attempt(command.action)
            all_done &= done
            with self._lock:
                refused = self.failure and not command.safe
                if (done or refused) and self._commands.get(output) is command:
                    del self._commands[output]
            if done:
                self._alert()
        return all_done

    def _attempt(self, action: Action) -> bool:
        try:
            action()
        except OutputChangedError as error:
            self.last_error = str(error)
            self._changes_seen += 1
            if self._changes_seen > 1:  # one reply alone may be noise
                self.output_change = self.last_error
                self._alert()
            return False
        except Exception as error:
            self.last_error = _cause(error)
            if isinstance(error, LimitError) or not isinstance(error, DeviceError):
                if not self.failure:
                    _log.exception("%s failed", self.name)
                self.failure = self.last_error
                self._alert()
            return False
        return True

    def _recover(self) -> None:
        if self._failures:
            self._failures = self._changes_seen = 0
            self.recoveries += 1
            self.out_since_s = None
            self._alert()
        self.last_error = ""
        if self.lost:
            self.lost = False
            self._journal.log(EventKind.RECONNECTED, f"{self.name} is connected again")

    def _fail(self, began_s: float) -> float:
        """Returns how long to wait before the next round."""
        if self.out_since_s is None:
            self.out_since_s = began_s
        self._failures += 1
        if self._failures < _MAX_FAILURES:
            if not self._changes_seen:
                text = f"{self.name}: {self.last_error}"
                self._journal.log_rarely(f"read {self.name}", EventKind.WARNING, text)
            return _RETRY_S
        if not self._answers:
            self._close()
        if not self.lost:
            self.lost = True
            self._journal.log(EventKind.LOST, self.trouble)
            self._alert()
        if self._has_outputs:
            return _RECONNECT_S
        overdue_s = began_s - self.out_since_s - _BACK_OFF_AFTER_S
        return min(max(overdue_s, _RECONNECT_S), _MAX_BACK_OFF_S)

    def _connect(self) -> Identity:
        identity = self._device.open()
        self._known.learn(identity)
        self._open = True
        return identity

    def _reconnect(self) -> None:
        if isinstance(self._device, OffWhenUnheard):  # a link that only stalls must cost nothing
            with self._lock:
                self._device.off_when_unheard = any(each.safe for each in self._commands.values())
        self._connect()
        self.on_reconnect()

    def _close(self) -> None:
        self._open = False
        try:
            self._device.close()
        except Exception as error:
            _log.warning("%s did not close: %s", self.name, error)


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, DeviceError) else f"{type(error).__name__}: {error}"
