"""Cedip and FLIR .ptw files: a main header, then a header and 16-bit counts for each frame."""

import math
import struct
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..model import DAY_S
from ..text import opened
from .clip import COUNTS, Clip, check_extent, cut_off, stored_images

_MAIN_BYTES = 411  # as far as the last field that is known
_CLOCK_BYTES = 163


def read_ptw(path: Path) -> Clip:
    """Opens a .ptw file, up to its last whole frame."""
    with opened(path) as file:
        main = file.read(_MAIN_BYTES)
        if len(main) < _MAIN_BYTES:
            raise InputError(f"{path}: the file ends inside its header")
        first, header, words, _, planned = struct.unpack_from("<5I", main, 11)
        width, height = struct.unpack_from("<2H", main, 377)
        stride = header + 2 * width * height
        if first < _MAIN_BYTES or header < _CLOCK_BYTES or words not in (0, stride // 2):
            raise InputError(
                f"{path}: the header's sizes do not fit {width} × {height} pixels. "
                "The file is damaged, or is a lock-in recording"
            )
        if main[277:279] != b"\0\0":
            raise InputError(
                f"{path}: the pixels are not plain counts. Export temperatures as TIFF or CSV"
            )
        present, rest = divmod(max(path.stat().st_size - first, 0), stride)
        frames = min(present, planned or present)  # the count is written when recording ends
        check_extent(path, frames, (height, width))
        clocks = []
        for start in range(first, first + frames * stride, stride):
            file.seek(start)
            clocks.append(_clock_s(file.read(_CLOCK_BYTES)))
        while len(clocks) > 1 and _is_blank(path, first + (len(clocks) - 1) * stride, stride):
            clocks.pop()
    frames = len(clocks)
    warnings = []
    if frames < (planned or present + bool(rest)):
        warnings.append(cut_off(path, frames, planned))
    elif present > frames:
        warnings.append(f"{path}: {present - frames} frames beyond the header's count are left out")
    day_s = _day_s(main, clocks[0])
    housing_k = struct.unpack_from("<f", main, 212)[0]
    offsets = range(first + header, first + frames * stride, stride)
    return Clip(
        path,
        frames,
        (height, width),
        partial(stored_images, path, offsets, (height, width), "<u2"),
        COUNTS,
        np.array(clocks) + (day_s or 0.0),
        dated=day_s is not None,
        housing_c=housing_k - 273.15 if 200 < housing_k < 400 else math.nan,
        warnings=tuple(warnings),
    )


def _clock_s(header: bytes) -> float:
    minute, hour, hundredths, second = header[80:84]
    milliseconds, microseconds = struct.unpack_from("<BH", header, 160)
    if hour > 23 or minute > 59 or second > 60:
        return math.nan
    fraction_s = hundredths / 100 + milliseconds / 1e3 + microseconds / 1e6
    return hour * 3600 + minute * 60 + second + fraction_s


def _is_blank(path: Path, start: int, size: int) -> bool:
    """A power cut leaves zeros where frames were to be written."""
    with opened(path) as file:
        file.seek(start + size - min(size, 4096))
        return not any(file.read(min(size, 4096)))


def _day_s(main: bytes, first_clock_s: float) -> float | None:
    """The header has the date of saving, which may be the day after the first frame."""
    year, day, month, minute, hour = struct.unpack_from("<H4B", main, 35)
    try:
        days = (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return None
    saved_s = hour * 3600 + minute * 60
    return (days - (0 < saved_s < first_clock_s - DAY_S / 2)) * DAY_S if 0 < days < 5e4 else None
