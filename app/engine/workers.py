"""One thread for each device. It alone touches the device, from opening it to closing it."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

from ...drivers.protocols import Device, DeviceError, Identity, LimitError
from .clock import RunClock, next_beat
from .journal import Journal

_log = logging.getLogger(__name__)
_STRIKES = 3  # failed rounds in a row after which the link counts as lost
_RETRY_S = 0.1
_BACK_OFF_S = (0.25, 30.0)
_URGENT_BACK_OFF_S = 1.0  # the most, while an output is still to be made safe

Action = Callable[[], None]


@dataclass(frozen=True, eq=False)
class _Order:
    action: Action
    insist: bool


class Worker:
    """Calls `poll` at `poll_hz`, carries out orders in between, and reconnects a lost device.

    Each output has at most one order waiting, its newest. An order that `insists` is tried until
    it succeeds, through reconnections. Any other is dropped with the link, so that nothing is
    switched on when a device comes back. `alert` is called whenever the engine should look.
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
        self.identity: Future[Identity] = Future()
        self.on_reconnect: Action = lambda: None
        self.lost = False
        self.last_error = ""  # of the newest round, if it failed
        self.failure: str | None = None  # a refused demand, or a fault in a driver's code
        self.busy_since_s: float | None = None
        self._device, self._poll, self._poll_hz = device, poll, poll_hz
        self._clock, self._journal, self._alert = clock, journal, alert
        self._alarm = clock.alarm()
        self._orders: dict[str, _Order] = {}
        self._lock = threading.Lock()
        self._open = self._stopping = False
        self._strikes = 0
        self._back_off_s = _BACK_OFF_S[0]
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def loss(self) -> str:
        """What to tell the operator while the device is lost."""
        return f"{self.name} is lost: {self.last_error}"

    def start(self) -> None:
        self._thread.start()

    def order(self, output: str, action: Action, *, insist: bool = False) -> None:
        with self._lock:
            if insist or not self.lost:
                self._orders.pop(output, None)
                self._orders[output] = _Order(action, insist)
        self._alarm.ring()

    def owes(self, output: str) -> bool:
        return output in self._orders

    def wake(self) -> None:
        self._alarm.ring()

    def stop(self) -> None:
        """The orders that insist get their last tries, and then the device is closed."""
        self._stopping = True
        self._alarm.cancel()

    def _run(self) -> None:
        try:
            self.identity.set_result(self._device.open())
        except Exception as error:
            self.last_error = _cause(error)
            self.identity.set_exception(error)
            self._alarm.cancel()
            self._close()
            return
        self._open, due_s = True, 0.0
        while not self._stopping:
            self._alarm.wait_until(due_s)
            if not self._stopping:
                self.busy_since_s = self._clock.now()
                due_s = self._round()
                self.busy_since_s = None
        self._drop_orders()
        for tries in range(_STRIKES):
            reached = self._orders and (self._open or self._attempt(self._reopen))
            if reached and not self._obey() and tries:
                self._close()
        if self._open and not (self._strikes or self._orders):
            self._attempt(self._poll)  # what it has taken since the last round
        self._close()

    def _round(self) -> float:
        """Returns when the next one is due."""
        if (self._open or self._attempt(self._reopen)) and self._obey():
            due_s = next_beat(self._clock.now(), self._poll_hz)
            if self._attempt(self._poll):
                self._recover()
                return due_s
        self._strikes += 1
        if self._strikes < _STRIKES:
            text = f"{self.name}: {self.last_error}"
            self._journal.log_rarely(f"read {self.name}", "warning", text)
            return self._clock.now() + _RETRY_S
        self._lose()
        wait_s = min(self._back_off_s, _URGENT_BACK_OFF_S) if self._orders else self._back_off_s
        self._back_off_s = min(2 * self._back_off_s, _BACK_OFF_S[1])
        return self._clock.now() + wait_s

    def _obey(self) -> bool:
        """One order that fails never keeps the others from being tried."""
        with self._lock:
            orders = sorted(self._orders.items(), key=lambda item: not item[1].insist)
        all_done = True
        for output, order in orders:
            if self._orders.get(output) is not order:
                continue  # a newer one has taken its place
            done = self._attempt(order.action)
            all_done &= done
            with self._lock:
                refused = self.failure and not order.insist
                if (done or refused) and self._orders.get(output) is order:
                    del self._orders[output]
            if done and order.insist:
                self._alert()
        return all_done

    def _attempt(self, action: Action) -> bool:
        try:
            action()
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
        self._strikes, self._back_off_s, self.last_error = 0, _BACK_OFF_S[0], ""
        if self.lost:
            self.lost = False
            self._journal.log("reconnected", f"{self.name} is connected again")

    def _lose(self) -> None:
        self._close()
        if not self.lost:
            self.lost = True
            self._drop_orders()
            self._journal.log("lost", self.loss)
            self._alert()

    def _drop_orders(self) -> None:
        with self._lock:
            self._orders = {output: each for output, each in self._orders.items() if each.insist}

    def _reopen(self) -> None:
        self._device.open()
        self._open = True
        self.on_reconnect()

    def _close(self) -> None:
        self._open = False
        try:
            self._device.close()
        except Exception as error:
            _log.warning("%s did not close: %s", self.name, error)


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, DeviceError) else f"{type(error).__name__}: {error}"
