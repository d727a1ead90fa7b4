"""The commands that give a run's results to people and to other tools."""

import typer

from .options import Json, Run

app = typer.Typer()


@app.command()
def summary(run: Run, json: Json = False) -> None:
    """A run's status, step results and events."""
    from .printing import print_summary

    print_summary(run, as_json=json)
