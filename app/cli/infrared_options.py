"""The options that say how to read infrared files."""

from typing import Annotated, Any

import typer

from .options import option, positive

Rate = Annotated[float | None, positive("Frames a second, if they have no clock.", "HZ")]
CountsTable = Annotated[str | None, option("Counts against temperature, as CSV.", "FILE")]
PixelUnit = Annotated[str | None, option("Of pixels with no unit.", "C|K|F|cK|dK|counts")]
Emissivity = Annotated[float | None, positive("Instead of a .seq file's own.", "E")]
Reflected = Annotated[float | None, option("Reflected temperature, likewise.", "C")]


def infrared_options(context: typer.Context) -> dict[str, Any]:
    """The fields of `InfraredOptions`, from a command that declares the five options above."""
    given = context.params
    same = {name: given[name] for name in ("counts_table", "pixel_unit", "emissivity")}
    return same | {"rate_hz": given["rate"], "reflected_c": given["reflected"]}
