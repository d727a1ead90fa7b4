"""The guard: a process that makes the outputs safe when the engine has died, hung or given up.

It reads its orders, and then the engine's heartbeat, from standard input: a line of JSON each.
"""

import json
import logging
import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from ...errors import InputError
from ...record.reader import RunReader
from ...record.side_files import add_late_events
from ...results.events import Event, EventKind
from ...rig.rig import Rig
from ..clock import RealClock
from ..process import stop_signals
from . import safe_state
from .notify import Notifier
from .ownership import GUARD
from .reminder import Reminder
from .securing import SafeStateKeeper

_LOOK_S = 0.1
_ROUND_S = 1.0
_NEW_GUARD_S = 10.0  # in which a resumed run has a guard of its own
_NEVER_ENGAGED_S = 60.0  # how long to try for a run that switched nothing on
_DELIVER_FOR_S = 3 * 86400.0  # once the bench is safe


class _Guard:
    def __init__(self, orders: dict[str, Any]) -> None:
        self._orders = orders
        self._folder = Path(orders["folder"])
        self._rig = Rig.model_validate(orders["rig"])
        self._clock = RealClock()
        self._securing = SafeStateKeeper(self._rig, f"{GUARD} {self._folder}")
        self._heard: dict[str, Any] = {"time_s": 0.0, "engaged": False, "by_hand": []}
        self._offset_s = 0.0  # from this clock to the run's
        self._beats: queue.Queue[bool] = queue.Queue(1024)
        self._hung_up = threading.Event()
        self._notifier: Notifier | None = None
        self._adopted = False

    def listen(self, pipe: Any) -> None:
        with pipe:
            for line in pipe:
                with suppress(ValueError, queue.Full):  # the last line of a killed engine
                    beat = json.loads(line)
                    if "time_s" in beat:
                        self._offset_s = beat["time_s"] - self._clock.now()
                    self._heard = self._heard | beat
                    self._beats.put_nowait(True)
        self._hung_up.set()
        self._beats.put(False)

    def watch(self, engine: psutil.Process | None) -> str:
        """Returns why the guard must act, or nothing if the engine has left by itself."""
        missed = 0  # counted, not timed: a pause of the whole computer is not the engine's fault
        while missed * _LOOK_S < self._rig.safety.guard_timeout:
            try:
                alive = self._beats.get(timeout=_LOOK_S)
            except queue.Empty:
                missed += 1
                continue
            if "left_safe" in self._heard:
                return ""
            if not alive:
                return "The engine died"
            missed = 0
            with suppress(OSError):
                os.write(sys.stdout.fileno(), b"\n")
        with suppress(psutil.Error):
            if engine:
                engine.kill()
        return "The engine hung, and the guard ended it"

    def take_over(self, cause: str) -> None:
        if not self._heard.get("left_safe"):
            self._make_safe(cause)
        self._hung_up.wait(None if not cause else _ROUND_S)
        self._adopt_alarms()
        if self._notifier:
            deadline_s = self._clock.now() + _DELIVER_FOR_S
            while self._notifier.undelivered and self._clock.now() < deadline_s:
                time.sleep(_LOOK_S)
            self._notifier.close()

    def _make_safe(self, cause: str) -> None:
        """Keeps trying and reminding, until the bench is safe or somebody else has taken charge."""
        securing = self._securing
        heard = self._heard
        securing.start(heard.get("identities", {}), heaters_only=not heard["engaged"])
        securing.wait(securing.usual_s)
        if cause:
            self._adopt_alarms()
            self._say(EventKind.END, cause)
        if cause and self._unconfirmed:
            self._say(EventKind.UNSAFE, safe_state.not_safe(self._unconfirmed))
        reminder = Reminder()
        reminder.restart(began_s := self._clock.now())
        resumed_s = None
        while self._unconfirmed:
            securing.wait(_ROUND_S) if securing.unconfirmed else time.sleep(_ROUND_S)
            now_s = self._clock.now()
            self._adopt_alarms()
            made_safe, resumed = self._news()
            resumed_s = (resumed_s or now_s) if resumed else None
            idle = not (heard["engaged"] or heard["by_hand"]) and now_s > began_s + _NEVER_ENGAGED_S
            if made_safe or idle or (resumed_s and now_s > resumed_s + _NEW_GUARD_S):
                break
            if reminder.due(now_s) and self._unconfirmed and not securing.in_other_hands:
                self._say(EventKind.UNSAFE, safe_state.not_safe(self._unconfirmed))
        else:
            self._say(EventKind.SAFE, "The guard has made the outputs safe")
        securing.stop()

    @property
    def _unconfirmed(self) -> dict[str, str]:
        return self._securing.unconfirmed | dict.fromkeys(
            self._heard["by_hand"], safe_state.BY_HAND
        )

    def _news(self) -> tuple[bool, bool]:
        """Whether the run has been made safe by other means, and whether it has been resumed."""
        with suppress(InputError):
            events = RunReader(self._folder).events()
            later = (event for event in events if event.time_s > self._heard["time_s"])
            if any(event.kind == EventKind.RESUME for event in later):
                return False, True
            return safe_state.ended_safe(events), False
        return False, False

    def _adopt_alarms(self) -> None:
        """Those that the engine could not deliver."""
        if self._hung_up.is_set() and not self._adopted:
            self._adopted = True
            for fields in self._heard.get("undelivered", []):
                self._notify(Event(*fields))

    def _say(self, kind: EventKind, text: str) -> None:
        event = Event(self._clock.now() + self._offset_s, kind, text)
        add_late_events(self._folder, [event])
        self._notify(event)

    def _notify(self, event: Event) -> None:
        if not self._notifier:
            orders = self._orders
            self._notifier = Notifier(orders["notify"], orders["title"], logging.warning)
            self._notifier.end_is_alarm = self._notifier.was_unsafe = True
        self._notifier.hear(event)


def main() -> None:
    """Watch the engine that started this process, and take over if it dies."""
    for number in stop_signals():  # at a log-off it must outlive the engine
        signal.signal(number, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    orders = json.loads(pipe.readline())
    try:
        engine = psutil.Process(orders["pid"])  # it notices if the number is given to another
    except psutil.Error:
        engine = None
    guard = _Guard(orders)
    threading.Thread(target=guard.listen, args=[pipe], daemon=True).start()
    guard.take_over(guard.watch(engine))


if __name__ == "__main__":
    main()
