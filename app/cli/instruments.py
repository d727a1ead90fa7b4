"""The commands that try a rig's instruments, and that stand in for them."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Json, RigName, Seed, Simulate, option, positive

app = typer.Typer()

_FAULT_HELP = "stall, garble, late, drop or overload, from second A to second B; repeat it."


@app.command()
def check(
    rig: RigName,
    plan: Annotated[str | None, typer.Argument(metavar="[PLAN]", help="A plan to check.")] = None,
    simulate: Simulate = False,
    trace: Annotated[Path | None, option("Add all traffic to this file.", "FILE")] = None,
    json: Json = False,
) -> None:
    """Connect to every instrument and read it, without heating."""
    from .first_contact import check_bench

    raise typer.Exit(check_bench(rig, plan, trace, simulate=simulate, as_json=json))


@app.command()
def emulate(
    rig: RigName,
    out: Annotated[Path, option("A folder for the rig file that reaches them.", "DIR")],
    speed: Annotated[float | None, positive("How much faster the bench heats.", "N")] = None,
    seed: Seed = 0,
    fault: Annotated[list[str] | None, option(_FAULT_HELP, "DEVICE=KIND[@A[-B]]")] = None,
) -> None:
    """Serve a rig's instruments on this computer, until ended."""
    from .emulating import serve

    serve(rig, out, speed or 1.0, seed, fault or [])
