"""What keeps a run safe besides its limits: the guard, the disk, and staying awake."""

import math
import time
from contextlib import ExitStack
from pathlib import Path

from ...record.layout import Status
from ...rig.forecast import in_bytes
from ..bench import Bench
from ..director import Ending
from ..journal import Journal
from .heartbeat import EVERY_S, Heartbeat
from .notify import Notifier, title_of

_ASLEEP_S = 10.0


class Caretaker:
    def __init__(self, bench: Bench, folder: Path, journal: Journal) -> None:
        self._bench, self._folder, self._journal = bench, folder, journal
        self._notifier = Notifier(bench.notify, title_of(bench.about), self._warn)
        journal.listeners.append(self._notifier.hear)
        self._heartbeat: Heartbeat | None = None
        self._awake = ExitStack()
        self._looked_s = math.inf

    @property
    def longest_wait_s(self) -> float:
        """Between two calls of `look`."""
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

    def beat(self, *, engaged: bool) -> None:
        if self._heartbeat:
            self._heartbeat.beat(self._bench.clock.now(), engaged=engaged)

    def wait(self, *, engaged: bool) -> None:
        """Pass a moment of real time without alarming the guard."""
        self.beat(engaged=engaged)
        time.sleep(0.01)

    def slept(self, now_s: float) -> str | None:
        away_s, self._looked_s = now_s - self._looked_s, now_s
        if self._bench.real and away_s > _ASLEEP_S:
            return f"The computer was asleep or frozen for {away_s:.0f} s, with no limit watched"
        return None

    def look(self, *, engaged: bool) -> Ending | None:
        """At every reading. Says so when the run cannot safely go on."""
        self.beat(engaged=engaged)
        recorder, safety = self._journal.recorder, self._bench.rig.safety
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

    def release_guard(self, *, safe: bool) -> None:
        if self._heartbeat:
            self._heartbeat.close(safe=safe)

    def close(self) -> None:
        with self._awake:
            self._notifier.close()

    def _warn(self, text: str) -> None:
        self._journal.log("warning", text)
