"""A run's steps, events and descriptions as Arrow tables. A column's unit is in its metadata."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..record.contents import RunSnapshot
from ..results.step import StepResult

Row = Mapping[str, Any]

_STEPS_BEGIN_WITH = {
    "number": pa.int64(),
    "load_w": pa.float64(),
    "resistance_k_per_w": pa.float64(),
    "resistance_uncertainty_k_per_w": pa.float64(),
    "settled": pa.bool_(),
    "mode": pa.string(),
    "flow": pa.string(),
    "start_s": pa.float64(),
    "end_s": pa.float64(),
    "steady_at_s": pa.float64(),
}
_RESULT_UNITS = {each.key: each.unit for each in StepResult.declared()}
_RESULT_UNITS |= {each.uncertainty_key: each.unit for each in StepResult.quantities()}


def field(name: str, kind: pa.DataType, unit: str = "") -> pa.Field:
    """A column with its unit."""
    return pa.field(name, kind, metadata={"unit": unit} if unit else None)


def unit_of(column: pa.Field) -> str:
    """Empty if it has none."""
    return (column.metadata or {}).get(b"unit", b"").decode()


def heading_of(column: pa.Field) -> str:
    """Its name, with its unit unless it is a key of the results, whose name ends in that."""
    unit = unit_of(column)
    return f"{column.name} [{unit}]" if unit and column.name not in _RESULT_UNITS else column.name


def date_field(run: RunSnapshot, name: str) -> pa.Field:
    """A column of dates, in UTC if the run knows its time zone."""
    return field(name, pa.timestamp("us", "UTC" if run.date_name == "time_utc" else None))


def flatten(nested: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """`{"means": {"T1": 20}}` gives `("means.T1", 20)`. A list of plain values stays whole."""
    for key, value in nested.items():
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            value = {str(number): each for number, each in enumerate(value, start=1)}
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def as_text(value: Any) -> str:
    """Anything but text is written as JSON. A file's name may hold what UTF-8 cannot."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode("utf-8", "replace").decode()


def steps_table(run: RunSnapshot) -> pa.Table:
    """Every key of every step's result, and on each row where it came from."""
    rows = [_step_row(step) | run.provenance() for step in run.steps]
    units = _RESULT_UNITS | {f"means.{name}": unit for name, unit in run.units.items()}
    units |= {f"setpoints.{name}": run.rig.output_unit(name) for name in run.rig.settables}
    return _dated(run, _table(rows, _STEPS_BEGIN_WITH, units), "start_s", "end_s")


def _step_row(step: StepResult) -> dict[str, Any]:
    """All cautions share one cell, so that a spreadsheet can be filtered by it."""
    cautions = "; ".join(f"{each['kind']}: {each['text']}" for each in step.cautions)
    return dict(flatten(step.data | {StepResult.cautions.key: cautions}))


def events_table(run: RunSnapshot) -> pa.Table:
    """A row for each event."""
    kinds = {"time_s": pa.float64(), "kind": pa.string(), "text": pa.string()}
    return _dated(run, _table([event._asdict() for event in run.events], kinds), "time_s")


def side_tables(run: RunSnapshot) -> dict[str, pa.Table]:
    """All that goes with the readings."""
    text = pa.string()
    number = pa.float64()
    gaps = {"source": text, "start_s": number, "end_s": number, "cause": text}
    commands = {"time_s": number, "device": text, "action": text, "value": number}
    sent = [dict(zip(commands, row, strict=True)) for row in run.reader.commands()]
    return {
        "steps": steps_table(run),
        "events": events_table(run),
        "channels": _table([describe_channel(run, name) for name in run.places], {"name": text}),
        "gaps": _table(run.gaps, gaps),
        "commands": _table(sent, commands),
    }


def describe_channel(run: RunSnapshot, name: str) -> dict[str, Any]:
    """A channel's unit, role, source and stated errors."""
    stream, index = run.places[name]
    signal = run.rig.signals[name]
    measured = stream.kind == "device"
    return {
        "name": name,
        "unit": run.units[name],
        "role": signal.role,
        "device": stream.source if measured else None,
        "formula": None if measured else run.rig.derived[name].formula,
        "calibration": list(stream.columns[index].calibration) if measured else None,
        "uncertainty": signal.uncertainty,
        "uncertainty_percent": signal.uncertainty_percent,
    }


def _table(
    rows: Sequence[Row], first: Mapping[str, pa.DataType], units: Mapping[str, str] | None = None
) -> pa.Table:
    """The columns of `first` are there even in a table without rows."""
    keys = dict.fromkeys([*first, *(key for row in rows for key in row)])
    columns = {key: _column([row.get(key) for row in rows], first.get(key)) for key in keys}
    fields = [
        field(as_text(key), column.type, (units or {}).get(key, ""))
        for key, column in columns.items()
    ]
    return pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))


def _column(values: list[Any], kind: pa.DataType | None) -> pa.Array:
    if kind is None:
        found = {type(value) for value in values if value is not None}
        if found == {bool}:
            kind = pa.bool_()
        elif found == {int} and all(abs(value or 0) < 2**63 for value in values):
            kind = pa.int64()
        else:
            kind = pa.float64() if found <= {int, float} and found != {int} else pa.string()
    if kind == pa.string():
        values = [None if value is None else as_text(value) for value in values]
    return pa.array(values, kind)


def _dated(run: RunSnapshot, table: pa.Table, *keys: str) -> pa.Table:
    """Puts `start_utc` after `start_s`."""
    for key in keys if run.origin else ():
        column = date_field(run, key.removesuffix("_s") + run.date_name.removeprefix("time"))
        dates = pa.array(run.dates(np.asarray(table[key])), column.type)
        table = table.add_column(table.column_names.index(key) + 1, column, dates)
    return table
