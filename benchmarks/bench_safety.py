"""How soon the heater is off, and what a kill costs: `bench_safety.py [KILLS]`.

It runs a real engine on emulated instruments.
"""

import random
import signal
import sys
import time
from pathlib import Path
from statistics import median

from harness import scratch, seconds_until
from table import print_table

from heatbench.app.engine.remote.client import Client
from heatbench.app.record.reader import RunReader
from support.emulated import Emulated, emulated
from support.engines import heating
from support.runs import COMMAND, wait_for

THERMOCOUPLES = "device:thermocouples"
SIGNALS, TRIPS = 3, 6
# Flux analysis without end in two threads of the engine's own process, and then the command.
SATURATED = f"""
import runpy, threading, numpy
from heatbench.app.engine.camera.profiles import flux_of_profiles
from heatbench.app.rig.loading import Source, load_rig
settings = load_rig(Source.find("rig", "php")).infrared
rows = numpy.arange(1080) / 18, numpy.random.default_rng(0).normal(40, 1, (13, 1080, 195))
def analyse():
    while True:
        flux_of_profiles(settings, *rows, 22.0)
for _ in range(2):
    threading.Thread(target=analyse, daemon=True).start()
runpy.run_module({COMMAND[-1]!r}, run_name="__main__")
"""


def heater_off_s(bench: Emulated) -> float:
    return seconds_until(lambda: not bench["heater"].output_on)


def after_signal(bench: Emulated, folder: Path, number: int) -> float:
    with heating(bench, folder) as run:
        time.sleep(random.random())
        run.process.send_signal(number)
        took_s = heater_off_s(bench)
        wait_for(lambda: run.said("safe"))
    RunReader(folder).summary()
    return took_s


def after_kill(bench: Emulated, folder: Path) -> tuple[float, float, bool]:
    """Seconds to heater off, seconds of readings lost, and whether all shown as saved was."""
    with heating(bench, folder) as run:
        with Client(folder) as client:
            first_s = client.ask("poll", cursors={THERMOCOUPLES: 0})[1][f"time {THERMOCOUPLES}"][0]
        time.sleep(random.uniform(0, 2))
        status, asked_at = run.status(), time.perf_counter()
        run.process.kill()
        # The status is from the engine's last round, which is at most 0.1 s old.
        killed_s = status["time_s"] + 0.1 + time.perf_counter() - asked_at
        took_s = heater_off_s(bench)
        wait_for(lambda: run.said("safe"))
    reader = RunReader(folder)
    for stream in reader.streams:
        list(reader.readings(stream))
    rows, last_s = reader.extent(THERMOCOUPLES)
    # With nothing saved, the loss began at the first reading.
    lost_s = killed_s - (last_s if rows else first_s)
    return took_s, lost_s, reader.summary()["samples"] >= status["saved_samples"]


def after_overheating(bench: Emulated, folder: Path, command: list[str]) -> float:
    """From the instant that the sensor is hot, so the wait for the next sample counts."""
    twin = bench["thermocouples"].twin
    sample, hot_from_s = twin.sample, float("inf")
    twin.sample = lambda time_s: sample(time_s) + 200.0 * (time_s[:, None] >= hot_from_s)
    with heating(bench, folder, command=command) as run:
        time.sleep(1 + random.random())
        hot_from_s = bench.plant._clock.now()
        took_s = heater_off_s(bench)
        assert "above its limit" in wait_for(lambda: run.said("trip"))[0]
    twin.sample = sample
    return took_s


def row(what: str, times_s: list[float], limit_s: float) -> list[object]:
    spread = f"{median(times_s):.2f} s", f"{max(times_s):.2f} s"
    return [what, len(times_s), *spread, f"{limit_s:g} s", f"{max(times_s) / limit_s:.2f}"]


def main(kills: int = 100) -> None:
    random.seed(0)
    rows = []
    with scratch() as top, emulated(top / "bench") as bench:
        folders = (top / f"run-{number}" for number in range(10_000))
        off_s, lost_s, kept = zip(
            *(after_kill(bench, next(folders)) for _ in range(kills)), strict=True
        )
        rows.append(row("SIGKILL to heater off", list(off_s), 3))
        for number in (signal.SIGSTOP, signal.SIGTERM, signal.SIGINT):
            times_s = [after_signal(bench, next(folders), number) for _ in range(SIGNALS)]
            rows.append(row(f"{number.name} to heater off", times_s, 3))
        rows.append(row("Readings lost to a kill", list(lost_s), 1))
        busy = [sys.executable, "-P", "-c", SATURATED]
        for what, command in (("", COMMAND), (", both cores analysing flux", busy)):
            times_s = [after_overheating(bench, next(folders), command) for _ in range(TRIPS)]
            rows.append(row(f"Over-temperature to heater off{what}", times_s, 0.5))
    print_table(["", "Trials", "Median", "Worst", "Limit", "Worst / limit"], rows)
    print(f"All {kills} killed runs opened; {sum(kept)} held every reading shown as saved.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
