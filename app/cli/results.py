"""The commands that give a run's results to people and to other tools."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..export.formats import FORMATS, format_of
from .options import Json, Run, option

app = typer.Typer()

Overwrite = Annotated[bool, option("Replace a file of that name.", None, "--overwrite")]


@app.command()
def summary(run: Run, json: Json = False) -> None:
    """A run's status, step results and events."""
    from .printing import print_summary

    print_summary(run, as_json=json)


@app.command()
def export(
    run: Run,
    format: Annotated[str | None, option("Default: as --out ends.", "|".join(FORMATS))] = None,
    out: Annotated[Path | None, option("The file (default: named after the run).", "PATH")] = None,
    steps: Annotated[bool, option("Only the table of step results.", None, "--steps")] = False,
    raw: Annotated[bool, option("Add the readings before calibration.", None, "--raw")] = False,
    channel: Annotated[list[str] | None, option("Only this channel; repeat it.", "NAME")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a run as one file for another program."""
    name = format_of(format, out)
    if steps and (raw or channel):
        raise InputError("--steps leaves the readings out, so --raw and --channel do not apply")
    from ..export.writing import export_run

    suffix = FORMATS[name].suffixes[0]
    out = out or _named_after(run, f"-steps{suffix}" if steps else suffix)
    export_run(
        run, out, name, steps_only=steps, raw=raw, channels=channel or (), overwrite=overwrite
    )
    _announce(out, as_json=json)


@app.command()
def report(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Several are compared.")],
    out: Annotated[Path | None, option("The page (default: named after the run).", "PATH")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a report as one HTML page, with its figures beside it."""
    from ..report.page import write_report

    out = out or (_named_after(runs[0], ".html") if len(runs) == 1 else Path("comparison.html"))
    _announce(write_report(runs, out, overwrite=overwrite), as_json=json)


def _named_after(run: Path, ending: str) -> Path:
    from ..record.reader import RunReader

    return Path(RunReader(run).folder.resolve().name + ending)


def _announce(out: Path, *, as_json: bool) -> None:
    from ..record.layout import to_json

    print(to_json({"out": str(out)}) if as_json else f"Wrote {out}")
