"""Runs as text for the terminal, or as JSON."""

import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ..record.layout import Event, to_json
from ..record.reader import RunReader
from ..record.words import STEP_HEADINGS, clock_time, printable, step_cells


def event_line(event: Event) -> str:
    return f"{clock_time(event.time_s):>9}  {event.kind:<11} {printable(event.text)}"


def print_summary(folder: Path, *, as_json: bool, with_events: bool = True) -> None:
    summary = RunReader(folder).summary()
    if as_json:
        print(to_json(summary, indent=2))
        return
    if with_events:
        for event in summary["events"]:
            print(event_line(Event(**event)))
    marked = " (SIMULATED DATA)" if summary["simulated"] else ""
    print(f"\n{printable(summary['plan_name'])}{marked}: {summary['status']}")
    length = clock_time(summary["duration_s"])
    print(f"{length} long, {summary['samples']:,} samples, {summary['gaps']} gaps")
    if summary["steps"]:
        table = Table(*STEP_HEADINGS, box=box.SIMPLE_HEAD)
        for step in summary["steps"]:
            table.add_row(*step_cells(step))
        Console(markup=False, width=None if sys.stdout.isatty() else 100).print(table)
    if any(s["sensors_without_uncertainty"] and s["resistance_k_per_w"] for s in summary["steps"]):
        print("Some sensors have no stated uncertainty, so ± is smaller than the true uncertainty.")
