"""What every infrared format is read into, and the options that settle what it leaves open."""

import math
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...errors import InputError
from ..columns.units import AS_CELSIUS
from ..model import Floats
from ..text import opened

Image = NDArray[Any]
Images = Generator[Image, None, None]

CELSIUS = "°C"
COUNTS = "counts"
MAX_PIXELS = 50_000_000
MAX_FRAMES = 2_000_000
PIXEL_UNITS = {"C": "°C", "K": "K", "F": "°F", "cK": "cK", "dK": "dK", COUNTS: COUNTS}
SCALES = AS_CELSIUS | {"cK": (-273.15, 0.01), "dK": (-273.15, 0.1)}


@dataclass(frozen=True)
class InfraredOptions:
    """Settles what a recording leaves open. Messages name each field by its command-line flag."""

    rate_hz: float | None = None
    counts_table: str | None = None
    pixel_unit: str | None = None
    emissivity: float | None = None
    reflected_c: float | None = None

    def __post_init__(self) -> None:
        if self.pixel_unit is not None and self.pixel_unit not in PIXEL_UNITS:
            choices = ", ".join(PIXEL_UNITS)
            raise InputError(f'--pixel-unit: "{self.pixel_unit}" is not one of {choices}')
        for flag, value, low, high in (
            ("--rate", self.rate_hz, 0.001, 100_000),
            ("--emissivity", self.emissivity, 0.01, 1),
            ("--reflected", self.reflected_c, -273, 3000),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"{flag}: {value:g} is outside {low:g} to {high:g}")
        if self.counts_table and self.pixel_unit not in (None, COUNTS):
            raise InputError("--counts-table and --pixel-unit both say what a pixel is: give one")


@dataclass(frozen=True)
class Clip:
    """One file. `images` gives its frames as (rows, columns) arrays in `unit`."""

    path: Path
    frames: int
    shape: tuple[int, int]
    images: Callable[[], Images]
    unit: str | None = None  # None if the file does not say
    clock_s: Floats | None = None  # local time: from 1970 if `dated`, else from a midnight
    dated: bool = False
    utc_offset_s: float | None = None
    rate_hz: float | None = None  # where the file states one and has no clock
    housing_c: float = math.nan
    radiometric: bool = False  # whether emissivity and reflection are still to be chosen
    warnings: tuple[str, ...] = ()

    def first_image(self) -> Image:
        with closing(self.images()) as images:
            return next(images)


def check_extent(path: Path, frames: int, shape: tuple[int, int] = (1, 1)) -> None:
    """Refuses a recording that has no frame, or is too large to read."""
    if min(shape) < 1 or shape[0] * shape[1] > MAX_PIXELS:
        raise InputError(
            f"{path}: the file is damaged or too large: its frames are {shape[1]} × {shape[0]} "
            f"pixels, and the limit is {MAX_PIXELS:,} a frame"
        )
    if frames < 1:
        raise InputError(f"{path}: the file ends before its first whole frame")
    if frames > MAX_FRAMES:
        raise InputError(f"{path}: too large: the limit is {MAX_FRAMES:,} frames")


def cut_off(path: Path, frames: int, planned: int | None = None) -> str:
    """The warning for a recording that ends early."""
    of = f" of {planned}" if planned else ""
    return f"{path}: the recording is cut off or damaged after frame {frames}{of}"


def stored_images(
    path: Path, offsets: Iterable[int], shape: tuple[int, int], dtype: DTypeLike
) -> Images:
    """Frames that lie in the file uncompressed, row after row."""
    with opened(path) as file:
        for offset in offsets:
            size = shape[0] * shape[1] * np.dtype(dtype).itemsize
            file.seek(offset)
            data = file.read(size)
            if len(data) < size:
                raise InputError(f"{path}: the file became shorter while it was being read")
            yield np.frombuffer(data, dtype).reshape(shape)
