"""Frames exported as text: one file each, with a line for each row of pixels."""

import re
import unicodedata
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..cells.grid import quote
from ..cells.kinds import EMPTY, MISSING, NUMBER, STAMP, TEXT, Kinds
from ..model import Floats
from ..text import decode, read_start, read_text
from .clip import Clip, Images, check_extent
from .remarks import read_remarks

_START_BYTES = 4096
_SNIFFED_BYTES = 300_000
_MIN_WIDTH = 3
_QUOTED = re.compile(r'"([^"\n]*)"')
_LABEL = re.compile(r"^ *frame ?\d+ *(?=[,;\t])", re.IGNORECASE | re.MULTILINE)


class _Matrix(NamedTuple):
    pixels: Floats
    above: list[str]  # the kinds of cell in the lines before the pixels, settings aside


def read_text_frame(path: Path, like: Clip | None) -> Clip:
    """Opens one frame. With `like`, it is taken to be of that size, and is read only later."""
    remarks = read_remarks(decode(path, read_start(path, _START_BYTES), None)[0])
    height, width = like.shape if like else _matrix(path, read_text(path)).pixels.shape
    check_extent(path, 1, (height, width))
    clock_s = None if remarks.clock_s is None else np.array([remarks.clock_s])
    images = partial(_images, path, (height, width))
    return Clip(path, 1, (height, width), images, remarks.unit, clock_s, remarks.dated)


def is_text_frame(path: Path) -> bool:
    """Whether a file holds only pixels. A log names its columns, or has a time in the first."""
    try:
        data = read_start(path, _SNIFFED_BYTES)
        text = decode(path, data, None)[0]
        lines = text.split("\n")[: -1 if len(data) == _SNIFFED_BYTES else None][:200]
        pixels, above = _matrix(path, "\n".join(lines), sniffing=True)
    except InputError:
        return False
    height, width = pixels.shape
    if height < 2 or any(STAMP in row[:2] and row.count(NUMBER) > 1 for row in above):
        return False
    if any(row.count(TEXT) + row.count(NUMBER) > width / 2 for row in above):
        return False
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(abs(np.diff(pixels, axis=1))).mean(axis=0)
        return not ((np.diff(pixels[:, 0]) >= 0).all() and steps[0] > 2 * steps[1:].max())


def _images(path: Path, shape: tuple[int, int]) -> Images:
    pixels = _matrix(path, read_text(path)).pixels
    if pixels.shape != shape:
        sizes = [f"{width} × {height}" for height, width in (pixels.shape, shape)]
        raise InputError(f"{path}: this frame has {sizes[0]} pixels, and the first has {sizes[1]}")
    yield pixels


def _matrix(path: Path, text: str, *, sniffing: bool = False) -> _Matrix:
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\0", "\ufffd")
    plain = _QUOTED.sub(lambda cell: cell[1].replace(",", "."), plain)
    lines = _LABEL.sub("", plain).split("\n")
    filled = [n for n, line in enumerate(lines) if line.strip(" ,;\t")]
    while filled and not re.search(r"(?i)\d|nan", lines[filled[-1]]):
        filled.pop()  # a footer
    late = lines[filled[-2:][0]].strip() if filled else ""
    separator = next((mark for mark in ";\t" if mark in late), None)
    if separator is None and "," in late and not re.search(r"\d +[-+\d]", late):
        separator = ","
    rows = {
        n: (lines[n] if separator == "," else lines[n].replace(",", ".")).split(separator)
        for n in filled
    }
    width = Counter(map(len, list(rows.values())[-20:])).most_common(1)[0][0] if rows else 0
    judge = Kinds()
    above = list[str]()
    for first in filled:
        kinds = judge.of(rows[first])
        if not kinds.strip(NUMBER + MISSING + EMPTY) and kinds.count(NUMBER) > width / 2:
            break
        is_setting = "=" in lines[first] or "".join(rows[first][:1]).strip().endswith(":")
        above += [] if is_setting else [kinds]
    else:
        raise InputError(f"{path}: there are no rows of pixels in this file")
    body = {n: row for n, row in rows.items() if n >= first and (not sniffing or len(row) == width)}
    pixels = _without_margins(_numbers(path, body, width, judge))
    if pixels.shape[1] < _MIN_WIDTH or not len(pixels):
        raise InputError(f"{path}: there are no rows of pixels in this file")
    if not sniffing and len(_LABEL.findall(text)) > 1:
        raise InputError(f"{path}: this file holds several frames. Export a file for each frame")
    return _Matrix(pixels, above)


def _numbers(path: Path, rows: dict[int, list[str]], width: int, judge: Kinds) -> Floats:
    pixels = np.empty((len(rows), width))
    for out, (n, row) in zip(pixels, rows.items(), strict=True):
        if len(row) != width:
            raise InputError(f"{path}, line {n + 1}: {len(row)} cells, where others have {width}")
        try:
            out[:] = [cell or "nan" for cell in row] if "" in (row[0], row[-1]) else row
        except ValueError:
            for column, (cell, kind) in enumerate(zip(row, judge.of(row), strict=True)):
                try:
                    out[column] = np.nan if kind in (EMPTY, MISSING) else cell
                except ValueError:
                    cause = f"{quote(cell)} is not a pixel's value"
                    raise InputError(f"{path}, line {n + 1}: {cause}") from None
    return pixels


def _without_margins(pixels: Floats) -> Floats:
    """Leaves out what a separator at either end of the lines adds, and row and column numbers."""

    def counts(values: Floats) -> bool:
        start = values[0] if len(values) > 1 else np.nan
        return start in (0, 1) and np.array_equal(values, start + np.arange(len(values)))

    if not pixels.size:
        return pixels
    if np.isnan(pixels[:, -1]).all():
        pixels = pixels[:, :-1]
    if pixels.size and counts(pixels[0, 1:]) and counts(pixels[1:, 0]):
        return pixels[1:, 1:]
    if pixels.size and np.isnan(pixels[:, 0]).all():
        pixels = pixels[:, 1:]
    has_column_numbers = counts(pixels[0]) and not np.isin(pixels[1:2, :1], (0, 1)).any()
    return pixels[1:] if has_column_numbers else pixels
