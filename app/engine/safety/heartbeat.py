"""The engine's end of its guard: it starts one, proves itself alive, and replaces a dead one."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...results.events import Event
from ..process import start_apart

EVERY_S = 0.2
_START_S = 60.0
_MAX_UNANSWERED = 25
_MAX_DEATHS = 3  # in a row, with no answer between


class Heartbeat:
    """`orders` tell the guard what to make safe. They go through a pipe, never to a file."""

    def __init__(self, folder: Path, orders: dict[str, Any], warn: Callable[[str], None]) -> None:
        self.failure: str | None = None
        self._folder = folder
        self._warn = warn
        whole = orders | {"folder": str(folder.absolute()), "pid": os.getpid()}
        self._orders = json.dumps(whole).encode() + b"\n"
        self._deaths = 0
        self._beat_at = 0.0
        self._told: dict[str, Any] = {}
        self._guard = _Process(folder, self._orders)

    @property
    def ready(self) -> bool:
        return self._guard.answered

    @property
    def pid(self) -> int:
        return self._guard.process.pid

    def beat(self, time_s: float, state: dict[str, Any]) -> None:
        """Call it from the thread that watches the limits, as often as that thread runs."""
        now = time.monotonic()
        if self.failure or (now < self._beat_at + EVERY_S / 2 and state == self._told):
            return
        self._beat_at = now
        guard = self._guard
        if guard.answered:
            self._deaths = 0
        if guard.failed:
            guard.end()
            self._deaths += 1
            if self._deaths >= _MAX_DEATHS:
                self.failure = "The guard process cannot be started: see guard.log"
                return
            self._warn("The guard process has died or hung; a new one is starting")
            self._guard = _Process(self._folder, self._orders)
        self.say(time_s, state)

    def say(self, time_s: float, state: dict[str, Any]) -> None:
        """Tell the guard how things stand. With `left_safe` in it, no more beats are expected."""
        self._told = state
        self._guard.say(json.dumps(state | {"time_s": time_s}).encode())

    def close(self, undelivered: Sequence[Event]) -> None:
        """The guard stays on for as long as an output is unconfirmed or an alarm undelivered."""
        if self._told.get("left_safe") and not undelivered:
            self._guard.end()
        else:
            self._guard.say(json.dumps({"undelivered": undelivered}).encode())
            self._guard.leave()


class _Process:
    """Writing is left to a thread, since a pipe to a frozen guard would block."""

    def __init__(self, folder: Path, orders: bytes) -> None:
        try:
            log: Any = (folder / "guard.log").open("ab")
        except OSError:
            log = subprocess.DEVNULL
        self.process = start_apart(f"{__package__}.guard", stderr=log, bufsize=0)
        if log is not subprocess.DEVNULL:
            log.close()
        self.answered = False
        self._unanswered = 0
        self._started_at = time.monotonic()
        self._words: list[bytes] = [orders]
        self._news = threading.Condition()
        self._writer = threading.Thread(target=self._write, name="to guard", daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, name="from guard", daemon=True).start()

    @property
    def failed(self) -> bool:
        if self.process.returncode is not None:
            return True
        if self.answered:
            return self._unanswered > _MAX_UNANSWERED
        return time.monotonic() - self._started_at > _START_S

    def say(self, word: bytes) -> None:
        with self._news:
            self._unanswered += 1
            self._words.append(word + b"\n")
            self._news.notify()

    def leave(self) -> None:
        self._hang_up()
        self._writer.join(2.0)

    def end(self) -> None:
        """Its pipe closes only once it is dead, or it would take that for the engine's death."""
        self.process.kill()

    def _hang_up(self) -> None:
        with self._news:
            self._words.append(b"")
            self._news.notify()

    def _write(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as pipe:
            while True:
                with self._news:
                    self._news.wait_for(lambda: self._words)
                    word = self._words.pop(0)
                if not word:
                    return
                while word:
                    word = word[pipe.write(word) :]

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            while pipe.read(4096):
                self.answered = True
                self._unanswered = 0
        self.process.wait()
        self._hang_up()
