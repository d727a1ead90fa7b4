"""Exports of a long run: CPU time against pandas writing a CSV, and memory against length."""

import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from table import print_table

from heatbench import open_run
from heatbench.app.engine.streams import Streams
from heatbench.app.export.formats import FORMATS
from heatbench.app.export.writing import export_run
from heatbench.app.record.layout import Status
from heatbench.app.record.recorder import Recorder
from heatbench.app.rig.rig import Rig
from heatbench.drivers.protocols import Block

CHANNELS = 16
ROWS = 60_000


def make_run(folder: Path, rows: int) -> Path:
    channels = {f"T{n}": {"device": "scanner", "unit": "°C"} for n in range(CHANNELS)}
    devices = {"scanner": {"kind": "reader", "rate_hz": 10}}
    rig = Rig.model_validate({"devices": devices, "channels": channels})
    stream = Streams(rig, 1.0).by_name["device:scanner"].info
    about = {
        "source": "simulation",
        "simulated": True,
        "software": "benchmark",
        "started_utc": "2026-01-01T00:00:00+00:00",
        "rig": rig.model_dump(mode="json"),
    }
    recorder, random = Recorder(folder, about, [stream], may_block=True), np.random.default_rng(0)
    for first in range(0, rows, 20_000):
        time_s = np.arange(first, first + 20_000) / 10
        recorder.block(stream, Block.of(time_s, random.normal(50, 1, (len(time_s), CHANNELS))))
        while recorder.saved_samples < (first + 20_000) * CHANNELS:  # or it makes one huge block
            time.sleep(0.02)
    recorder.close(Status.COMPLETED)
    return folder


def measure(run: Path, name: str) -> tuple[float, float]:
    """CPU seconds, and the most megabytes that the process held."""
    out, done, peak = run.with_name("out"), threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.02):
            peak = max(peak, psutil.Process().memory_info().rss)

    threading.Thread(target=watch).start()
    began = time.thread_time()
    if name in FORMATS:
        export_run(run, out, name, overwrite=True)
    else:
        open_run(run).dataframe().to_csv(out)
    done.set()
    return time.thread_time() - began, peak / 1e6


def apart(run: Path, name: str) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, run, name).result()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = (make_run(Path(folder, str(rows)), rows) for rows in (ROWS, 4 * ROWS))
        peer_s, rows = apart(short, "pandas")[0], []
        for name in FORMATS:
            (short_s, short_mb), (_, long_mb) = apart(short, name), apart(long, name)
            cells = (
                f"{short_s:.1f}",
                f"{short_s / peer_s:.2f}",
                f"{short_mb:.0f}",
                f"{long_mb:.0f}",
            )
            rows.append((name, *cells))
    print(f"{ROWS:,} rows of {CHANNELS} channels\n")
    print_table(("format", "CPU s", "÷ DataFrame.to_csv", "MB", "MB at 4 × the rows"), rows)


if __name__ == "__main__":
    main()
