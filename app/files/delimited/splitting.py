"""Finds the separator of a text file and splits it into cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

from ..cells.grid import MAX_LINE, MAX_LINES_A_ROW, Grid, check_size, too_long
from ..cells.kinds import TEXT, Kinds, count_values, data_score
from .blocks import marked_blocks

BULK_FROM_CHARS = 1_000_000
SPACES = " "
_NO_SEPARATOR = "\n"
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # a tie goes to the first
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
# A word takes a unit in brackets or an AM or PM with it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]{1,20}[)\]]| [AP]M\b)?)')
_FILLED_LINE = re.compile(r"^[^\S\n]*+\S.{0,2000}", re.MULTILINE)
_SAMPLED_LINES = 100


def split_text(source: str, text: str) -> Grid:
    """The text's rows and cells, at the separator that it declares or that fits best."""
    text = text.replace("\x00", "\ufffd")
    first = text[:100].partition("\n")[0]
    if declared := _DECLARED.fullmatch(first):
        text = text[len(first) :]
    sample = _sample(text)
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(sample)
    open_ended = bool(text[text.rfind("\n") + 1 :].strip())
    if len(text) < BULK_FROM_CHARS:
        lines = text.split("\n")
        longest = max(lines, key=len)
        if len(longest) > MAX_LINE:
            raise too_long(source, lines.index(longest) + 1)
        grid = Grid(source, *_split_lines(separator, lines), separator, open_ended)
        width = max(map(len, grid.rows))
        check_size(source, 0, width, width * len(grid.rows))
        return grid
    if not any(count_values(Kinds().of(_split_line(line, separator))) for line in sample):
        first_line = text[: MAX_LINE + 1].partition("\n")[0]
        if len(first_line) > MAX_LINE:
            raise too_long(source, 1)
        return Grid(source, [[first_line]], [1], separator)  # not worth splitting
    from .bulk import BulkGrid

    breaks = text.count("\n")
    check_size(source, breaks, 0, 0)
    grid = BulkGrid(source, [], [], separator, open_ended)
    grid.fill(marked_blocks(grid, text, separator, partial(_split_lines, separator)), breaks + 1)
    return grid


def _split_lines(separator: str, lines: list[str]) -> tuple[list[list[str]], Sequence[int]]:
    """The rows, and the line on which each starts."""
    if separator == SPACES:
        return _split_at_spaces(lines), range(1, len(lines) + 1)
    if any('"' in line for line in lines):
        return _split_quoted(lines, separator)
    return [line.split(separator) for line in lines], range(1, len(lines) + 1)


def _sample(text: str) -> list[str]:
    """The starts of some lines from all over the text, the first among them."""
    lines = []
    at = 0
    while found := _FILLED_LINE.search(text, at):
        lines.append(found[0])
        at = text.find("\n", max(found.end(), found.start() + len(text) // _SAMPLED_LINES))
        if at < 0:
            break
    return lines


def _find_separator(sample: list[str]) -> str:
    """The one that turns most of the text into numbers and times."""
    kinds = Kinds()
    has_one_name = kinds.of(sample[:1]) == TEXT and "," not in sample[0]
    if has_one_name and all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?\s*", line) for line in sample[1:]):
        return _NO_SEPARATOR  # one column with decimal commas

    def score(separator: str) -> float:
        rows = [_split_line(line, separator) for line in sample]
        total = sum(data_score(kinds.of(row)) for row in rows if len(row) > 1)
        return total / 2 if separator == SPACES else total  # dates have spaces in them too

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    unsplit = count_values(kinds.of(sample))
    return best if scores[best] > unsplit / 2 else _NO_SEPARATOR


def _split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if '"' not in line or separator == _NO_SEPARATOR:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _split_at_spaces(lines: list[str]) -> list[list[str]]:
    rows = [_split_line(line, SPACES) for line in lines]
    width = Counter(len(row) for row in rows if row).most_common(1)
    for n, row in enumerate(rows):
        if row[:1] == ["#"]:
            del row[0]
        # Names may have single spaces in them where wider gaps part the columns.
        if width and len(row) > width[0][0]:
            cells = re.split(r"\s{2,}|\t", lines[n].lstrip("# ").strip())
            rows[n] = cells if len(cells) == width[0][0] else row
    return rows


def _split_quoted(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """A quoted cell may span a few lines. A stray quote must not swallow the rows after it."""
    rows = []
    starts = []
    n = 0
    while n < len(lines):
        row = _split_line(lines[n], separator)
        used = 1
        if lines[n].count('"') % 2 and separator != _NO_SEPARATOR:
            joined = ""
            for count, line in enumerate(lines[n : n + MAX_LINES_A_ROW], start=1):
                joined += line + " "
                if joined.count('"') % 2 == 0:
                    whole = _split_strictly(joined[:-1], separator)
                    if whole is not None:
                        row = whole
                        used = count
                    break
        rows.append(row)
        starts.append(n + 1)
        n += used
    return rows, starts


def _split_strictly(line: str, separator: str) -> list[str] | None:
    """None unless the quotes enclose whole cells, unlike the inch marks in 1/4" and 3/8"."""
    cell = rf'(?: *"(?:[^"]|"")*+"|[^"{re.escape(separator)}]*+)'
    row = f"{cell}(?:{re.escape(separator)}{cell})*+"
    if len(line) > MAX_LINE or not re.fullmatch(row, line):
        return None
    return _split_line(line, separator)
