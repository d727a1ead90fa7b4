"""Tells infrared files from logs by their content, and opens them as one recording."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..model import DAY_S, as_datetime
from ..text import read_start
from .clip import Clip, InfraredOptions, check_extent
from .fff import read_fff
from .footage import Footage
from .npy import read_npy
from .pixels import in_celsius
from .ptw import read_ptw
from .text_frames import is_text_frame, read_text_frame
from .tiff import read_tiff
from .timing import frame_clock, in_order

DEFAULTS = InfraredOptions()
_STARTS = {b"CED": ".ptw", b"FFF\0": ".seq", b"\x93NUMPY": ".npy"} | dict.fromkeys(
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), ".tif"
)
_BINARY = (".ptw", ".ptm", ".seq", ".fff", ".csq", ".tif", ".tiff", ".npy")
_CLOSED = (".ats", ".sfmov", ".irb", ".ravi", ".is2", ".hcc")
_TEXT = (".csv", ".txt", ".tsv", ".asc", ".dat")


def split_infrared(
    paths: Sequence[Path], *, text_is_log: bool = False
) -> tuple[list[Path], list[Path]]:
    """The infrared files and folders of frames among `paths`, and the rest."""
    series: dict[tuple[Path, str], bool] = {}

    def is_infrared(path: Path) -> bool:
        if path.is_dir() or _kind(path) or path.suffix.lower() in _BINARY + _CLOSED:
            return True
        # Thousands of numbered frames need not each be looked into.
        key = (path.parent, _series(path))
        series[key] = series.get(key) or (not text_is_log and is_text_frame(path))
        return series[key]

    found = {path: is_infrared(path) for path in sorted(paths, key=_by_number)}
    return [path for path in paths if found[path]], [path for path in paths if not found[path]]


def open_footage(paths: Sequence[Path], options: InfraredOptions = DEFAULTS) -> Footage:
    """Opens files of one format, or folders of them, as one recording. Reads only headers."""
    files = sorted((file for path in paths for file in _files_in(path)), key=_by_number)
    if len({file.resolve() for file in files}) < len(files):
        raise InputError(f"{files[0]}: a file of this recording is given twice")
    clips, warnings = _read_clips(files, options)
    clips, about_unit = in_celsius(in_order(clips), options)
    clock_s, about_time = frame_clock(clips, options.rate_hz)
    first = clips[0]
    frames = sum(clip.frames for clip in clips)
    check_extent(first.path, frames)
    warnings += [*(text for clip in clips for text in clip.warnings), *about_unit, *about_time]
    if clock_s is None:
        rate_hz = options.rate_hz or first.rate_hz or (1.0 if frames == 1 else None)
        time_s = np.arange(frames, dtype=np.float64) / rate_hz if rate_hz else None
        return Footage(tuple(clips), time_s, None, None, tuple(warnings + _missing_numbers(clips)))
    start = as_datetime(round(float(clock_s[0]), 6), first.utc_offset_s) if first.dated else None
    time_s = np.round(clock_s - clock_s[0], 6 if first.dated else 9)
    return Footage(tuple(clips), time_s, start, float(clock_s[0] % DAY_S), tuple(warnings))


def _kind(path: Path) -> str | None:
    start = read_start(path, 8)
    return next((kind for mark, kind in _STARTS.items() if start.startswith(mark)), None)


def _series(path: Path) -> str:
    return re.sub(r"\d+", "#", path.name.casefold())


def _by_number(path: Path) -> list[str | int]:
    """frame9 comes before frame10."""
    parts = re.split(r"([0-9]{1,30})", str(path).casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def _files_in(path: Path) -> list[Path]:
    """Of a folder, the largest series of files that are named alike."""
    if not path.is_dir():
        return [path]
    series: dict[str, list[Path]] = {}
    for file in sorted(path.glob("[!.~]*")):
        if file.suffix.lower() in _BINARY + _TEXT:
            series.setdefault(_series(file), []).append(file)
    binary = [files for files in series.values() if files[0].suffix.lower() in _BINARY]
    text = [files for files in series.values() if files not in binary and is_text_frame(files[0])]
    if not binary + text:
        raise InputError(f"{path}: this folder holds no run and no infrared frames")
    if len(binary + text) > 1:
        names = " and ".join(files[0].name for files in (binary + text)[:2])
        raise InputError(f"{path}: this folder holds several recordings, such as {names}")
    return (binary + text)[0]


def _read_clips(files: list[Path], options: InfraredOptions) -> tuple[list[Clip], list[str]]:
    """Of a series of single frames, the last may have been cut off."""
    clips = [_read_clip(files[0], options, None)]
    for file in files[1:]:
        is_last_frame = file == files[-1] and clips[-1].frames == 1
        try:
            clip = _read_clip(file, options, clips[0])
            if is_last_frame:
                clip.first_image()
        except InputError as error:
            if not is_last_frame:
                raise
            return clips, [f"{error}. This last frame is left out"]
        if clip.shape != clips[0].shape:
            raise InputError(f"{file} and {files[0]} have frames of different sizes")
        clips.append(clip)
    return clips, []


def _read_clip(path: Path, options: InfraredOptions, like: Clip | None) -> Clip:
    kind = _kind(path)
    suffix = path.suffix.lower()
    if kind == ".seq":
        return read_fff(path, options)
    if kind:
        return {".ptw": read_ptw, ".npy": read_npy, ".tif": read_tiff}[kind](path)
    if suffix in _CLOSED:
        raise InputError(f"{path}: {suffix} is a closed format. Export it as .seq, TIFF or CSV")
    if suffix in _BINARY:
        raise InputError(f"{path}: the file is empty or damaged: it does not start like a {suffix}")
    return read_text_frame(path, like)


def _missing_numbers(clips: list[Clip]) -> list[str]:
    """Without a clock, a frame that is missing shifts all the later ones."""
    numbers = [re.findall(r"[0-9]{1,15}", clip.path.stem)[-1:] for clip in clips]
    if len(clips) < 3 or not all(numbers) or any(clip.frames > 1 for clip in clips):
        return []
    steps = np.diff([int(found[0]) for found in numbers])
    odd = np.flatnonzero(steps != steps.min())
    if not len(odd):
        return []
    return [f"{clips[odd[0] + 1].path}: the numbering jumps, but the frames are spaced evenly"]
