"""Cuts a long text into blocks of rows, and marks where their cells end."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cells.grid import MAX_LINE, MAX_LINES_A_ROW, Grid, too_long

END_CHARS = 2**15
BLOCK_CHARS = 2**21
_QUOTE, _NEWLINE, _SPACE = b'"\n '
_PLAIN_WORDS = b"0123456789.,+-eE:/T \t\n"

Codes = NDArray[np.uint8]
Splitter = Callable[[list[str]], tuple[list[list[str]], Sequence[int]]]


class MarkedBlock(NamedTuple):
    """Some rows of a long text, with one separator between their cells."""

    text: bytes  # rows without quotes, each with a line break after it
    again: Callable[[], bytes]  # the same, so that it need not be kept
    separator: bytes
    lines: NDArray[np.intp]  # on which each row starts
    is_filled: NDArray[np.bool_] | None  # a row; None where the rows need a close look


def marked_blocks(grid: Grid, text: str, separator: str, split: Splitter) -> Iterator[MarkedBlock]:
    """The text in blocks. `split` serves for those that single characters cannot split."""
    line = 1
    for span, is_inner in _blocks(text):
        again = partial(_encoded, text, span)
        data = again()
        lengths = _line_lengths(data)
        if lengths.max() > MAX_LINE:
            raise too_long(grid.source, line + int(lengths.argmax()))
        lines = line + np.arange(len(lengths))
        mark = b"\0"
        if separator != " " and separator.isascii() and _QUOTE not in data:
            mark = separator.encode()
            is_filled = lengths > 0
        elif marked := _mark(data, separator):
            data = marked
            again = partial(bytes, marked)
            is_filled = _line_lengths(marked) > 0
        else:
            rows, starts = split(data.decode().split("\n")[:-1])
            data = "".join("\0".join(row) + "\n" for row in rows).encode()
            lines = line - 1 + np.array(starts)
            is_filled = None
        yield MarkedBlock(data, again, mark, lines, is_filled if is_inner else None)
        line += len(lengths)


def _encoded(text: str, span: slice) -> bytes:
    return text[span].encode("utf-8", "replace") + (b"\n" if span.stop is None else b"")


def _line_lengths(data: bytes) -> NDArray[np.intp]:
    return np.diff(np.flatnonzero(np.frombuffer(data, np.uint8) == _NEWLINE), prepend=-1) - 1


def _blocks(text: str) -> Iterator[tuple[slice, bool]]:
    """Each ends in a line break, and if it can, outside quotes. Those at the ends are short."""
    start = 0
    footer = len(text) - END_CHARS
    while start <= footer:
        aim = min(start + (BLOCK_CHARS if start else END_CHARS), footer)
        end = text.find("\n", aim) + 1
        if not end:
            break
        quotes = text.count('"', start, end) if text.find('"', start, end) >= 0 else 0
        for _ in range(MAX_LINES_A_ROW):
            further = text.find("\n", end) + 1
            if quotes % 2 == 0 or not further:
                break
            quotes += text.count('"', end, further)
            end = further
        yield slice(start, end), start > 0
        start = end
    yield slice(start, None), False


def _mark(data: bytes, separator: str) -> bytes | None:
    """With a zero byte between cells."""
    if separator == " ":
        return None if data.translate(None, _PLAIN_WORDS) else _mark_spaces(data)
    if separator == "\n" or not separator.isascii():
        return None
    return _mark_quoted(np.frombuffer(data, np.uint8), ord(separator))


def _mark_spaces(data: bytes) -> bytes | None:
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    codes = codes[(codes != _SPACE) | (np.roll(codes, -1) > _SPACE)]
    codes = codes[(codes != _SPACE) | (np.roll(codes, 1) > _SPACE)]
    widths = np.diff(np.flatnonzero(codes[codes <= _SPACE] == _NEWLINE), prepend=-1)
    return codes.tobytes().replace(b" ", b"\0") if widths.max() == widths[0] else None


def _mark_quoted(codes: Codes, separator: int) -> bytes | None:
    """None unless each pair of quotes encloses one whole cell on one line."""
    is_quote = codes == _QUOTE
    is_newline = codes == _NEWLINE
    inside = np.logical_xor.accumulate(is_quote)
    quotes = np.flatnonzero(is_quote)
    is_end = is_newline | (codes == separator)
    whole_cells = is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()
    if (inside & is_newline).any() or not whole_cells:
        return None
    return (codes * (inside | (codes != separator))).tobytes().translate(None, b'"')
