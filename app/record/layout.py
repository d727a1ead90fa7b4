"""Format 1 of the run folder. docs/run-format.md describes it for other programs."""

import json
import math
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, Literal

import numpy as np
import zstandard
from numpy.typing import NDArray

from ...drivers.protocols import Block

FORMAT = 1
APPLICATION_ID = 0x48425243
DATABASE = "run.sqlite"
LOCK = "engine.lock"
LATE_EVENTS = "late-events.jsonl"
REVISIONS = "revisions.jsonl"
OVERVIEW_S = 32.0

SCHEMA = """
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE streams (name TEXT PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE blocks (
    stream TEXT NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL,
    time_s BLOB NOT NULL, raw BLOB NOT NULL, quality BLOB
);
CREATE UNIQUE INDEX blocks_in_order ON blocks (stream, first, count);
CREATE TABLE overview (
    stream TEXT NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL,
    start_s REAL NOT NULL, end_s REAL NOT NULL, extremes BLOB NOT NULL, PRIMARY KEY (stream, first)
);
CREATE TABLE gaps (
    source TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL, cause TEXT NOT NULL,
    PRIMARY KEY (source, start_s)
);
CREATE TABLE commands (
    time_s REAL NOT NULL, device TEXT NOT NULL, action TEXT NOT NULL, value REAL
);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL
);
CREATE TABLE steps (number INTEGER PRIMARY KEY, result TEXT NOT NULL);
CREATE TABLE captures (
    id INTEGER PRIMARY KEY, step INTEGER NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL
);
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, capture INTEGER NOT NULL, rows INTEGER NOT NULL,
    columns INTEGER NOT NULL, kelvin_per_count REAL NOT NULL, time_s BLOB NOT NULL,
    pixels BLOB NOT NULL
);
"""


class Status(StrEnum):
    """How a run stands."""

    RUNNING = "running"
    COMPLETED = "completed"
    STOPPED = "stopped"
    TRIPPED = "tripped"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class StreamColumn:
    """One column of a stream. Its calibration is a polynomial, constant term first."""

    name: str
    unit: str
    calibration: tuple[float, ...] = (0.0, 1.0)


@dataclass(frozen=True)
class StreamInfo:
    """Columns that share time stamps: one device, one derived channel or one analysis."""

    kind: Literal["device", "derived", "analysis"]
    source: str
    columns: tuple[StreamColumn, ...]
    longest_step_s: float | None = None

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.source}"

    def calibrate(self, raw: NDArray[np.float64]) -> NDArray[np.float64]:
        values = raw.copy()
        for index, column in enumerate(self.columns):
            if column.calibration != (0.0, 1.0):
                with np.errstate(all="ignore"):
                    values[:, index] = np.polyval(column.calibration[::-1], raw[:, index])
        return values

    def readings(self, block: Block) -> NDArray[np.float64]:
        values = self.calibrate(block.values)
        values[block.quality != 0] = np.nan
        return values

    def describe(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def described(cls, data: dict[str, Any]) -> "StreamInfo":
        columns = (
            StreamColumn(c["name"], c["unit"], tuple(c["calibration"])) for c in data["columns"]
        )
        return cls(data["kind"], data["source"], tuple(columns), data["longest_step_s"])


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: what is not a finite number becomes null."""

    def clean(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: clean(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [clean(each) for each in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(clean(value), allow_nan=False, indent=indent)


def pack_pixels(counts: NDArray[np.uint16]) -> bytes:
    """Lossless. Differences of neighbours are small, and their high bytes nearly all zero."""
    steps = np.diff(counts.ravel(), prepend=np.uint16(0)).view(np.int16)
    folded = ((steps << 1) ^ (steps >> 15)).view(np.uint16)
    planes = np.concatenate([folded.astype(np.uint8), (folded >> 8).astype(np.uint8)])
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(planes.data)


def unpack_pixels(packed: bytes, shape: tuple[int, int, int]) -> NDArray[np.uint16]:
    """The counts that `pack_pixels` was given."""
    low, high = np.frombuffer(zstandard.decompress(packed), np.uint8).reshape(2, -1)
    folded = low | (high.astype(np.uint16) << 8)
    return np.cumsum((folded >> 1) ^ -(folded & 1), dtype=np.uint16).reshape(shape)
