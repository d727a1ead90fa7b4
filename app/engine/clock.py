"""The one clock of a run, in two kinds: real time, and stepped time for simulation and replay."""

import bisect
import math
import sys
import threading
import time
from collections.abc import Sequence
from typing import Protocol

_MAX_LAG_S = 1.0


class Alarm(Protocol):
    """How one thread waits on the clock."""

    def wait_until(self, time_s: float) -> None:
        """Returns at `time_s`, or sooner if rung or cancelled."""
        ...

    def ring(self) -> None:
        """Wake the thread now, or cut its next wait short. Any thread may call this."""
        ...

    def cancel(self) -> None:
        """Leave the clock for good: no wait blocks from now on."""
        ...


class RunClock(Protocol):
    """The one clock of a run's devices, plan and analyses."""

    @property
    def waits_for_work(self) -> bool:
        """Whether time stands still while a thread is busy."""
        ...

    @property
    def speed(self) -> float: ...

    def now(self) -> float: ...

    def alarm(self) -> Alarm: ...

    def slow_to(self, speed: float) -> None:
        """Run no faster than this while a person is waited for. Infinity lifts the cap."""
        ...


def next_beat(now_s: float, rate_hz: float) -> float:
    """The next multiple of 1 / rate, so that threads at different rates meet exactly."""
    return round((math.floor(now_s * rate_hz + 1e-6) + 1) / rate_hz, 9)


def _uptime_s() -> float:
    """Never set by anyone, and still counting while the computer sleeps."""
    if sys.platform == "win32":
        return time.perf_counter()  # monotonic() ticks in 16 ms steps
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class RealClock:
    """The computer's monotonic clock."""

    waits_for_work = False
    speed = 1.0

    def __init__(self, start_s: float = 0.0) -> None:
        self._origin = _uptime_s() - start_s

    def now(self) -> float:
        return _uptime_s() - self._origin

    def alarm(self) -> Alarm:
        return _RealAlarm(self)

    def slow_to(self, speed: float) -> None:
        """Real time is never too fast for a person."""


class _RealAlarm:
    def __init__(self, clock: RealClock) -> None:
        self._clock = clock
        self._bell = threading.Event()
        self._cancelled = False

    def wait_until(self, time_s: float) -> None:
        if not self._cancelled and self._bell.wait(max(time_s - self._clock.now(), 0.0)):
            self._bell.clear()

    def ring(self) -> None:
        self._bell.set()

    def cancel(self) -> None:
        self._cancelled = True
        self._bell.set()


class SteppedClock:
    """Time moves only when every thread is waiting, and then one thread wakes: the one due first,
    or on a tie the one whose alarm was made first. Threads therefore run in the same order at any
    speed, which is what makes a simulation repeatable.

    `silences` are sorted (start, end) spans with nothing in them, which pass in no time.
    """

    waits_for_work = True

    def __init__(
        self, speed: float, silences: Sequence[Sequence[float]] = (), start_s: float = 0.0
    ) -> None:
        self._wanted_speed = self._speed = speed
        self._silences = [tuple(span) for span in silences]
        self._now = start_s
        self._anchor = (time.perf_counter(), start_s)
        self._lock = threading.Lock()
        self._alarms: list[_SteppedAlarm] = []

    @property
    def speed(self) -> float:
        return self._speed

    def now(self) -> float:
        return self._now

    def alarm(self) -> Alarm:
        with self._lock:
            self._alarms.append(alarm := _SteppedAlarm(self))
        return alarm

    def slow_to(self, speed: float) -> None:
        speed = min(speed, self._wanted_speed)
        if speed != self._speed:
            with self._lock:
                self._speed = speed
                self._anchor = (time.perf_counter(), self._now)

    def _next(self) -> "_SteppedAlarm | None":
        """The alarm to wake, or None while some thread is at work: that one is due at -infinity."""
        first = min(self._alarms, key=lambda alarm: alarm.due_s, default=None)
        return first if first and first.due_s > -math.inf else None

    def _offer_turn(self) -> None:
        if first := self._next():
            first.turn.notify()

    def _advance(self, due_s: float) -> float:
        """Move on to `due_s` if the pace allows, or else say how long to wait."""
        if due_s > self._now:
            wall_s, anchor_s = self._anchor
            delay_s = wall_s + (due_s - anchor_s) / self._speed - time.perf_counter()
            if delay_s > 0:
                return delay_s
            index = bisect.bisect_left(self._silences, (due_s,)) - 1
            self._now = max(due_s, self._silences[index][1]) if index >= 0 else due_s
            if self._now > due_s or delay_s < -_MAX_LAG_S:  # never sprint to catch up
                self._anchor = (time.perf_counter(), self._now)
        return 0.0


class _SteppedAlarm:
    def __init__(self, clock: SteppedClock) -> None:
        self._clock = clock
        self.turn = threading.Condition(clock._lock)
        self.due_s = -math.inf
        self._rung = self._cancelled = False

    def wait_until(self, time_s: float) -> None:
        clock = self._clock
        with self.turn:
            self.due_s = clock._now if self._rung else time_s
            self._rung = False
            clock._offer_turn()
            while not self._cancelled:
                if clock._next() is not self:
                    self.turn.wait()
                elif delay_s := clock._advance(self.due_s):
                    self.turn.wait(delay_s)
                else:
                    break
            self.due_s = -math.inf

    def ring(self) -> None:
        with self.turn:
            self._rung = self.due_s == -math.inf
            self.due_s = min(self.due_s, self._clock._now)
            self._clock._offer_turn()

    def cancel(self) -> None:
        with self.turn:
            if not self._cancelled:
                self._cancelled = True
                self._clock._alarms.remove(self)
                self.turn.notify()
                self._clock._offer_turn()
