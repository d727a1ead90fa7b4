"""The highest rate at which 64 channels reach the disk, beside PyMeasure's and QCoDeS's.

Each tool is handed blocks of 1000 rows as fast as it takes them, in the way that its own
documentation gives for speed, and is timed until its file is closed.
"""

import contextlib
import io
import time
from pathlib import Path

import numpy as np
from harness import scratch, wide_rig
from table import print_table

from heatbench.app.engine.acquisition import Acquisition
from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.journal import Journal
from heatbench.app.engine.streams import Streams
from heatbench.app.record.layout import Status
from heatbench.app.record.reader import RunReader
from heatbench.app.record.recorder import Recorder
from heatbench.app.rig.loading import Source, load_rig
from heatbench.drivers.protocols import Block

CHANNELS, ROWS = 64, 1000
NAMES = [f"T{number}" for number in range(CHANNELS)]
VALUES = np.random.default_rng(0).normal(40, 1, (ROWS, CHANNELS))


def times_of(block: int) -> np.ndarray:
    return (block * ROWS + np.arange(ROWS)) / 10_000


def heatbench(folder: Path, blocks: int) -> float:
    """Calibration, range and gap checks, the ring buffer and synced commits are all included."""
    rig = load_rig(Source(folder, wide_rig(CHANNELS, 10_000)))
    streams = Streams(rig, 10.0)
    recorder = Recorder(
        folder, {}, [each.info for each in streams.by_name.values()], may_block=True
    )
    acquisition = Acquisition(rig, streams, Journal(recorder, RealClock()))
    began = time.perf_counter()
    for block in range(blocks):
        acquisition.take([("daq", Block.of(times_of(block), VALUES))])
    recorder.close(Status.COMPLETED)
    took_s = time.perf_counter() - began
    assert RunReader(folder).samples() == blocks * VALUES.size
    return took_s


def pymeasure(folder: Path, blocks: int) -> float:
    from pymeasure.experiment import Procedure, Results, Worker

    class Record(Procedure):
        DATA_COLUMNS = ["time", *NAMES]  # noqa: RUF012

        def execute(self) -> None:
            for block in range(blocks):
                columns = zip(self.DATA_COLUMNS, [times_of(block), *VALUES.T], strict=True)
                self.emit("batch results", dict(columns))

    folder.mkdir()
    worker = Worker(Results(Record(), str(folder / "data.csv")))
    began = time.perf_counter()
    worker.start()
    worker.join(3600)
    took_s = time.perf_counter() - began
    assert (folder / "data.csv").read_bytes().count(b"\n") > blocks * ROWS
    return took_s


def qcodes(folder: Path, blocks: int, *, background: bool = False) -> float:
    from qcodes.dataset import Measurement, connect, new_experiment

    folder.mkdir()
    with contextlib.closing(connect(folder / "data.db")) as database:
        database.execute("PRAGMA journal_mode = WAL")  # as its own set-up function does
        measurement = Measurement(new_experiment("rate", "none", conn=database))
        for name in ("time", *NAMES):  # with no set-points, each time is stored only once
            measurement.register_custom_parameter(name, paramtype="array")
        running = measurement.run(write_in_background=background, in_memory_cache=False)
        with contextlib.redirect_stdout(io.StringIO()), running as saver:
            began = time.perf_counter()
            for block in range(blocks):
                saver.add_result(("time", times_of(block)), *zip(NAMES, VALUES.T, strict=True))
        return time.perf_counter() - began


def main() -> None:
    tools = {
        "heatbench": (heatbench, 1000),
        "PyMeasure, batch results": (pymeasure, 20),
        "QCoDeS, array parameters": (qcodes, 300),
        "QCoDeS, array parameters, background writes": (
            lambda folder, blocks: qcodes(folder, blocks, background=True),
            300,
        ),
    }
    rates = {}
    for name, (tool, blocks) in tools.items():
        for _ in range(3):
            with scratch() as top:
                rate = blocks * VALUES.size / tool(top / "run", blocks)
            rates[name] = max(rate, rates.get(name, 0.0))
    print_table(
        ["Tool", "Million samples/s", "heatbench / tool"],
        [
            [name, f"{rate / 1e6:.2f}", f"{rates['heatbench'] / rate:.1f}"]
            for name, rate in rates.items()
        ],
    )


if __name__ == "__main__":
    main()
