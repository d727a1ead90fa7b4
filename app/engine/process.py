"""The engine as a process of its own, apart from the window and its terminal."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import InputError
from . import job as jobs

GO = "go\n"
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_CONSOLE_EVENTS = {2: "closing the terminal", 5: "logging off", 6: "shutting down"}
_CONSOLE_GRACE_S = 4.5  # Windows allows five


def stop_signals() -> list[signal.Signals]:
    """The signals that ask for an orderly stop on this system."""
    return [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]


@contextmanager
def stop_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C, a closed terminal or a polite kill asks for an orderly stop, however often."""

    def handle(number: int, _: object) -> None:
        stop(f"Stopped by {signal.Signals(number).name}")

    # Under nohup the user has asked for a hang-up to be ignored.
    numbers = [
        n for n in stop_signals() if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        with _stop_when_console_closes(stop):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _stop_when_console_closes(stop: Callable[[str], None]) -> Iterator[None]:
    """Windows ends a process as soon as its handler returns, so this one waits for the stop."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    stopped = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
    def handle(event: int) -> int:
        if event not in _CONSOLE_EVENTS:
            return 0
        stop(f"Stopped by {_CONSOLE_EVENTS[event]}")
        stopped.wait(_CONSOLE_GRACE_S)
        return 1

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handle, True)
    try:
        yield
    finally:
        stopped.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handle, False)


def start_apart(module: str, **options: Any) -> "subprocess.Popen[Any]":
    """A Python module in a process that outlives this one and its terminal.

    -P keeps the user's folder off the import path. No stream is inherited: whoever reads this
    process's output must not have to wait for that one.
    """
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        options["start_new_session"] = True
    command = [sys.executable, "-P", "-m", module]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)


def keep_to_one_core() -> None:
    """Call before NumPy loads. Its worker threads only spin on arrays this small."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class Launch:
    """Starts an engine at once, so that it loads while the window does.

    One that is `held` switches nothing on until `release`, and ends if this process ends first.
    """

    def __init__(self, job: jobs.Job, *, held: bool = False) -> None:
        self._process = start_apart(
            __package__ or "", stderr=subprocess.STDOUT, encoding="utf-8", errors="replace"
        )
        assert self._process.stdin
        self._pipe = self._process.stdin
        self._pipe.write(f"{jobs.encode(job)}\n")
        self._pipe.flush()
        if not held:
            self.release()

    def release(self) -> None:
        with suppress(OSError), self._pipe:  # an engine that refused its job has gone
            self._pipe.write(GO)

    def wait_until_ready(self) -> None:
        """Raises `InputError` with the engine's own words if it does not start."""
        assert self._process.stdout
        threading.Thread(target=self._process.wait, daemon=True).start()
        said = ["no message"]
        with self._process.stdout as pipe:
            for line in pipe:
                if line.startswith('{"refused"'):
                    raise InputError(json.loads(line)["refused"])
                if line.startswith('{"ready"'):
                    return
                said.append(line.strip())
        raise InputError(f"The engine did not start: {said[-1]}")
