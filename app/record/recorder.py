"""Writes a run. One thread owns the file and commits several times a second."""

import queue
import sqlite3
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from ...drivers.protocols import Block, Frames
from ..errors import InputError
from . import layout
from .layout import Event, Status, StreamInfo, to_json

_COMMIT_S = 0.25
_MOST_ITEMS = 50_000
_MOST_FRAME_BLOCKS = 128

_Statement = tuple[str, tuple[Any, ...]]
_INSERT_FRAMES = "INSERT INTO frames VALUES (NULL, ?, ?, ?, ?, ?, ?)"


def check_free(folder: Path) -> None:
    """A run never replaces anything: its folder must be new or empty."""
    try:
        taken = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"{folder}: cannot record here: {error.strerror}") from None
    if taken:
        raise InputError(f"{folder}: this exists already, and a run never overwrites anything")


class Recorder:
    """Any thread may write. No call raises: a fault is left in `failure` for the engine to act on.

    A `patient` recorder makes its callers wait when the disk falls behind, which suits a clock
    that waits too. Otherwise a full queue is a failure, and the limits are never held up.
    """

    def __init__(
        self, folder: Path, about: dict[str, Any], streams: list[StreamInfo], *, patient: bool
    ) -> None:
        self.failure: str | None = None
        self.saved_samples = 0
        self.revision = 0  # rises when events or step results have reached the disk
        self._patient = patient
        self._queue: queue.Queue[_Statement | tuple[StreamInfo, Block]] = queue.Queue(_MOST_ITEMS)
        self._frame_room = threading.Semaphore(_MOST_FRAME_BLOCKS)
        self._rows: dict[str, int] = defaultdict(int)
        self._closing = threading.Event()
        self._lock = FileLock(folder / layout.LOCK, thread_local=False)
        self._database = self._create(folder, about | {"status": Status.RUNNING}, streams)
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def _create(
        self, folder: Path, about: dict[str, Any], streams: list[StreamInfo]
    ) -> sqlite3.Connection:
        check_free(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / layout.LOCK).touch(exist_ok=False)  # of two runs started at once, one wins
            self._lock.acquire(timeout=5)
            # Built under another name, so that a reader finds either no run or a whole one.
            draft = sqlite3.connect(folder / "new.sqlite")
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
            draft.close()
            path = (folder / "new.sqlite").rename(folder / layout.DATABASE)
            database = sqlite3.connect(path, check_same_thread=False)
            database.execute("PRAGMA synchronous = FULL")
        except (OSError, sqlite3.Error) as error:
            self._lock.release()
            raise InputError(f"{folder}: cannot record here: {error}") from None
        return database

    def about(self, key: str, value: Any) -> None:
        self._put(("INSERT OR REPLACE INTO about VALUES (?, ?)", (key, to_json(value))))

    def block(self, stream: StreamInfo, block: Block) -> None:
        self._put((stream, block))

    def event(self, event: Event) -> None:
        text = event.text.encode("utf-8", "replace").decode("utf-8")  # no lone surrogates
        self._put(("INSERT INTO events VALUES (NULL, ?, ?, ?)", (event.time_s, event.kind, text)))

    def gap(self, source: str, start_s: float, end_s: float | None, cause: str) -> None:
        """Call once when a gap opens, and again with the same start when it ends."""
        row = (source, start_s, end_s, cause)
        self._put(("INSERT OR REPLACE INTO gaps VALUES (?, ?, ?, ?)", row))

    def command(self, time_s: float, device: str, action: str, value: float | None) -> None:
        self._put(("INSERT INTO commands VALUES (?, ?, ?, ?)", (time_s, device, action, value)))

    def step(self, result: dict[str, Any]) -> None:
        row = (result["number"], to_json(result))
        self._put(("INSERT OR REPLACE INTO steps VALUES (?, ?)", row))

    def capture(self, number: int, step: int, start_s: float, end_s: float) -> None:
        row = (number, step, start_s, end_s)
        self._put(("INSERT OR REPLACE INTO captures VALUES (?, ?, ?, ?)", row))

    def frames(self, capture: int, frames: Frames) -> None:
        """Compresses in the caller's thread, and makes only that thread wait for a slow disk."""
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
                return self._queue.put(item, block=self._patient, timeout=0.2)
            except queue.Full:
                if not self._patient:
                    self.failure = self.failure or "the disk cannot keep up"
                    return None
        return None

    def _write(self) -> None:
        last, due = False, time.monotonic()
        while not last:
            due = max(due + _COMMIT_S, time.monotonic())
            last = self._closing.wait(due - time.monotonic())
            items = [self._queue.get() for _ in range(self._queue.qsize())]
            try:
                self._commit(items)
            except Exception as error:
                self.failure = self.failure or str(error) or type(error).__name__

    def _commit(self, items: list[Any]) -> None:
        blocks: dict[str, list[Block]] = defaultdict(list)
        samples, news = 0, False
        with self._database:
            for what, content in items:
                if isinstance(what, StreamInfo):
                    blocks[what.name].append(content)
                    samples += content.values.size * (what.kind == "device")
                    continue
                self._database.execute(what, content)
                if what is _INSERT_FRAMES:
                    self._frame_room.release()
                else:
                    news = True
            added = {name: self._insert(name, pieces) for name, pieces in blocks.items()}
        for name, count in added.items():
            self._rows[name] += count
        self.saved_samples += samples
        self.revision += news

    def _insert(self, stream: str, pieces: list[Block]) -> int:
        time_s = np.concatenate([piece.time_s for piece in pieces], dtype="<f8")
        raw = np.concatenate([piece.values for piece in pieces], dtype="<f8")
        quality = np.concatenate([piece.quality for piece in pieces])
        flags = quality.tobytes() if quality.any() else None
        row = (stream, self._rows[stream], len(time_s), time_s.tobytes(), raw.tobytes(), flags)
        self._database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?)", row)
        return len(time_s)


def _encoded(values: dict[str, Any]) -> list[tuple[str, str]]:
    return [(key, to_json(value)) for key, value in values.items()]
