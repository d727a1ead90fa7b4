"""Reads a run, finished or not. It never changes one, and holds the file only for a moment."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import zstandard
from filelock import FileLock, Timeout
from numpy.typing import NDArray
from pydantic import ValidationError

from ...drivers.protocols import Block, Frames
from ..errors import InputError
from ..results.events import Event
from ..results.step import StepResult
from ..rig.rig import Rig
from . import layout
from .layout import Status, StreamInfo
from .side_files import late_events, revise, revisions

_ROWS_AT_ONCE = 20_000  # of readings

Rows = tuple[NDArray[np.float64], NDArray[np.float64]]


def is_run(path: Path) -> bool:
    """Whether a path is meant as a run: a folder, or its database."""
    return path.is_dir() or path.name == layout.DATABASE


class RunReader:
    """Reads a run's folder. Raises `InputError` if it is no run, or is damaged."""

    def __init__(self, path: Path) -> None:
        self.folder = path.parent if path.name == layout.DATABASE else path
        self._path = (self.folder / layout.DATABASE).absolute()
        if not self._path.is_file():
            cause = f"it has no {layout.DATABASE}" if path.exists() else "there is no such folder"
            raise InputError(f"{path}: this is not a run: {cause}")
        if self._query("PRAGMA application_id") != [(layout.APPLICATION_ID,)]:
            raise InputError(f"{self._path}: this file was not written by heatbench")
        version = self._query("PRAGMA user_version")[0][0]
        if version > layout.FORMAT:
            raise InputError(f"{path}: this run has format {version}; update heatbench to open it")
        described = self._documents("SELECT name, description FROM streams ORDER BY rowid")
        self.streams = {name: StreamInfo.described(each) for name, each in described.items()}

    def about(self) -> dict[str, Any]:
        return self._documents("SELECT * FROM about")

    def rig(self) -> Rig:
        """As it was used, with its calibrations folded in."""
        try:
            return Rig.from_stored(self.about().get("rig"))
        except ValidationError as error:
            place = ".".join(map(str, ("rig", *error.errors()[0]["loc"])))
            advice = "If a later heatbench wrote it, update this one"
            raise InputError(f"{self.folder}: cannot read this run's {place}. {advice}") from None

    def status(self) -> Status:
        """A run that says it is running, but whose engine is gone, was interrupted."""
        alive = self._engine_alive()  # asked first: the engine may finish in between
        stored = Status(self._documents("SELECT * FROM about WHERE key = 'status'")["status"])
        return Status.INTERRUPTED if stored is Status.RUNNING and not alive else stored

    def events(self, skip: int = 0) -> list[Event]:
        rows = self._query("SELECT time_s, kind, text FROM events WHERE id > ? ORDER BY id", skip)
        if late := late_events(self.folder):
            stored = self._query("SELECT count(*) FROM events")[0][0]
            rows += late[max(skip - stored, 0) :]
        return [Event(*row) for row in rows]

    def steps(self) -> list[StepResult]:
        """With any averaging window that was chosen by hand afterwards."""
        revised = revisions(self.folder)
        return [revise(step, revised.get(step.number)).judged() for step in self.recorded_steps()]

    def recorded_steps(self) -> list[StepResult]:
        stored = self._documents("SELECT * FROM steps ORDER BY number")
        return [StepResult(each) for each in stored.values()]

    def gaps(self) -> list[dict[str, Any]]:
        keys = ("source", "start_s", "end_s", "cause")
        rows = self._query("SELECT * FROM gaps ORDER BY start_s, source")
        return [dict(zip(keys, row, strict=True)) for row in rows]

    def commands(self) -> list[tuple[float, str, str, float | None]]:
        """(time, device, action, value) of each call that a device took."""
        return self._query("SELECT * FROM commands ORDER BY rowid")

    def captures(self) -> list[tuple[int, float, float]]:
        """(step number, start, end) of each infrared capture."""
        return self._query("SELECT step, start_s, end_s FROM captures ORDER BY id")

    def last_capture(self) -> int:
        return self._query("SELECT coalesce(max(id), 0) FROM captures")[0][0]

    def samples(self) -> int:
        """Raw readings on disk: one for each channel at each time."""
        devices = (info for info in self.streams.values() if info.kind == "device")
        return sum(self.extent(info.name)[0] * len(info.columns) for info in devices)

    def duration_s(self) -> float:
        return max((self.extent(name)[1] for name in self.streams), default=0.0)

    def blocks(self, stream: str, skip: int = 0) -> Iterator[Block]:
        """Raw readings after the first `skip` rows, a bounded piece at a time."""
        while rows := self._query(
            "SELECT first, time_s, raw, quality FROM blocks WHERE stream = ?1 AND first < ?2 + ?3"
            " AND first >= (SELECT max(first) FROM blocks WHERE stream = ?1 AND first <= ?2)"
            " AND first + count > ?2 ORDER BY first",
            stream,
            skip,
            _ROWS_AT_ONCE,
        ):
            try:
                time_s = np.frombuffer(b"".join(row[1] for row in rows), "<f8")
                shape = (len(time_s), len(self.streams[stream].columns))
                raw = np.frombuffer(b"".join(row[2] for row in rows), "<f8").reshape(shape)
                flags = b"".join(row[3] or bytes(len(row[2]) // 8) for row in rows)
                quality = np.frombuffer(flags, np.uint8).reshape(shape)
            except ValueError as error:
                raise self._damaged(error) from None
            seen = skip - rows[0][0]
            yield Block(time_s[seen:], raw[seen:], quality[seen:])
            skip += len(time_s) - seen

    def readings(self, stream: str, skip: int = 0) -> Iterator[Rows]:
        """Times and calibrated values, with NaN for every flagged reading."""
        for block in self.blocks(stream, skip):
            yield block.time_s, self.streams[stream].readings(block)

    def readings_between(self, stream: str, after_s: float, until_s: float) -> Iterator[Rows]:
        """The same for a span of time, found through the overview."""
        query = "SELECT max(first) FROM overview WHERE stream = ? AND start_s <= ?"
        for time_s, values in self.readings(stream, self._query(query, stream, after_s)[0][0] or 0):
            first, last = np.searchsorted(time_s, (after_s, until_s), side="right")
            if first < last:
                yield time_s[first:last], values[first:last]
            if last < len(time_s):
                return

    def overview(self, stream: str, before_row: int) -> tuple[NDArray[np.float64], int]:
        """Rows of first time, last time, lows and highs; and how many readings they cover."""
        rows = self._query(
            "SELECT start_s, end_s, extremes, first + count FROM overview"
            " WHERE stream = ? AND first + count <= ? ORDER BY first",
            stream,
            before_row,
        )
        width = 2 * len(self.streams[stream].columns)
        extremes = np.frombuffer(b"".join(row[2] for row in rows), "<f8").reshape(-1, width)
        spans = np.array([row[:2] for row in rows], float).reshape(-1, 2)
        return np.hstack([spans, extremes]), rows[-1][3] if rows else 0

    def frames(self, within: tuple[float, float] = (-math.inf, math.inf)) -> Iterator[Frames]:
        """The stored blocks of frames that begin after `within[0]` and by `within[1]`."""
        for number, times in self._query("SELECT id, time_s FROM frames ORDER BY id"):
            try:
                time_s = np.frombuffer(times, "<f8")
                if within[0] < time_s[0] <= within[1]:
                    query = (
                        "SELECT rows, columns, kelvin_per_count, pixels FROM frames WHERE id = ?"
                    )
                    ((rows, columns, kelvin_per_count, pixels),) = self._query(query, number)
                    counts = layout.unpack_pixels(pixels, (len(time_s), rows, columns))
                    yield Frames(time_s, counts, kelvin_per_count)
            except (ValueError, IndexError, zstandard.ZstdError) as error:
                raise self._damaged(error) from None

    def summary(self) -> dict[str, Any]:
        status = self.status()
        about = self.about()
        gaps = self.gaps()
        described = ("simulated", "source", "started_utc", "rig_name", "plan_name", "software")
        return {
            "status": status,
            **{key: about[key] for key in described},
            "run": str(self.folder),
            "duration_s": self.duration_s(),
            "samples": self.samples(),
            "gaps": len(gaps),
            "gap_list": gaps,
            "steps": [step.data for step in self.steps()],
            "events": [event._asdict() for event in self.events()],
        }

    def extent(self, stream: str) -> tuple[int, float]:
        """The stream's count of rows, and the time of the last."""
        rows = self._query(
            "SELECT first + count, substr(time_s, -8) FROM blocks WHERE stream = ?"
            " ORDER BY first DESC LIMIT 1",
            stream,
        )
        return (rows[0][0], float(np.frombuffer(rows[0][1], "<f8")[0])) if rows else (0, 0.0)

    def _engine_alive(self) -> bool:
        path = self.folder / layout.LOCK
        if not path.exists():
            return False
        try:
            # Another reader may hold the lock for an instant; the engine holds it throughout.
            with FileLock(path, timeout=0.05):
                return False
        except Timeout:
            return True
        except OSError:  # a folder that is not ours to lock: only a live run has a -wal file
            return self._path.with_name(f"{layout.DATABASE}-wal").exists()

    def _documents(self, sql: str) -> dict[Any, Any]:
        """From rows of a key and its JSON."""
        try:
            return {key: json.loads(text) for key, text in self._query(sql)}
        except (ValueError, TypeError) as error:
            raise self._damaged(error) from None

    def _query(self, sql: str, *values: Any) -> list[Any]:
        # as_uri() makes a network path's server a URI authority, which SQLite refuses.
        uri = "file:///" + self._path.as_uri().removeprefix("file:///").replace("file://", "/")
        try:
            with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True, timeout=10)) as database:
                return database.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self._path}: cannot read this run: {error}")
