"""NI's TDMS files: groups of channels, timed by a channel of their own or as waveforms."""

import io
import math
import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells.grid import Grid, check_size, quote
from ..cells.kinds import NUMBER, Kinds
from ..columns.names import find_name, listed, names_time, unique
from ..columns.units import TIME_UNITS, known_unit, split_unit
from ..libraries import complaints_of, refusing_damage
from ..model import Column, Floats, ReadOptions
from ..tables.table import LogTable, TextColumn
from ..times.clocks import DATED, ELAPSED, Times
from .piece import Piece, piece_of

_LOGGERS = [f"nptdms.{n}" for n in ("reader", "scaling", "types", "tdms_segment", "base_segment")]
_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6
_MAX_SCALES = 100
_EXPORTED_READINGS = ("device ", "derived ")  # our other groups hold results and events


class _Wave(NamedTuple):
    start_s: float | None  # from 1970, UTC
    offset_s: float
    step_s: float


class _Channel(NamedTuple):
    name: str
    unit: str
    values: NDArray[Any]
    wave: _Wave | None

    @property
    def tells_time(self) -> bool:
        return self.values.dtype.kind == "M" or names_time(self.name, self.unit)


def read_tdms(path: Path, data: bytes, options: ReadOptions) -> list[Piece]:
    """Reads a piece for each set of channels that share times. `options.sheet` picks a group."""
    groups, warnings = _read_groups(path, data)
    if options.sheet is not None:
        name = list(groups)[find_name(list(groups), options.sheet, "group", f"{path}: --sheet: ")]
        groups = {name: groups[name]}
    pieces = list[Piece]()
    faults = dict[str, InputError]()
    for name, channels in groups.items():
        for wave, together in _by_timing(channels, options).items():
            try:
                piece = _piece(path, f"{path}, group {quote(name)}", together, wave, options)
                pieces.append(replace(piece, part=name))
            except InputError as error:
                faults[name] = error
    if not pieces:
        raise next(iter(faults.values()), InputError(f"{path}: the file holds no readings"))
    if faults:
        warnings.append(
            f"{path}: groups with no time or no readings are left out: {listed([*faults])}"
        )
    if any(piece.times.kind != DATED for piece in pieces) and len(pieces) > 1:
        pieces = [_undated(piece) for piece in pieces]
    return [replace(pieces[0], warnings=(*warnings, *pieces[0].warnings)), *pieces[1:]]


def _read_groups(path: Path, data: bytes) -> tuple[dict[str, list[_Channel]], list[str]]:
    from nptdms import TdmsFile

    end = _sound_end(data)
    with refusing_damage(path, "TDMS file"), complaints_of(*_LOGGERS) as said:
        # A damaged header can ask for any amount of memory, so it is checked first.
        outline: Any = TdmsFile.read_metadata(io.BytesIO(data[:end]))
        channels = [channel for group in outline.groups() for channel in group.channels()]
        lengths = [len(channel) for channel in channels]
        check_size(str(path), max(lengths, default=0), len(lengths), sum(lengths))
        if sum(lengths) > len(data) or any(
            int(each.properties.get("NI_Number_Of_Scales", 0)) > _MAX_SCALES
            for each in (outline, *outline.groups(), *channels)
        ):
            raise ValueError("its header promises more than it holds")
        is_export = str(outline.properties.get("software")).startswith("heatbench")
        groups = {
            group.name: [_channel(channel) for channel in group.channels() if len(channel)]
            for group in TdmsFile.read(io.BytesIO(data[:end])).groups()
            if not is_export or group.name.startswith(_EXPORTED_READINGS)
        }
    if scale := next((text for text in said if "scale" in text), None):
        raise InputError(f"{path}: the readings cannot be scaled ({scale[:80]})")
    is_cut = end != len(data) or any("segment" in text or "chunk" in text for text in said)
    warning = f"{path}: the file is cut off or damaged; its whole part is read"
    return groups, [warning] if is_cut else []


def _sound_end(data: bytes) -> int:
    """Where the chain of segments breaks, or a place past the end if the last is unfinished."""
    at = 0
    while data[at : at + 4] == b"TDSm" and at + _LEAD_IN_BYTES <= len(data):
        order = ">" if data[at + 4] & _BIG_ENDIAN else "<"
        at += _LEAD_IN_BYTES + struct.unpack_from(f"{order}Q", data, at + 12)[0]
    return min(at, len(data) + 1)


def _channel(channel: Any) -> _Channel:
    about = channel.properties
    wave = None
    unit = str(about.get("unit_string") or about.get("NI_UnitDescription") or "").strip()
    x_unit = known_unit(str(about.get("wf_xunit_string") or "s"))
    if "wf_increment" in about and x_unit in TIME_UNITS:
        start = about.get("wf_start_time")
        start_s = float(_unix_s(start)) if isinstance(start, np.datetime64) else math.nan
        offset_s, step_s = (
            float(about.get(key, 0.0)) * TIME_UNITS[x_unit]
            for key in ("wf_start_offset", "wf_increment")
        )
        wave = _Wave(start_s if math.isfinite(start_s + offset_s) else None, offset_s, step_s)
    unit = known_unit(unit) or unit or split_unit(channel.name)[1]
    return _Channel(channel.name, unit, channel[:], wave)


def _unix_s(stamps: Any) -> Floats:
    """NaN for LabVIEW's 1904, which stands for no date."""
    seconds = (stamps - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return np.where((seconds > 0) & (seconds < 7e9), seconds, np.nan)


def _by_timing(
    channels: list[_Channel], options: ReadOptions
) -> dict[_Wave | None, list[_Channel]]:
    """A channel of times serves those that are about as long. Others are waveforms."""
    clock = max((len(c.values) for c in channels if c.tells_time), default=0)
    sets: dict[_Wave | None, list[_Channel]] = {}
    for channel in channels:
        by_clock = options.time or options.interval_s or 0.5 < clock / len(channel.values) < 1.5
        sets.setdefault(None if by_clock else channel.wave, []).append(channel)
    return sets


def _piece(
    path: Path, source: str, channels: list[_Channel], wave: _Wave | None, options: ReadOptions
) -> Piece:
    count = max(len(channel.values) for channel in channels)
    check_size(source, count, len(channels), count * len(channels))
    fields = list[TextColumn]()
    numeric = dict[str, Column]()
    times = None
    for name, (_, unit, values, _) in zip(
        unique([c.name for c in channels]), channels, strict=True
    ):
        if values.dtype.kind in "OU":
            cells = [*map(str, values), *[""] * (count - len(values))]
            if names_time(name):
                fields.append(TextColumn(name, unit, True, cells, Kinds().of(cells).ljust(count)))
            continue
        if values.dtype.kind not in "Mfiub":
            continue
        padded = np.full(count, np.nan)
        with np.errstate(invalid="ignore"):
            padded[: len(values)] = _unix_s(values) if values.dtype.kind == "M" else values
        if values.dtype.kind == "M":
            times = times or Times(name, padded, DATED, utc_offset_s=0.0)
        else:
            cells = _Spelled(padded)
            fields.append(TextColumn(name, unit, True, cells, NUMBER * count))
            numeric[name] = Column(name, unit, padded)
    if times and not options.time:
        numeric = {name: c for name, c in numeric.items() if not names_time(name, c.unit)}
    if wave:
        with np.errstate(all="ignore"):
            seconds = wave.offset_s + wave.step_s * np.arange(count, dtype=np.float64)
        times = Times("wf_increment", seconds, ELAPSED)
    table = LogTable(Grid(source, [], range(1, count + 1)), range(count), fields)
    piece = piece_of(path, table, numeric, options, times)
    if wave and wave.start_s is not None and abs(wave.offset_s) < 1e9:
        return piece.starting_at(wave.start_s + wave.offset_s, 0.0)
    return piece


class _Spelled(Sequence[str]):
    """Numbers as cells, for the few ways of telling the time that need text."""

    def __init__(self, values: Floats) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, row: Any) -> Any:
        return str(self._values[row]).removesuffix(".0")


def _undated(piece: Piece) -> Piece:
    """Groups with dates and groups without them are taken to start together."""
    seconds = piece.times.seconds - (0.0 if piece.times.kind == ELAPSED else piece.times.seconds[0])
    return replace(piece, times=Times(piece.times.name, seconds, ELAPSED))
