"""The sensor checks on other labs' logs: as they are, and with faults planted in them.

python benchmarks/bench_sensors.py [SAMPLES] [-v]

-v lists each fault that is caught late or never.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import harness  # noqa: F401 - it puts the tests' support on the path
import numpy as np
from table import print_table

from support.heated_logs import (
    ROOM_C,
    Heated,
    fallen_off,
    frozen,
    judge,
    real_logs,
    reversed_leads,
    swapped,
)

WITHIN_S = 180.0
WARM_K = 15.0  # above the room, for a sensor to have somewhere to fall from


def planted(log: Heated) -> Iterator[tuple[str, float, Heated]]:
    """Each fault's name, when it first meets the heater, and the log that has it."""
    on_s = log.time_s[log.load_w > 0.075 * np.nanmax(log.load_w)]
    if np.nanmax(log.load_w) < 1.0 or len(on_s) < 2 or on_s[-1] - on_s[0] < WITHIN_S:
        return
    start_s = float(on_s[0])
    yield "Reversed from the start", start_s, reversed_leads(log, -np.inf)
    if log.cold_c.size:
        yield "Swapped ends", start_s, swapped(log)
    yield "Off from the start", start_s, fallen_off(log, log.time_s[0], 1e-3, ROOM_C)
    yield "Frozen from the start", start_s, frozen(log, log.time_s[0])
    for at_s in start_s + (on_s[-1] - start_s - WITHIN_S) * np.array([0.1, 0.3, 0.6, 0.9]):
        row = np.searchsorted(log.time_s, at_s)
        if log.load_w[row:][log.time_s[row:] < at_s + WITHIN_S].min() < 0.075 * log.load_w.max():
            continue
        yield "Frozen later", at_s, frozen(log, at_s)
        if log.hot_c[row].min() < ROOM_C + WARM_K:
            continue
        for lag_s in (5, 30, 120):
            for warmer_k in (0, 6):
                name = f"Fallen off, {lag_s} s, to the room + {warmer_k} K"
                yield name, at_s, fallen_off(log, at_s, lag_s, ROOM_C + warmer_k)


def main(samples: Path) -> None:
    logs = real_logs(samples)
    began = time.process_time()
    outcomes = [judge(log) for log in logs]
    seconds = sum(log.time_s[-1] - log.time_s[0] for log in logs)
    cost_us = 1e6 * (time.process_time() - began) / seconds
    rows = [
        [log.name, "no" if each.trip_s is None else "YES", len(each.faults)]
        for log, each in zip(logs, outcomes, strict=True)
    ]
    print_table(["As logged", "Trip", "Sensors left out"], rows)
    print(f"{seconds / 3600:.1f} h of logs, at {cost_us:.0f} µs for each second\n")
    delays = defaultdict(list)
    for log in logs:
        for name, at_s, faulty in planted(log):
            trip_s = judge(faulty).trip_s
            delays[name].append(np.inf if trip_s is None else trip_s - at_s)
            if "-v" in sys.argv and not 0 <= delays[name][-1] <= WITHIN_S:
                print(f"{log.name}: {name} at {at_s - log.time_s[0]:.0f} s: {delays[name][-1]:.0f}")
    rows = []
    for name, each in delays.items():
        caught = [delay for delay in each if delay < np.inf]
        in_time = sum(delay <= WITHIN_S for delay in each)
        times = [f"{pick(caught):.0f} s" for pick in (np.median, max)]
        rows.append([name, len(each), len(caught), in_time, *times])
    print_table(["In every sensor", "Planted", "Caught", "Within 3 min", "Median", "Worst"], rows)


if __name__ == "__main__":
    given = [word for word in sys.argv[1:] if word != "-v"]
    folder = Path(given[0]) if given else Path(__file__).resolve().parents[2] / "shared" / "samples"
    if folder.is_dir():
        main(folder)
    else:
        print(f"Skipped: the sample files are not in {folder}")
