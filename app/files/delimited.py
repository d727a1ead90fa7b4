"""Finds the separator of a text file and splits it into cells."""

import csv
import re
from collections import Counter

from .cells import TEXT, Kinds, count_values, data_score
from .grid import Grid, check_size

SPACES = " "
_NO_SEPARATOR = "\n"
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # a tie goes to the first
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
# A word takes a unit in brackets or an AM or PM with it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]{1,20}[)\]]| [AP]M\b)?)')
_MOST_LINES_A_ROW = 10
_LONGEST_LINE = 100_000


def split_text(source: str, text: str) -> Grid:
    check_size(source, text.count("\n"), 0, 0)
    lines = text.replace("\x00", "\ufffd").split("\n")
    grid = Grid(source, [], range(1, len(lines) + 1), _NO_SEPARATOR, bool(lines[-1].strip()))
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        cause = f"too long for a row of a log: the limit is {_LONGEST_LINE:,} characters"
        raise grid.fault(cause, lines.index(longest))
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(lines)
    grid.separator = separator
    if separator != SPACES:
        check_size(source, 0, 0, text.count(separator))
    if separator == SPACES:
        grid.rows = _split_at_spaces(lines)
    elif '"' not in text:
        grid.rows = [line.split(separator) for line in lines]
    else:
        grid.rows, grid.lines = _split_quoted(lines, separator)
    width = max(map(len, grid.rows))
    check_size(source, 0, width, width * len(grid.rows))
    return grid


def _find_separator(lines: list[str]) -> str:
    """The one that turns most of the text into numbers and times."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: len(filled) // 100 + 1]]
    kinds = Kinds()
    has_one_name = kinds.of(filled[:1]) == TEXT and "," not in filled[0]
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
    rows, starts, n = [], [], 0
    while n < len(lines):
        row, used = _split_line(lines[n], separator), 1
        if lines[n].count('"') % 2 and separator != _NO_SEPARATOR:
            joined = ""
            for count, line in enumerate(lines[n : n + _MOST_LINES_A_ROW], start=1):
                joined += line + " "
                if joined.count('"') % 2 == 0:
                    if (whole := _split_strictly(joined[:-1], separator)) is not None:
                        row, used = whole, count
                    break
        rows.append(row)
        starts.append(n + 1)
        n += used
    return rows, starts


def _split_strictly(line: str, separator: str) -> list[str] | None:
    """None unless the quotes enclose whole cells, unlike the inch marks in 1/4" and 3/8"."""
    cell = rf'(?: *"(?:[^"]|"")*+"|[^"{re.escape(separator)}]*+)'
    if len(line) > _LONGEST_LINE or not re.fullmatch(
        f"{cell}(?:{re.escape(separator)}{cell})*+", line
    ):
        return None
    return _split_line(line, separator)
