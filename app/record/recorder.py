"""Writes a run. One thread owns the file and commits several times a second."""

import math
import os
import queue
import shutil
import sqlite3
import threading
import time
from collections import defaultdict
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ...drivers.protocols import Block, Frames
from ..errors import InputError
from ..results.events import Event, EventKind
from ..results.step import StepResult
from . import layout
from .layout import Status, StreamInfo, to_json
from .overview import add_to_overview
from .reader import RunReader
from .side_files import add_late_events, late_events

_COMMIT_S = 0.25
_TRIES = 3  # of one commit, before the disk counts as failed
_MAX_ITEMS = 50_000
_MAX_FRAME_BLOCKS = 128
_BALLAST = "ballast"  # given up when the disk is full, so that the run's end can still be written
_BALLAST_BYTES = 2_000_000

_Statement = tuple[str, tuple[Any, ...]]
_INSERT_FRAMES = "INSERT INTO frames VALUES (NULL, ?, ?, ?, ?, ?, ?)"
_INSERT_EVENT = "INSERT INTO events VALUES (NULL, ?, ?, ?)"


@dataclass(frozen=True)
class EarlierPart:
    """What a run held before it was resumed."""

    streams: dict[str, tuple[int, float]] = field(default_factory=dict)  # rows, and the last time
    samples: int = 0
    steps: int = 0
    captures: int = 0
    end_s: float = 0.0

    @classmethod
    def of(cls, run: RunReader) -> "EarlierPart":
        return cls(
            {name: extent for name in run.streams if (extent := run.extent(name))[0]},
            run.samples(),
            sum(event.kind == EventKind.STEP_START for event in run.events()),
            run.last_capture(),
            max([run.duration_s(), *(event.time_s for event in run.events())]),
        )


def check_free(folder: Path) -> None:
    """A run never replaces anything: its folder must be new or empty."""
    try:
        taken = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"{folder}: cannot record here: {error.strerror}") from None
    if taken:
        raise InputError(f"{folder}: this exists already, and a run never overwrites anything")


class Recorder:
    """Writes a run for any thread. No call raises: a fault is left in `failure` for the engine.

    With `may_block`, its callers wait when the disk falls behind, which suits a clock
    that waits too. Otherwise a full queue is a failure, and the limits are never held up.
    """

    def __init__(
        self,
        folder: Path,
        about: dict[str, Any],
        streams: list[StreamInfo],
        *,
        may_block: bool,
        earlier: EarlierPart | None = None,
    ) -> None:
        self.earlier = earlier or EarlierPart()
        self.failure: str | None = None
        self.saved_samples = self.earlier.samples
        self.revision = 0  # rises when events or step results have reached the disk
        self.free_bytes = math.inf
        self.keeps_frames = True
        self._folder = folder
        self._may_block = may_block
        self._streams = {info.name: info for info in streams}
        self._queue: queue.Queue[_Statement | tuple[StreamInfo, Block]] = queue.Queue(_MAX_ITEMS)
        self._frame_room = threading.Semaphore(_MAX_FRAME_BLOCKS)
        self._rows = defaultdict(int, {n: rows for n, (rows, _) in self.earlier.streams.items()})
        self._closing = threading.Event()
        self._lock = FileLock(folder / layout.LOCK, thread_local=False)
        try:
            if earlier:
                self._database = self._reopen(streams)
            else:
                self._database = self._create(about | {"status": Status.RUNNING}, streams)
        except Timeout:
            raise InputError(f"{folder}: another heatbench is recording here") from None
        except (OSError, sqlite3.Error) as error:
            self._lock.release()
            raise InputError(f"{folder}: cannot record here: {error}") from None
        with suppress(OSError):  # random, or a compressing file system would set nothing aside
            (folder / _BALLAST).write_bytes(os.urandom(_BALLAST_BYTES))
        self._file = (folder / layout.DATABASE).stat()
        self._missed = 0
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def _create(self, about: dict[str, Any], streams: list[StreamInfo]) -> sqlite3.Connection:
        folder = self._folder
        check_free(folder)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / layout.LOCK).touch(exist_ok=False)  # of two runs started at once, one wins
        self._lock.acquire(timeout=5)
        # Built under another name, so that a reader finds either no run or a whole one.
        with closing(sqlite3.connect(folder / "new.sqlite")) as draft:
            draft.executescript(
                f"BEGIN; PRAGMA application_id = {layout.APPLICATION_ID};"
                f"PRAGMA user_version = {layout.FORMAT}; {layout.SCHEMA}"
            )
            draft.executemany("INSERT INTO about VALUES (?, ?)", _encoded(about))
            draft.executemany(
                "INSERT INTO streams VALUES (?, ?)",
                _encoded({info.name: info.describe() for info in streams}),
            )
            draft.commit()
            draft.execute("PRAGMA journal_mode = WAL")
        (folder / "new.sqlite").rename(folder / layout.DATABASE)
        return self._connect()

    def _reopen(self, streams: list[StreamInfo]) -> sqlite3.Connection:
        folder = self._folder
        if list(RunReader(folder).streams.values()) != streams:
            raise InputError(f"{folder}: only the heatbench that began this run can resume it")
        self._lock.acquire(timeout=1)
        database = self._connect()
        with database:
            database.executemany(_INSERT_EVENT, late_events(folder))
            database.execute("UPDATE gaps SET end_s = ? WHERE end_s IS NULL", (self.earlier.end_s,))
            reopened = _encoded({"status": Status.RUNNING, "failed": False})
            database.executemany("INSERT OR REPLACE INTO about VALUES (?, ?)", reopened)
        (folder / layout.LATE_EVENTS).unlink(missing_ok=True)
        return database

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._folder / layout.DATABASE, check_same_thread=False)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA fullfsync = ON")  # macOS otherwise leaves it in the drive's cache
        return database

    def about(self, key: str, value: Any) -> None:
        self._put(("INSERT OR REPLACE INTO about VALUES (?, ?)", (key, to_json(value))))

    def block(self, stream: StreamInfo, block: Block) -> None:
        self._put((stream, block))

    def event(self, event: Event) -> None:
        text = event.text.encode("utf-8", "replace").decode("utf-8")  # no lone surrogates
        self._put((_INSERT_EVENT, (event.time_s, event.kind, text)))

    def gap(self, source: str, start_s: float, end_s: float | None, cause: str) -> None:
        """Call once when a gap opens, and again with the same start when it ends."""
        row = (source, start_s, end_s, cause)
        self._put(("INSERT OR REPLACE INTO gaps VALUES (?, ?, ?, ?)", row))

    def no_gap(self, source: str, start_s: float) -> None:
        """Take back a gap that was opened, since the readings have come after all."""
        self._put(("DELETE FROM gaps WHERE source = ? AND start_s = ?", (source, start_s)))

    def command(self, time_s: float, device: str, action: str, value: float | None) -> None:
        self._put(("INSERT INTO commands VALUES (?, ?, ?, ?)", (time_s, device, action, value)))

    def step(self, result: StepResult) -> None:
        row = (result.number, to_json(result.data))
        self._put(("INSERT OR REPLACE INTO steps VALUES (?, ?)", row))

    def capture(self, number: int, step: int, start_s: float, end_s: float) -> None:
        if self.keeps_frames:
            row = (number, step, start_s, end_s)
            self._put(("INSERT OR REPLACE INTO captures VALUES (?, ?, ?, ?)", row))

    def frames(self, capture: int, frames: Frames) -> None:
        """Compresses in the caller's thread, and makes only that thread wait for a slow disk."""
        if not self.keeps_frames:
            return
        pixels = layout.pack_pixels(frames.counts)
        while not self._frame_room.acquire(timeout=0.2):
            if self.failure:
                return
        time_s = frames.time_s.astype("<f8").tobytes()
        shape = frames.counts.shape[1:]
        self._put((_INSERT_FRAMES, (capture, *shape, frames.kelvin_per_count, time_s, pixels)))

    def close(self, status: Status) -> None:
        self.about("status", status)
        self._closing.set()
        self._thread.join()
        self._drop_ballast()
        # Back to a single file, which also opens from a read-only drive. If a reader is in the
        # way the file stays in WAL mode, and is just as whole.
        with suppress(sqlite3.Error):
            self._database.execute("PRAGMA busy_timeout = 1000")
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()
        self._lock.release()

    def _put(self, item: _Statement | tuple[StreamInfo, Block]) -> None:
        while self._thread.is_alive():
            try:
                return self._queue.put(
                    item, block=self._may_block and not self.failure, timeout=0.2
                )
            except queue.Full:
                if not self._may_block or self.failure:
                    self.failure = self.failure or "the disk cannot keep up"
                    return None
        return None

    def _write(self) -> None:
        """What a commit could not save is kept, and tried again with the next."""
        items: list[Any] = []
        last = False
        due = time.monotonic()
        failed = 0
        while not last or (items and failed <= _TRIES):
            due = max(due + _COMMIT_S, time.monotonic())
            last = self._closing.wait(due - time.monotonic())
            items += [self._queue.get() for _ in range(self._queue.qsize())]
            try:
                self._commit(items)
            except Exception as error:
                failed += 1
                if failed >= _TRIES:
                    self.failure = self.failure or str(error) or type(error).__name__
                    self._drop_ballast()
            else:
                items = []
                failed = 0
            self._look_at_folder()
        if events := [Event(*row) for what, row in items if what is _INSERT_EVENT]:
            add_late_events(self._folder, events)

    def _look_at_folder(self) -> None:
        """On most systems an open file still takes writes once it has been moved or deleted."""
        try:
            there = os.path.samestat(self._file, (self._folder / layout.DATABASE).stat())
            self.free_bytes = shutil.disk_usage(self._folder).free
        except OSError as error:
            there = not isinstance(error, FileNotFoundError | NotADirectoryError)
        self._missed = 0 if there else self._missed + 1
        if self._missed >= _TRIES:
            self.failure = self.failure or "the run's folder has been moved or deleted"

    def _drop_ballast(self) -> None:
        with suppress(OSError):
            (self._folder / _BALLAST).unlink()

    def _commit(self, items: list[Any]) -> None:
        blocks: dict[str, list[Block]] = defaultdict(list)
        samples = frames = 0
        news = False
        with self._database:
            for what, content in items:
                if isinstance(what, StreamInfo):
                    blocks[what.name].append(content)
                    samples += content.values.size * (what.kind == "device")
                    continue
                self._database.execute(what, content)
                frames += what is _INSERT_FRAMES
                news |= what is not _INSERT_FRAMES
            added = {name: self._insert(name, pieces) for name, pieces in blocks.items()}
        for name, count in added.items():
            self._rows[name] += count
        if frames:
            self._frame_room.release(frames)
        self.saved_samples += samples
        self.revision += news

    def _insert(self, stream: str, pieces: list[Block]) -> int:
        time_s = np.concatenate([piece.time_s for piece in pieces], dtype="<f8")
        raw = np.concatenate([piece.values for piece in pieces], dtype="<f8")
        quality = np.concatenate([piece.quality for piece in pieces])
        flags = quality.tobytes() if quality.any() else None
        row = (stream, self._rows[stream], len(time_s), time_s.tobytes(), raw.tobytes(), flags)
        self._database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?)", row)
        values = self._streams[stream].readings(Block(time_s, raw, quality))
        add_to_overview(self._database, stream, self._rows[stream], time_s, values)
        return len(time_s)


def _encoded(values: dict[str, Any]) -> list[tuple[str, str]]:
    return [(key, to_json(value)) for key, value in values.items()]
