"""The engine as a process of its own, apart from the window and its terminal."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from . import job as jobs

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def stop_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C, a closed terminal or a polite kill asks for an orderly stop, however often."""

    def handle(number: int, _: object) -> None:
        stop(f"Stopped by {signal.Signals(number).name}")

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup the user has asked for a hang-up to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def keep_to_one_core() -> None:
    """Call before NumPy loads. Its worker threads only spin on arrays this small."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class Launch:
    """Starts an engine at once, so that it loads while the window does."""

    def __init__(self, job: jobs.Job) -> None:
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
            apart: dict[str, Any] = {"creationflags": flags}
        else:
            apart = {"start_new_session": True}
        # -P keeps the user's folder off the import path. No stream is inherited: whoever reads
        # the window's output must not have to wait for the engine.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __package__ or ""],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            **apart,
        )
        assert self._process.stdin
        with self._process.stdin as pipe:
            pipe.write(jobs.encode(job))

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
