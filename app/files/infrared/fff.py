"""FLIR .fff frames, and .seq files, which are such frames end to end."""

import math
import struct
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...errors import InputError
from ..text import opened
from .clip import CELSIUS, Clip, Images, InfraredOptions, check_extent, cut_off, stored_images
from .radiometry import Radiometry, celsius_table

_PIXELS = 1
_CAMERA = 32
_CAMERA_BYTES = 910
_MAX_RECORDS = 256
_UNCOMPRESSED = (1, 2)


class _Frame(NamedTuple):
    pixels_at: int
    dtype: str
    shape: tuple[int, int]
    camera: Radiometry
    utc_s: float
    utc_offset_s: float
    end: int


class _DamageError(Exception):
    pass


def read_fff(path: Path, options: InfraredOptions) -> Clip:
    """Opens a .fff or .seq file, up to its first damaged frame."""
    frames = list[_Frame]()
    warnings = ()
    with opened(path) as file:
        start = 0
        size = path.stat().st_size
        while start < size:
            try:
                frame = _read_frame(file, start, size, options)
                if frames and frame.shape != frames[0].shape:
                    raise _DamageError("the frames change size")
            except _DamageError as error:
                if not frames:
                    raise InputError(f"{path}: {error}") from None
                warnings = (f"{cut_off(path, len(frames))}: {error}",)
                break
            if frames and frame.camera == frames[-1].camera:
                frame = frame._replace(camera=frames[-1].camera)  # shared, to save memory
            frames.append(frame)
            check_extent(path, len(frames), frame.shape)
            start = frame.end
    first = frames[0]
    if not np.isfinite(celsius_table(first.camera)).any():
        raise InputError(f"{path}: the camera's calibration is missing or damaged")
    utc_s = np.array([frame.utc_s for frame in frames])
    return Clip(
        path,
        len(frames),
        first.shape,
        partial(_images, path, frames),
        CELSIUS,
        utc_s + first.utc_offset_s if utc_s.any() else None,
        dated=True,
        utc_offset_s=first.utc_offset_s,
        radiometric=True,
        warnings=warnings,
    )


def _images(path: Path, frames: list[_Frame]) -> Images:
    for frame in frames:
        for counts in stored_images(path, [frame.pixels_at], frame.shape, frame.dtype):
            yield celsius_table(frame.camera).take(counts)


def _read_frame(file: BinaryIO, start: int, size: int, options: InfraredOptions) -> _Frame:
    """The marker also turns up among pixels, so only the directory tells where a frame ends."""

    def read(offset: int, count: int) -> bytes:
        if start + offset + count > size:
            raise _DamageError("the file ends inside a frame")
        file.seek(start + offset)
        return file.read(count)

    header = read(0, 64)
    order = "<" if 100 <= struct.unpack_from("<I", header, 20)[0] < 200 else ">"
    version, directory, entries = struct.unpack_from(f"{order}3I", header, 20)
    if header[:4] != b"FFF\0" or not 100 <= version < 200 or entries > _MAX_RECORDS:
        raise _DamageError("a frame's header is damaged")
    listed = struct.iter_unpack(f"{order}2H8x2I12x", read(directory, 32 * entries))
    used = [entry for entry in listed if entry[0]]
    records = {kind: (form, at, length) for kind, form, at, length in reversed(used)}
    if not {_PIXELS, _CAMERA} <= records.keys() or records[_CAMERA][2] < _CAMERA_BYTES:
        raise _DamageError("a frame lacks its pixels or the camera's calibration")
    end = max(64, directory + 32 * entries, *(at + length for *_, at, length in used))
    read(end, 0)
    form, pixels_at, length = records[_PIXELS]
    if form not in _UNCOMPRESSED:
        raise _DamageError("the pixels are compressed, as in a .csq. Save the recording as .seq")
    pixels = read(pixels_at, 6)
    width, height = struct.unpack_from(f"{_order(pixels)}2H", pixels, 2)
    if not 0 <= length - 32 - 2 * width * height < 2 * min(width, height) + 32:
        raise _DamageError(f"a frame's length does not fit {width} × {height} pixels")
    camera = read(records[_CAMERA][1], _CAMERA_BYTES)
    seconds, milliseconds, behind_min = struct.unpack_from(f"{_order(camera)}2Ih", camera, 900)
    return _Frame(
        start + pixels_at + 32,
        f"{_order(pixels)}u2",
        (height, width),
        _radiometry(camera, options),
        seconds + (milliseconds & 0xFFFF) / 1000,
        -60.0 * behind_min if abs(behind_min) < 24 * 60 else 0.0,
        start + end,
    )


def _order(record: bytes) -> str:
    """Each record has a byte order of its own, and starts with a small number in it."""
    return "<" if record[0] else ">"


def _radiometry(record: bytes, options: InfraredOptions) -> Radiometry:
    order = _order(record)
    scene = struct.unpack_from(f"{order}6f4xf", record, 32)
    planck = struct.unpack_from(f"{order}3f", record, 88)
    planck += struct.unpack_from(f"{order}if", record, 776)
    camera = Radiometry._make((*scene, *planck, struct.unpack_from(f"{order}5f", record, 112)))
    if options.emissivity is not None:
        camera = camera._replace(emissivity=options.emissivity)
    if options.reflected_c is not None:
        camera = camera._replace(reflected_k=options.reflected_c + 273.15)
    if not (0 < camera.emissivity <= 1 and all(map(math.isfinite, (*scene, *planck)))):
        raise _DamageError("the camera's calibration is missing or damaged")
    return camera
