"""The `heatbench` command, put together from its families of subcommands."""

from typing import Annotated

import typer

from . import (
    calibrate,
    flux,
    inspection,
    instruments,
    replay,
    results,
    runs,
    sessions,
    set_up,
    steady,
)
from .options import option

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for family in (runs, replay, results, inspection, steady, flux, set_up, instruments, calibrate):
    app.add_typer(family.app)


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, option("Print the version.", None, "--version")] = False,
) -> None:
    """Runs heat-pipe test benches. With no command, opens the start window."""
    if version:
        from importlib.metadata import version as installed

        print(f"heatbench {installed('heatbench')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        raise typer.Exit(sessions.start_window())
