"""The `inspect` command."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .infrared_options import CountsTable, Emissivity, PixelUnit, Rate, Reflected, infrared_options
from .options import (
    DateOrder,
    Decimal,
    Encoding,
    Interval,
    Json,
    Sheet,
    Time,
    TimeUnit,
    read_options,
)

app = typer.Typer()

_ROLES = ("evaporator", "condenser", "power", "voltage", "current", "temperatures", "pressures")


@app.command()
def inspect(
    context: typer.Context,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Logs or infrared files.")],
    json: Json = False,
    time: Time = None,
    time_unit: TimeUnit = None,
    interval: Interval = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    rate: Rate = None,
    counts_table: CountsTable = None,
    pixel_unit: PixelUnit = None,
    emissivity: Emissivity = None,
    reflected: Reflected = None,
) -> None:
    """Show how a log or an infrared recording is read."""
    from ..files import ReadOptions
    from ..files.infrared import InfraredOptions
    from ..files.inputs import read_inputs
    from ..files.outline import outline
    from ..record.finding import holds_run
    from ..record.layout import to_json

    paths = [Path(name) for name in files]
    if run := next(filter(holds_run, paths), None):
        raise InputError(f'{run}: this is a run. "heatbench summary" describes it')
    options = ReadOptions(**read_options(context)), InfraredOptions(**infrared_options(context))
    found = outline(read_inputs(paths, *options))
    if json:
        print(to_json(found, indent=2))
    else:
        _print_outline(found)


def _print_outline(found: dict[str, Any]) -> None:
    from ..results.outline import frames_in_words, rows_in_words
    from ..results.words import printable

    if "channels" in found:
        print(rows_in_words(found))
        _print_channels(found)
    if "frames" in (frames := found.get("infrared", found)):
        print(frames_in_words(frames))
        mean, low, high = (_number(frames[f"first_frame_{key}"]) for key in ("mean", "min", "max"))
        print(f"First frame: mean {mean} {frames['unit']}, from {low} to {high}")
    for warning in found["warnings"]:
        print(f"Warning: {printable(warning)}")


def _print_channels(found: dict[str, Any]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    from ..results.words import printable

    roles = {}
    for role in reversed(_ROLES):
        names = found["roles"][role] or ()
        roles |= dict.fromkeys([names] if isinstance(names, str) else names, role.removesuffix("s"))
    words = (Column(heading, overflow="fold") for heading in ("column", "unit", "role"))
    figures = (Column(heading, justify="right") for heading in ("readings", "mean", "min", "max"))
    table = Table(*words, *figures, box=box.SIMPLE_HEAD)
    for name, each in found["channels"].items():
        numbers = (_number(each[key]) for key in ("mean", "min", "max"))
        unit = printable(each["unit"] or "")
        table.add_row(printable(name), unit, roles.get(name, ""), f"{each['count']:,}", *numbers)
    Console(markup=False, emoji=False, width=None if sys.stdout.isatty() else 160).print(table)


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.6g}"
