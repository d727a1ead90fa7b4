"""What keeps a run safe besides its supervisor: the guard, the disk, and staying awake."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...record.layout import Status
from ...results.events import EventKind
from ...rig.forecast import in_bytes
from ..bench import Bench
from ..director import Ending
from ..journal import Journal
from .heartbeat import EVERY_S, Heartbeat
from .notify import Notifier, title_of


class Housekeeping:
    """A run's guard, notifications and disk. `for_guard` gives what each heartbeat tells."""

    def __init__(
        self, bench: Bench, folder: Path, journal: Journal, for_guard: Callable[[], dict[str, Any]]
    ) -> None:
        self._bench = bench
        self._folder = folder
        self._journal = journal
        self._for_guard = for_guard
        self._notifier = Notifier(bench.notify, title_of(bench.about), self._warn)
        journal.listeners.append(self._notifier.hear)
        self._heartbeat: Heartbeat | None = None
        self._awake = ExitStack()

    @property
    def max_wait_s(self) -> float:
        """Between two calls of `look` or `beat`."""
        return EVERY_S if self._bench.real else math.inf

    @property
    def guard_pid(self) -> int | None:
        return self._heartbeat and self._heartbeat.pid

    @property
    def guarded(self) -> bool:
        return not self._heartbeat or self._heartbeat.ready or bool(self._heartbeat.failure)

    def start(self) -> None:
        bench = self._bench
        if not bench.real:
            return
        from wakepy import keep

        if not self._awake.enter_context(keep.running(on_fail="pass")).active:
            self._warn("This computer cannot be kept awake from here. Switch its sleep off")
        if bench.rig.outputs:
            orders = {"rig": bench.rig.model_dump(mode="json"), "notify": bench.notify}
            orders["title"] = title_of(bench.about)
            self._heartbeat = Heartbeat(self._folder, orders, self._warn)

    def beat(self) -> None:
        if self._heartbeat:
            self._heartbeat.beat(self._bench.clock.now(), self._state())

    def look(self) -> Ending | None:
        """At every reading. Says so when the run cannot safely go on."""
        self.beat()
        recorder = self._journal.recorder
        safety = self._bench.rig.safety
        if self._heartbeat and self._heartbeat.failure:
            return Ending(Status.INTERRUPTED, self._heartbeat.failure, failed=True)
        if recorder.failure:
            return Ending(Status.INTERRUPTED, f"Recording failed: {recorder.failure}", failed=True)
        free = recorder.free_bytes
        if free < safety.end_run_below_mb * 1e6:
            text = f"The disk is nearly full: {in_bytes(free)} left"
            return Ending(Status.STOPPED, text, failed=True)
        if free < safety.stop_infrared_below_mb * 1e6 and recorder.keeps_frames:
            recorder.keeps_frames = False
            if self._bench.camera:
                self._warn(f"Infrared recording has stopped: the disk has {in_bytes(free)} left")
        return None

    def release_guard(self, *, safe: bool, failed: bool) -> None:
        """The engine has left the devices. Unless they are `safe`, the guard takes them over."""
        self._notifier.end_is_alarm = failed
        if self._heartbeat:
            self._heartbeat.say(self._bench.clock.now(), self._state() | {"left_safe": safe})

    def close(self) -> None:
        """Alarms that have reached nobody are left with the guard."""
        with self._awake:
            self._notifier.close()
            if self._heartbeat:
                self._heartbeat.close(self._notifier.undelivered)

    def _state(self) -> dict[str, Any]:
        return self._for_guard() | {"undelivered": self._notifier.undelivered}

    def _warn(self, text: str) -> None:
        self._journal.log(EventKind.WARNING, text)
