"""Turns columns of text into numbers: decimal marks, missing readings and overload codes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ..cells.grid import quote
from ..cells.kinds import NUMBER, TEXT, Kinds, parse_number
from ..columns.roles import is_temperature
from ..model import Column, Floats
from .table import LogTable, TextColumn

_OVERLOAD = 1e30  # SCPI instruments send 9.9E+37
_NINES = [9999.0, 9999.9, 9999.99, 9999.999, 99999.0, 99999.9, 999999.0, 9999999.0, 99999999.0]
_CODES = [*_NINES, *(-code for code in _NINES), -999.0, -999.9, -999.99]
_TEMPERATURE_CODES = [*_CODES, 999.0, 999.9, 999.99, 3276.7, 8888.0, 32767.0, -127.0]
_MIN_CODE = min(map(abs, _TEMPERATURE_CODES))
_BRACKETED = re.compile(r" *\(\d+[.,][\d.,]+\) *")
_NOT_PLAIN = re.compile(r"[^-+0-9.,eE\n ]")
_GROUPED = {mark: re.compile(rf" *[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}} *") for mark in ".,"}


@dataclass(frozen=True)
class _Readings:
    """A column read with either decimal mark. NaN where a cell cannot be read with it."""

    field: TextColumn
    unit: str
    point: Floats
    comma: Floats

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        point = np.isnan(self.point)
        comma = np.isnan(self.comma)
        proofs = {"point": comma & ~point, "comma": point & ~comma}
        return {mark for mark, cells in proofs.items() if cells.any()}


def read_columns(table: LogTable, decimal: str | None) -> dict[str, Column]:
    """The numeric columns by name."""
    fields = [field for field in table.fields if _is_numeric(table, field)]
    fields = list(map(_with_whole_negatives, fields))
    readings = {field.name: _read(table, field) for field in fields if not field.bare}
    marks = set[str]().union(*(column.marks for column in readings.values()))
    bare = [field for field in fields if field.bare]
    proved = _bare_marks(table, bare, marks, decimal, alone=not readings)
    if proved is None:
        readings |= {field.name: _read(table, field) for field in bare}
    marks = marks.union(proved or (), *(column.marks for column in readings.values()))
    if table.grid.is_sheet:
        marks.discard("point")  # a cell that is a number says nothing about those typed as text
    columns = {}
    for field in fields:
        _warn_of_text(table, field)
        if column := readings.get(field.name):
            unit = column.unit
            values = _settle(table, column, marks, decimal)
        else:
            assert field.bare
            unit = field.unit
            values = field.bare.values
        columns[field.name] = Column(field.name, unit, values)
    return columns


def _with_whole_negatives(field: TextColumn) -> TextColumn:
    """A lone "(1)" is a label. Beside "(0.5)" it is a negative number in an accountant's form."""
    if field.bare or TEXT not in field.kinds or not any(map(_BRACKETED.fullmatch, field.cells)):
        return field
    cells = [re.sub(r"^ *\((\d+)\) *$", r"-\1", cell) for cell in field.cells]
    return replace(field, cells=cells, kinds=Kinds().of(cells))


def _bare_marks(
    table: LogTable, fields: list[TextColumn], others: set[str], decimal: str | None, *, alone: bool
) -> set[str] | None:
    """The marks that these columns prove, or None unless their values can stand as they are."""
    marks = {field.bare.mark for field in fields if field.bare and field.bare.mark}
    if not marks:
        return marks
    if len(marks | others | ({decimal} if decimal else set())) > 1:
        return None
    starts = (
        replace(field, cells=[*islice(field.cells, 200)], kinds=field.kinds[:200])
        for field in fields
    )
    is_usual = marks == {"point"} or table.grid.separator == ";"
    if decimal or (alone and is_usual) or others or any(_read(table, f).marks for f in starts):
        return marks
    unsure = [f for f in fields if not (is_usual or is_temperature(f.name, f.unit))]
    return None if unsure or not alone else marks


def _is_numeric(table: LogTable, field: TextColumn) -> bool:
    numbers = field.kinds.count(NUMBER)
    texts = field.kinds.count(TEXT)
    if field.holds_stamps:
        return False
    if is_temperature(field.name, field.unit) or (numbers and field.unit):
        return True
    if not numbers:  # a dead sensor stays, so that it can be named and shown as dead
        return field.named and not texts
    if numbers < texts and numbers > len(field.kinds) / 20:
        table.grid.warn(f"{quote(field.name)} is mostly text and is left out")
    return numbers >= texts


def _warn_of_text(table: LogTable, field: TextColumn) -> None:
    if TEXT in field.kinds:
        row = field.kinds.index(TEXT)
        cause = (
            f"{quote(field.cells[row])} in {quote(field.name)} is not a number: taken as missing"
        )
        table.grid.warn(cause, table.rows[row], field.kinds.count(TEXT))


def _read(table: LogTable, field: TextColumn) -> _Readings:
    rows = np.flatnonzero(np.frombuffer(field.kinds.encode(), "S1") == NUMBER.encode())
    cells = [cell for cell, kind in zip(field.cells, field.kinds, strict=True) if kind == NUMBER]
    point, comma = np.full((2, len(field.cells)), np.nan)
    unit = field.unit
    plain = _read_plain(cells)
    if plain is not None:
        point[rows], comma[rows] = plain
        return _Readings(field, unit, point, comma)
    numbers = {cell: parse_number(cell) for cell in set(cells)}
    for row, cell in zip(rows.tolist(), cells, strict=True):
        number = numbers[cell]
        if number is None:
            continue
        unit = unit or number.unit
        if number.unit not in ("", unit):
            cause = f"{quote(cell)} is not in {unit}, the unit of {quote(field.name)}"
            raise table.grid.fault(f"{cause}. Give the column one unit", table.rows[row])
        point[row] = np.nan if number.with_point is None else number.with_point
        comma[row] = np.nan if number.with_comma is None else number.with_comma
    return _Readings(field, unit, point, comma)


def _read_plain(cells: Sequence[str]) -> tuple[Floats, Floats] | None:
    """The quick way, for a column of bare numbers that proves its one decimal mark."""
    text = "\n".join(cells)
    mark = "," if "," in text else "."
    if not cells or _NOT_PLAIN.search(text) or (mark == "," and "." in text):
        return None
    try:
        values = np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
    except ValueError:
        return None
    if len(values) != len(cells):
        return None
    if mark not in text:
        return values, values
    other = np.full(len(values), np.nan)
    if all(mark not in cell or _GROUPED[mark].fullmatch(cell) for cell in cells):
        other = np.array(text.replace(mark, "").split("\n"), dtype=np.float64)
    return (values, other) if mark == "." else (other, values)


def _settle(
    table: LogTable, column: _Readings, file_marks: set[str], decimal: str | None
) -> Floats:
    """Decides cells such as 1,234, in which the mark could also group thousands."""
    point = column.point
    comma = column.comma
    field = column.field
    values = np.where(np.isnan(point), comma, point)
    is_open = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
    if table.grid.is_sheet:
        is_open &= abs(comma) < abs(point)
    if not is_open.any():
        return values
    row = int(np.argmax(is_open))
    written = "point" if abs(point[row]) < abs(comma[row]) else "comma"
    if decimal is None and is_temperature(field.name, column.unit):
        return np.where(is_open, np.where(abs(point) < abs(comma), point, comma), values)
    marks = {decimal} if decimal else column.marks or file_marks
    if not marks and (written == "point" or table.grid.separator == ";"):
        marks = {written}
    cell = f"{quote(field.cells[row])} in {quote(field.name)}"
    if len(marks) != 1:
        raise table.grid.fault(
            f"{cell} can be {point[row]:g} or {comma[row]:g}. "
            "Give --decimal point or --decimal comma",
            table.rows[row],
        )
    values = np.where(is_open, point if marks == {"point"} else comma, values)
    if decimal is None and marks != {written}:
        table.grid.warn(
            f"{cell} is read as {values[row]:g}. --decimal changes that", table.rows[row]
        )
    return values


def without_codes(table: LogTable, column: Column) -> Column:
    """Replaces the numbers that loggers write for an open or overloaded input by NaN."""
    values = column.values
    if max(np.fmax.reduce(values), -np.fmin.reduce(values)) < _MIN_CODE:
        return column
    bad = abs(values) >= _OVERLOAD
    codes = _CODES
    if is_temperature(column.name, column.unit):
        bad |= (values < -460.0) | (values > 1e4)
        codes = _TEMPERATURE_CODES
    is_code = abs(values) >= _MIN_CODE
    is_code[is_code] = np.isin(values[is_code], codes)
    ordinary = values[~is_code & ~bad] if is_code.any() else values
    for code in np.unique(values[is_code]):
        if not (abs(ordinary - code) < 0.1 * abs(code)).any():  # else the signal does get there
            bad |= values == code
    if not bad.any():
        return column
    row = int(np.argmax(bad))
    cause = f"{values[row]:g} in {quote(column.name)} marks an overload or an open input"
    table.grid.warn(f"{cause}: taken as missing", table.rows[row], int(bad.sum()))
    return Column(column.name, column.unit, np.where(bad, np.nan, values))
