"""What the benchmarks of the engine and the window share. They borrow the tests' benches."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command sets it
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
os.environ.pop("HEATBENCH_NOTIFY", None)
if sys.platform == "linux" and not os.environ.get("DISPLAY"):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        os.environ["HEATBENCH_SETTINGS"] = str(Path(name) / "window.ini")
        yield Path(name)


@contextmanager
def process(*words: object) -> Iterator[psutil.Popen]:
    with psutil.Popen(list(map(str, words)), stdout=subprocess.DEVNULL) as started:
        try:
            yield started
        finally:
            with suppress(psutil.NoSuchProcess):
                started.terminate()


def seconds_until(condition: Callable[[], object], max_s: float = 60.0) -> float:
    began = time.perf_counter()
    while not condition():
        if time.perf_counter() - began > max_s:
            raise TimeoutError("the benchmark gave up waiting")
        time.sleep(0.002)
    return time.perf_counter() - began


def leave_out_what_cannot_trip() -> None:
    """The live figures, the forecasts, and the analyses that no limit and no plan acts on."""
    from heatbench.app.engine import analysers, live, settling

    needed = ("ResistanceAnalyser", "CalorimetryAnalyser", "DryOutAnalyser")
    kinds = analysers._every_kind()
    kinds[:] = [kind for kind in kinds if kind.__name__ in needed]
    live.LiveAnalysis.start = lambda _: None
    settling.LimitForecast.advance = lambda *_: None


def wide_rig(channels: int, rate_hz: float) -> str:
    """Thermocouples and nothing else."""
    lines = ['simulation = "php"', f'devices.daq = {{ kind = "reader", rate_hz = {rate_hz} }}']
    for number in range(channels):
        role = ("evaporator", "condenser")[number % 2]
        lines.append(f'channels.T{number} = {{ device = "daq", unit = "°C", role = "{role}" }}')
    return "\n".join(lines)


def idle_plan(seconds: float) -> str:
    return f'[[steps]]\nwait = "fixed"\ndwell = "{seconds - 2} s"\naverage = "2 s"\n'
