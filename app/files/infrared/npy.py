"""NumPy's .npy files, shaped (frames, rows, columns) or holding one frame."""

import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from ...errors import InputError
from ..libraries import complaints_of, refusing_damage
from ..text import opened
from .clip import Clip, Image, Images, check_extent, cut_off, stored_images


class _Layout(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype[Any]
    offset: int
    values_present: int


def map_npy(path: Path) -> Image:
    """The whole array, read from the disk as it is used."""
    shape, by_columns, dtype, offset, present = _layout(path)
    if present < math.prod(shape):
        raise InputError(f"{path}: the file is cut off: it is too short for its shape, {shape}")
    return np.memmap(path, dtype, "r", offset, shape, "F" if by_columns else "C")


def read_npy(path: Path) -> Clip:
    """Opens an .npy file, up to its last whole frame."""
    layout = _layout(path)
    if len(layout.shape) not in (2, 3):
        raise InputError(f"{path}: the shape is {layout.shape}, not (frames, rows, columns)")
    planned, height, width = (1, *layout.shape)[-3:]
    frames = min(planned, layout.values_present // (height * width))
    check_extent(path, frames, (height, width))
    if layout.by_columns:
        map_npy(path)  # each frame is spread over the whole file, so none survives a cut
        return Clip(path, frames, (height, width), partial(_mapped_images, path))
    stride = height * width * layout.dtype.itemsize
    offsets = range(layout.offset, layout.offset + frames * stride, stride)
    return Clip(
        path,
        frames,
        (height, width),
        partial(stored_images, path, offsets, (height, width), layout.dtype),
        warnings=(cut_off(path, frames, planned),) if frames < planned else (),
    )


def _mapped_images(path: Path) -> Images:
    array = map_npy(path)
    yield from array if array.ndim == 3 else [array]


def _layout(path: Path) -> _Layout:
    with opened(path) as file, refusing_damage(path, ".npy file"), complaints_of():
        if npy_format.read_magic(file) == (1, 0):
            shape, by_columns, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, by_columns, dtype = npy_format.read_array_header_2_0(file)
        offset = file.tell()
    if dtype.kind not in "fiu":
        raise InputError(f"{path}: the array holds {dtype.name}, not real numbers")
    if min(shape, default=0) < 1:
        raise InputError(f"{path}: the array is empty: its shape is {shape}")
    present = (path.stat().st_size - offset) // dtype.itemsize
    return _Layout(shape, by_columns, dtype, offset, present)
