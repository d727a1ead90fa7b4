"""The guard: a process that makes the outputs safe when the engine has died or hung.

It reads one line of JSON, and then the engine's heartbeat, from standard input.
"""

import json
import logging
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from ....drivers.protocols import Device
from ...errors import InputError
from ...record.layout import Event
from ...record.side_files import add_late_events
from ...rig.rig import Rig
from ..clock import RealClock
from ..instruments.hardware import make_device
from ..outputs import HEATERS_FIRST_S
from ..process import stop_signals
from . import heartbeat, safe_state
from .notify import Notifier
from .ownership import owning

_LOOK_S = 0.1
_ALARM_AFTER_S = 3.0
_GIVE_UP_S = 60.0
_RETRY_S = 0.5


class _Guard:
    def __init__(self, orders: dict[str, Any]) -> None:
        self._orders = orders
        self._rig = rig = Rig.model_validate(orders["rig"])
        self._clock = RealClock()
        self._outputs = [name for name in safe_state.safe_order(rig) if not rig.by_hand(name)]
        names = dict.fromkeys(rig.outputs[name].device for name in self._outputs)
        self._devices = {name: make_device(rig, name, self._clock) for name in names}
        self._engaged = False
        self._offset_s = 0.0  # from this clock to the run's
        self._left: dict[str, str] = {}
        self._heaters_off = threading.Event()

    def watch(self, beats: "queue.Queue[bytes]", engine: psutil.Process | None) -> str:
        """Returns why the guard must act. After a safe ending the engine kills it instead."""
        missed = 0  # counted, not timed: a pause of the whole computer is not the engine's fault
        while missed * _LOOK_S < self._rig.safety.guard_timeout:
            try:
                word, _, time_s = beats.get(timeout=_LOOK_S).strip().partition(b" ")
            except queue.Empty:
                missed += 1
                continue
            if word == heartbeat.HANDED_OVER:
                return ""
            if word not in (heartbeat.IDLE, heartbeat.ENGAGED):
                return "The engine died"
            missed, self._engaged = 0, word == heartbeat.ENGAGED
            self._offset_s = float(time_s) - self._clock.now()
            with suppress(OSError):
                os.write(sys.stdout.fileno(), b"\n")
        with suppress(psutil.Error):
            if engine:
                engine.kill()
        return "The engine hung, and the guard ended it"

    def take_over(self, cause: str) -> None:
        """With no `cause`, the engine has ended by itself but could not confirm the safe state."""
        rig, folder = self._rig, Path(self._orders["folder"])
        self._left = {n: "no answer" for n in self._outputs if self._engaged or n in rig.heaters}
        threads = [
            threading.Thread(target=self._secure, args=each, daemon=True)
            for each in self._devices.items()
        ]
        for thread in threads:
            thread.start()
        self._wait(lambda: not self._left.keys() & rig.heaters, HEATERS_FIRST_S)
        self._heaters_off.set()
        self._wait(lambda: not self._left, _ALARM_AFTER_S)
        notifier = Notifier(self._orders["notify"], self._orders["title"], logging.warning)

        def say(kind: str, text: str) -> None:
            event = Event(self._clock.now() + self._offset_s, kind, text)
            add_late_events(folder, [event])
            notifier.hear(event)

        by_hand = {n: "it is set by hand" for n in rig.heaters if rig.by_hand(n) and self._engaged}
        if cause:
            say("end", cause)
        if left := dict(self._left) | by_hand:
            say("unsafe", safe_state.not_safe(left))
            self._wait(lambda: not self._left, _GIVE_UP_S)
        if not (self._left or by_hand):
            say("safe", "The guard has made the outputs safe")
        for thread in threads:
            thread.join(1.0)
        notifier.close()

    def _wait(self, done: Callable[[], bool], most_s: float) -> None:
        deadline_s = self._clock.now() + most_s
        while not done() and self._clock.now() < deadline_s:
            time.sleep(0.02)

    def _secure(self, name: str, device: Device) -> None:
        """A thread for each device, so that one which fails never holds up another."""
        rig = self._rig
        while mine := [n for n in list(self._left) if rig.outputs[n].device == name]:
            try:
                with owning(rig, [name], f"the guard of {self._orders['folder']}", _RETRY_S):
                    try:
                        device.open()
                        for output in mine:
                            self._secure_output(output, device)
                    finally:
                        device.close()
            except Exception as error:
                cause = str(error) if isinstance(error, InputError) else f"{name}: {error}"
                self._left.update({output: cause for output in mine if output in self._left})
            if any(output in self._left for output in mine):
                time.sleep(_RETRY_S)

    def _secure_output(self, name: str, device: Device) -> None:
        if name not in self._rig.heaters:
            self._heaters_off.wait()
        try:
            safe_state.drive(self._rig, name, device, safe_state.safe_level(self._rig, name))
        except Exception as error:
            self._left[name] = f"{self._rig.outputs[name].device}: {error}"
        else:
            del self._left[name]


def main() -> None:
    for number in stop_signals():  # at a log-off it must outlive the engine; it then ends itself
        signal.signal(number, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb", buffering=0)
    orders = json.loads(pipe.readline())
    try:
        engine = psutil.Process(orders["pid"])  # it notices if the number is given to another
    except psutil.Error:
        engine = None
    guard = _Guard(orders)
    beats: queue.Queue[bytes] = queue.Queue(1024)

    def listen() -> None:
        with pipe:
            for line in pipe:
                beats.put(line)
        beats.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    guard.take_over(guard.watch(beats, engine))


if __name__ == "__main__":
    main()
