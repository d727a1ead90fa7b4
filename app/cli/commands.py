"""The commands and their options."""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..engine.job import DEMO_SPEED, PlanJob, ReplayJob, new_run_folder
from ..errors import InputError
from . import sessions

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_DEMOS = ("php",)
_SPEEDS = (0.1, 1e6)


def _speed(text: str | None) -> float | None:
    if text is None or text.lower() == "max":
        return text if text is None else math.inf
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
        raise InputError(f'--speed: "{text}" is not "max" or a number from 0.1 to 1000000')
    return speed


def _above_zero(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1e6:
        raise typer.BadParameter("must be a number above zero")
    return value


def _out(out: Path | None, about: str) -> str:
    return str(out or new_run_folder(Path("runs"), about))


def _option(text: str, metavar: str | None = None, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def _positive(text: str, metavar: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, metavar=metavar, show_default=False, callback=_above_zero)


Run = Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.", show_default=False)]
Simulate = Annotated[bool, _option("Use simulated instruments.", None, "--simulate")]
Headless = Annotated[bool, _option("No window: report in the terminal.", None, "--headless")]
Speed = Annotated[str | None, _option("How many times faster than real time.", "N|max")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the simulation.")]
Out = Annotated[Path | None, _option("A new folder for the run (default: under ./runs).", "RUN")]
Wait = Annotated[bool, _option("Only record until Start is pressed.", None, "--wait")]
Json = Annotated[bool, _option("Print the summary as one JSON document.", None, "--json")]


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, _option("Print the version.", None, "--version")] = False,
) -> None:
    """Runs heat-pipe test benches. With no command, opens the start window."""
    if version:
        from importlib.metadata import version as installed

        print(f"heatbench {installed('heatbench')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        raise typer.Exit(sessions.start_window())


@app.command()
def demo(
    bench: Annotated[str, typer.Argument(metavar="[php]", help="The bench to simulate.")] = "php",
    simulate: Simulate = True,
    headless: Headless = False,
    speed: Speed = None,
    seed: Seed = 0,
    out: Out = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """A simulated bench, sped up."""
    if bench not in _DEMOS:
        raise InputError(f'there is no demo "{bench}". Choose from: {", ".join(_DEMOS)}')
    if not headless and not sessions.has_display():
        print("There is no display, so the demo runs in the terminal.", file=sys.stderr)
        headless = True
    run(bench, f"{bench}-demo", True, headless, speed or str(DEMO_SPEED), seed, out, wait, json)


@app.command()
def run(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or a shipped name.")],
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A plan file, or a shipped name.")],
    simulate: Simulate = False,
    headless: Headless = False,
    speed: Speed = None,
    seed: Seed = 0,
    out: Out = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """Run a plan on a rig."""
    unattended = headless and simulate and not wait
    job = PlanJob(_out(out, plan), rig, plan, simulate, _speed(speed), seed, wait, unattended)
    raise typer.Exit(sessions.carry_out(job, headless=headless, as_json=json))


@app.command()
def replay(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Logs, or one run.")],
    evaporator: Annotated[
        list[str] | None, _option("An evaporator column; repeat it.", "COL")
    ] = None,
    condenser: Annotated[list[str] | None, _option("A condenser column; repeat it.", "COL")] = None,
    power: Annotated[
        str | None, _option("The heat load's column, or its value.", "COL|WATTS")
    ] = None,
    headless: Headless = False,
    speed: Speed = None,
    out: Out = None,
    json: Json = False,
    watch: Annotated[list[str] | None, _option("A column that must be steady.", "COL")] = None,
    threshold: Annotated[float | None, _positive("Steady below this slope.", "K_PER_MIN")] = None,
    average: Annotated[float | None, _positive("Average each step's last part.", "SECONDS")] = None,
    temperature_uncertainty: Annotated[float | None, _positive("Of each sensor.", "K")] = None,
    power_uncertainty: Annotated[float | None, _positive("Of the heat load.", "WATTS")] = None,
    time: Annotated[str | None, _option("The time column.", "COL")] = None,
    time_unit: Annotated[
        str | None, _option("Its unit, if the log has none.", "ms|s|min|h|d")
    ] = None,
    interval: Annotated[float | None, _positive("Row spacing, with no times.", "SECONDS")] = None,
    date_order: Annotated[str | None, _option("Day first or month first.", "dmy|mdy")] = None,
    decimal: Annotated[str | None, _option("The decimal mark.", "point|comma")] = None,
    encoding: Annotated[str | None, _option("The text encoding, such as cp1252.", "NAME")] = None,
    sheet: Annotated[str | None, _option("The workbook's data sheet.", "NAME")] = None,
) -> None:
    """Play a log or a run through the live analysis."""
    job = ReplayJob(
        _out(out, f"replay-{Path(files[0]).name}"),
        files,
        speed=_speed(speed or ("max" if headless else None)),
        evaporator=evaporator or [],
        condenser=condenser or [],
        power=power,
        watch=watch or [],
        threshold_k_per_min=threshold,
        average_s=average,
        temperature_uncertainty_k=temperature_uncertainty,
        power_uncertainty_w=power_uncertainty,
        read_options={
            "time": time,
            "time_unit": time_unit,
            "interval_s": interval,
            "date_order": date_order,
            "decimal": decimal,
            "encoding": encoding,
            "sheet": sheet,
        },
    )
    raise typer.Exit(sessions.carry_out(job, headless=headless, as_json=json))


@app.command()
def summary(run: Run, json: Json = False) -> None:
    """A run's status, step results and events."""
    from .printing import print_summary

    print_summary(run, as_json=json)


@app.command()
def attach(run: Run) -> None:
    """Open the window on a run, going or finished."""
    raise typer.Exit(sessions.attach(run))


@app.command()
def stop(run: Run) -> None:
    """Make the outputs safe and end a run."""
    raise typer.Exit(sessions.stop(run))
