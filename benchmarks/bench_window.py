"""The window on long and fast runs, and what the whole `php` bench costs."""

import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
from harness import idle_plan, process, scratch, seconds_until, wide_rig
from table import best_of, print_table

from heatbench.app.engine.bench import Bench
from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.engine import Engine
from heatbench.app.engine.instruments.simulation import simulated_devices
from heatbench.app.engine.job import ResumeJob, decode, encode
from heatbench.app.engine.prepare import prepare
from heatbench.app.engine.process import stop_on_signals
from heatbench.app.engine.remote import wire
from heatbench.app.record import overview
from heatbench.app.record.layout import Status
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import Source, load_rig
from heatbench.drivers.protocols import Block, Identity
from support.runs import COMMAND, plan_job

DAY_S, WATCHED_S = 86_400, 30
Row = list[str]
# The command itself, ended as soon as its window has painted the whole run.
UNTIL_DRAWN = """
import os
from heatbench.app.cli import main
from heatbench.app.ui.window import RunWindow
refresh = RunWindow._refresh
def refresh_and_leave(window):
    loaded = window.model.loaded
    refresh(window)
    if loaded and window.panels["Temperatures"].curves["T0"].getData()[0].size:
        window.repaint()
        os._exit(0)
RunWindow._refresh = refresh_and_leave
main()
"""


class Card:
    """A hardware-timed DAQ on the real clock, whose buffer holds 2 s."""

    def __init__(self, clock: RealClock, channels: int, rate_hz: float) -> None:
        self._clock, self._rate_hz = clock, rate_hz
        self._buffer = np.random.default_rng(0).normal(40, 0.03, (round(2 * rate_hz), channels))

    def open(self) -> Identity:
        self._taken = math.floor(self._clock.now() * self._rate_hz)
        return Identity("a card")

    def close(self) -> None:
        pass

    def read(self) -> Block:
        due = math.floor(self._clock.now() * self._rate_hz)
        numbers = np.arange(max(self._taken, due - len(self._buffer)), due)
        self._taken = due
        return Block.of(numbers / self._rate_hz, self._buffer[numbers % len(self._buffer)])


def with_card(bench: Bench) -> Bench:
    clock = RealClock(bench.clock.now())
    card = Card(clock, len(bench.rig.channels), bench.rig.devices["daq"].rate_hz)
    return replace(bench, clock=clock, readers={"daq": card})


def with_camera(bench: Bench) -> Bench:
    """The emulators have no camera, so a simulated one of full size looks at a busy pipe."""
    php = load_rig(Source.find("rig", "php"))
    camera = php.devices["camera"].model_copy(update={"width_px": 640, "height_px": 512})
    devices = bench.rig.devices | {"camera": camera}
    rig = bench.rig.model_copy(update={"devices": devices, "infrared": php.infrared})
    plant, twins = simulated_devices(rig, bench.clock, 0)
    plant.drive("heater", 35.0)
    return replace(bench, rig=rig, camera=twins["camera"], poll_hz=bench.poll_hz | {"camera": 10.0})


@contextmanager
def engine(change: str, job: object) -> Iterator[psutil.Popen]:
    with process(sys.executable, __file__, change, encode(job)) as started:
        seconds_until(wire.endpoint_file(Path(job.out)).exists)
        yield started


def watch(folder: Path, seconds: float) -> tuple[float, float]:
    """The time of a whole redraw, and the event loop's 99th-percentile stall."""
    from PySide6.QtCore import QEventLoop, Qt, QTimer
    from PySide6.QtWidgets import QApplication

    from heatbench.app.ui import theme
    from heatbench.app.ui.window import RunWindow

    app = QApplication.instance() or QApplication([])
    theme.apply(app)
    window = RunWindow(folder)
    window.resize(1920, 1080)
    window.show()
    seconds_until(lambda: app.processEvents() or window.model.live.has_engine)
    beats: list[float] = []
    timer, loop = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer), QEventLoop()
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()

    def redraw() -> None:
        for panel in window.panels.values():
            panel.refresh()
        window.repaint()

    redraw_s = best_of(100, redraw)
    window.leave(stop=False)
    return redraw_s, float(np.percentile(np.diff(beats), 99)) - 0.005


def fast_run(top: Path) -> list[Row]:
    job = plan_job(top, wide_rig(64, 10_000), idle_plan(WATCHED_S + 10), speed=1.0)
    with engine("with_card", job) as running:
        stall_s = watch(Path(job.out), WATCHED_S)[1]
        running.wait(60)
    run = RunReader(Path(job.out))
    first_s = next(run.blocks("device:daq")).time_s[0]
    lost = 64 * (round((run.duration_s() - first_s) * 10_000) + 1) - run.samples()
    figure = f"{lost} of {run.samples():,} lost; stall {1000 * stall_s:.0f} ms"
    return [["64 channels at 10 kHz, window open", figure, "none lost"]]


def recorded(top: Path, seconds: float) -> Path:
    """An interrupted run of 32 channels at 10 Hz, in blocks of the size that a real one has."""
    job = plan_job(top, wide_rig(32, 10), idle_plan(2 * DAY_S), speed=1.0)
    made = Engine(prepare(job), Path(job.out))
    database, rng = made._recorder._connect(), np.random.default_rng(0)
    time_s = np.arange(round(10 * seconds)) / 10
    levels = 20 + np.arange(32) * (1 + time_s[:, None] // 7200 / 6)
    values = levels + rng.normal(0, 0.03, levels.shape)
    starts = (np.arange(len(time_s) * 2 // 5 + 1) * 2.5).astype(int).tolist()
    with database:
        database.executemany(
            "INSERT INTO blocks VALUES ('device:daq', ?, ?, ?, ?, NULL)",
            ((a, b - a, time_s[a:b].tobytes(), values[a:b].tobytes()) for a, b in pairwise(starts)),
        )
        overview.add_to_overview(database, "device:daq", 0, time_s, values)
    database.close()
    made._recorder.close(Status.INTERRUPTED)
    return Path(job.out)


def long_run(top: Path) -> list[Row]:
    figures = {}
    for seconds in (60 - 12, DAY_S):
        folder = recorded(top / str(seconds), seconds)
        opening = [sys.executable, "-P", "-c", UNTIL_DRAWN, "attach", str(folder)]
        opened_s = best_of(3, lambda words=opening: subprocess.run(words, check=True))
        with engine("with_card", ResumeJob(str(folder), wait_for_start=False)):
            figures[seconds] = watch(folder, 10)
    (short_s, _), (long_s, stall_s) = figures.values()
    ratio = f"{1000 * long_s:.0f} ms / {1000 * short_s:.0f} ms = {long_s / short_s:.2f}"
    return [
        ["Redraw of 32 channels at 10 Hz: 24 h / 1 min", ratio, "1.5"],
        ["The event loop's 99th-percentile stall, at 24 h", f"{1000 * stall_s:.0f} ms", "50 ms"],
        ["From the command to a drawn 24 h run", f"{opened_s:.2f} s", "2 s"],
    ]


def php_bench(top: Path) -> list[Row]:
    from support.emulated import emulated
    from support.engines import HEAT

    with emulated(top / "bench") as bench:
        job = plan_job(top, bench.rig, HEAT, simulate=False, speed=None)
        with engine("with_camera", job) as running, process(*COMMAND, "attach", job.out) as window:
            time.sleep(65)  # until the flux window is full
            parts = dict(
                zip(
                    ("engine", "window", "guard"),
                    [running, window, *running.children()],
                    strict=False,
                )
            )
            before = {name: sum(each.cpu_times()[:2]) for name, each in parts.items()}
            time.sleep(WATCHED_S)
            cores = {
                n: (sum(each.cpu_times()[:2]) - before[n]) / WATCHED_S for n, each in parts.items()
            }
            memory = {name: each.memory_info().rss / 1e6 for name, each in parts.items()}

    def total(figures: dict[str, float], form: str) -> str:
        shares = ", ".join(f"{name} {each:{form}}" for name, each in figures.items())
        return f"{sum(figures.values()):{form}} ({shares})"

    return [
        ["`php` at its true rates, window open: cores", total(cores, ".2f"), "0.5"],
        ["The same: resident memory in MB", total(memory, ".0f"), "600"],
    ]


def starting(top: Path) -> list[Row]:
    help_s = best_of(
        5, lambda: subprocess.run([*COMMAND, "--help"], check=True, capture_output=True)
    )
    return [["`heatbench --help`", f"{help_s:.2f} s", "0.5 s"]]


def main(words: list[str]) -> None:
    if words[:1] in (["with_card"], ["with_camera"]):
        job = decode(words[1])
        made = Engine(globals()[words[0]](prepare(job)), Path(job.out))
        with stop_on_signals(made.request_stop):
            made.run()
        return
    rows = []
    for part in (fast_run, php_bench, long_run, starting):
        if not words or part.__name__ in words:
            with scratch() as top:
                rows += part(top)
    print_table(["Work", "Measured", "Goal"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
