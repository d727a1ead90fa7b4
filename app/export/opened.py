"""A run for a user's own script. docs/python.md is the promise that this module keeps."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...analysis.arrays import Floats
from ..errors import InputError
from ..record.contents import Readings, RunSnapshot
from .joined import JoinedReadings
from .tables import events_table, steps_table, unit_of

if TYPE_CHECKING:
    from pandas import DataFrame


class Run:
    """A run's readings and results.

    `units` has each channel's name and unit; `about` the rig, the plan and the instruments.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._run = run = RunSnapshot(Path(path))
        self.status = str(run.status)
        self.simulated = run.simulated
        self.units = dict(run.units)
        self.about = run.about
        self.captures = list(run.captures)

    def __repr__(self) -> str:
        run = self._run
        marked = "simulated, " if self.simulated else ""
        counts = f"{len(self.units)} channels, {len(run.steps)} steps"
        return f"<Run {run.name}: {marked}{self.status}, {counts}>"

    def arrays(self, channel: str) -> Readings:
        """One channel, at its own time stamps."""
        stream, index = self._run.places[self._run.choose([channel])[0]]
        rows = self._run.rows[stream.name]
        whole = Readings(np.empty(rows), np.empty(rows), np.empty(rows, np.uint8), np.empty(rows))
        done = 0
        for time_s, *others in self._run.pieces(stream):
            for target, part in zip(whole, [time_s, *(o[:, index] for o in others)], strict=True):
                target[done : done + len(time_s)] = part
            done += len(time_s)
        return whole

    def dataframe(self, channels: Iterable[str] | None = None, *, raw: bool = False) -> "DataFrame":
        """Channels joined on time: NaN where one has no good reading at a row's time."""
        names = [channels] if isinstance(channels, str) else channels
        joined = JoinedReadings(self._run, names, raw=raw)
        return self._frame(pa.Table.from_batches(joined, joined.schema))

    def steps(self) -> "DataFrame":
        """A row for each step's result."""
        return self._frame(steps_table(self._run))

    def events(self) -> "DataFrame":
        """A row for each line of the event log."""
        return self._frame(events_table(self._run))

    def infrared(self, capture: int) -> tuple[Floats, NDArray[np.float32]]:
        """Times, and frames in °C shaped (time, row, column), of `captures[capture]`."""
        if not -len(self.captures) <= capture < len(self.captures):
            count = len(self.captures)
            raise InputError(f"{self._run.reader.folder}: no capture {capture}; it has {count}")
        blocks = list(self._run.frames(capture % len(self.captures)))
        time_s = np.concatenate([np.empty(0), *(block.time_s for block in blocks)])
        size = blocks[0].counts.shape[1:] if blocks else (0, 0)
        celsius = np.empty((len(time_s), *size), np.float32)
        done = 0
        for block in blocks:
            celsius[done : done + len(block.counts)] = (
                block.counts * block.kelvin_per_count - 273.15
            )
            done += len(block.counts)
        return time_s, celsius

    def _frame(self, table: pa.Table) -> "DataFrame":
        frame = table.to_pandas()
        frame.attrs = frame_attributes(self._run, table.schema)
        return frame


def open_run(path: str | PathLike[str]) -> Run:
    """A run as it stands now, finished or not. Raises `InputError` if `path` is not a run."""
    return Run(path)


def frame_attributes(run: RunSnapshot, schema: pa.Schema) -> dict[str, Any]:
    """What a DataFrame keeps in `attrs`: the units, and where the data came from."""
    units = {column.name: unit for column in schema if (unit := unit_of(column))}
    return {"units": units, **run.provenance()}
