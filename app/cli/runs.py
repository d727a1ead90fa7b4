"""The commands that start, steer and end a run."""

import sys
from typing import Annotated

import typer

from ..engine.job import DEMO_SPEEDS, PlanJob, ResumeJob
from ..errors import InputError
from . import sessions
from .options import (
    Addresses,
    Details,
    Headless,
    Json,
    Out,
    RigName,
    Run,
    Seed,
    Simulate,
    Speed,
    Wait,
    option,
    read_addresses,
    read_details,
    read_speed,
    run_folder,
)

app = typer.Typer()


@app.command()
def demo(
    bench: Annotated[str, typer.Argument(metavar="[php|lhp|ohp]", help="The bench.")] = "php",
    simulate: Simulate = True,
    headless: Headless = False,
    speed: Speed = None,
    seed: Seed = 0,
    out: Out = None,
    wait: Wait = False,
    json: Json = False,
    detail: Details = None,
) -> None:
    """A simulated bench, sped up."""
    if bench not in DEMO_SPEEDS:
        raise InputError(f'there is no demo "{bench}". Choose from: {", ".join(DEMO_SPEEDS)}')
    if not headless and not sessions.has_display():
        print("There is no display, so the demo runs in the terminal.", file=sys.stderr)
        headless = True
    speed = speed or str(DEMO_SPEEDS[bench])
    run(bench, f"{bench}-demo", True, headless, speed, seed, out, wait, json, detail)


@app.command()
def run(
    rig: RigName,
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A plan file, or a shipped name.")],
    simulate: Simulate = False,
    headless: Headless = False,
    speed: Speed = None,
    seed: Seed = 0,
    out: Out = None,
    wait: Wait = False,
    json: Json = False,
    detail: Details = None,
) -> None:
    """Run a plan on a rig."""
    job = PlanJob(
        run_folder(out, plan),
        rig,
        plan,
        simulate,
        read_speed(speed),
        seed,
        wait_for_start=wait,
        unattended=headless and not wait,
        details=read_details(detail),
    )
    raise typer.Exit(sessions.carry_out(job, headless=headless, as_json=json))


@app.command()
def resume(
    run: Run,
    yes: Annotated[bool, option("Agree that the heater comes on again.", None, "--yes")] = False,
    headless: Headless = False,
    speed: Speed = None,
    json: Json = False,
    address: Addresses = None,
) -> None:
    """Go on with a broken plan, in the same run."""
    headless = headless or not sessions.has_display()
    addresses = read_addresses(address)
    folder = sessions.consent_to_resume(run, ask=headless and not yes)
    job = ResumeJob(str(folder), read_speed(speed), not (yes or headless), headless, addresses)
    raise typer.Exit(sessions.carry_out(job, headless=headless, as_json=json))


@app.command()
def answer(
    run: Run,
    value: Annotated[float | None, typer.Argument(help="What the meter reads.")] = None,
) -> None:
    """Answer a run's prompt, or start a run that waits."""
    raise typer.Exit(sessions.answer(run, value))


@app.command()
def attach(run: Run) -> None:
    """Open the window on a run, going or finished."""
    raise typer.Exit(sessions.attach(run))


@app.command()
def stop(
    run: Run,
    off_by_hand: Annotated[
        bool, option("You have switched off what cannot be reached.", None, "--off-by-hand")
    ] = False,
    address: Addresses = None,
) -> None:
    """Make the outputs safe and end a run, also one whose engine has died."""
    addresses = read_addresses(address)
    raise typer.Exit(sessions.stop(run, addresses, off_by_hand=off_by_hand))
