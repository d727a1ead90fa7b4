"""A loop heat pipe's calorimetry, its uncertainty budgets, and where it dried out."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps

from ..record.contents import Contents
from ..record.series import Curve, Result, curves_of
from ..rig.units import CELSIUS
from .blocks import STEP_AND_LOAD, Block, Picture, Table, number, table_of, uncertain
from .curves import Quantity, against_load
from .drawing import BLUE, GREEN, GREY, VERMILION, grid, legend_below, picture, spread_out
from .steps import step_title

_QUANTITIES = (
    Quantity(
        "evaporator h (W/m² K)", "evaporator_h_w_per_m2_k", "evaporator_h_uncertainty_w_per_m2_k"
    ),
    Quantity("superheat (K)", "superheat_k", "superheat_uncertainty_k"),
)
_OUTCOMES = {
    "steady": {"marker": "o", "color": GREEN},
    "quasi-steady": {"marker": "s", "color": BLUE},
    "unsettled": {"marker": "o", "color": GREY, "markerfacecolor": "none", "markersize": 10},
    "dry-out": {"marker": "X", "color": VERMILION, "markersize": 9},
}
_BUDGETS = {
    "heat_out": "Heat out",
    "resistance": "R",
    "evaporator_h": "h",
    "superheat": "Superheat",
}
_LEAST_SHARE = 0.02
_MOST_PROFILES = 12


def loop(run: Contents) -> Iterator[Block | None]:
    steps = [step for step in run.steps if "heat_out_w" in step or "superheat_k" in step]
    yield _calorimetry(steps)
    yield from loop_curves(curves_of([run]))
    yield _budgets(steps)
    yield _behaviour(run.steps)
    if steps:
        yield _profiles(run)


def loop_curves(curves: Sequence[Curve]) -> Iterator[Block | None]:
    caption = "The evaporator against heat load. Bars are the uncertainty."
    yield against_load("evaporator", caption, curves, _QUANTITIES)
    yield _operating_map(curves)


def _calorimetry(steps: list[Result]) -> Table | None:
    columns = STEP_AND_LOAD | {
        "Acceleration (g)": number("acceleration_g", ".1f"),
        "Heat out (W)": uncertain("heat_out_w", "heat_out_uncertainty_w"),
        "Out / in (%)": uncertain("heat_balance_percent", "heat_balance_uncertainty_percent"),
        "Cold plate (°C)": number("cold_plate_c", ".1f"),
        "h (W/m² K)": uncertain(*_QUANTITIES[0][1:]),
        "Superheat (K)": uncertain(*_QUANTITIES[1][1:]),
        "Chamber loss (W)": number("chamber_loss_w", ".1f"),
    }
    return table_of("Calorimetry and the evaporator, after Fleming.", steps, columns)


def _budgets(steps: list[Result]) -> Table | None:
    def sources(result: str) -> str:
        budgets = [b for step in steps if (b := (step.get("uncertainty_budget") or {}).get(result))]
        names = dict.fromkeys(name for budget in budgets for name in budget)
        shares = {n: sum(each.get(n) or 0.0 for each in budgets) / len(budgets) for n in names}
        large = sorted((n for n in names if shares[n] >= _LEAST_SHARE), key=lambda n: -shares[n])
        return ", ".join(f"{name} {100 * shares[name]:.0f} %" for name in large)

    columns = {"Result": _BUDGETS.__getitem__, "Shares of its variance": sources}
    caption = "Where the uncertainty comes from, on average over the steps."
    return table_of(caption, list(filter(sources, _BUDGETS)), columns, columns)


def _behaviour(steps: list[Result]) -> Table | None:
    def dry_after(step: Result) -> str:
        at_s = step.get("dry_out_at_s")
        return "" if at_s is None else f"{at_s - step['start_s']:.0f}"

    columns = {
        "Start-up after (s)": number("start_up_s", ".0f"),
        "Start-up superheat (K)": number("start_up_superheat_k", ".1f"),
        "Two-phase flow ends at (m)": number("two_phase_end_m", ".2f"),
        "Flow reversals": number("reversals"),
        "Their period (s)": number("reversal_period_s", ".0f"),
        "Dry-out after (s)": dry_after,
    }
    keys = ("start_up_s", "two_phase_end_m", "reversals")
    shown = [step for step in steps if any(step.get(key) is not None for key in keys)]
    return table_of("How the loop behaved.", shown, STEP_AND_LOAD | columns)


def _outcome(step: Result) -> str:
    if step["mode"] == "dry-out" or step["ended_by"] == "dry-out":
        return "dry-out"
    return step["state"] if step["settled"] else "unsettled"


def _operating_map(curves: Sequence[Curve]) -> Picture | None:
    points = [
        (step["load_w"], step["acceleration_g"], _outcome(step))
        for curve in curves
        for step in curve.steps
        if None not in (step["load_w"], step.get("acceleration_g"))
    ]
    if len({round(acceleration_g) for _, acceleration_g, _ in points}) < 2:
        return None
    drawn, (axes,) = grid(1, 1, 2.3)
    handles = {}
    for outcome, look in _OUTCOMES.items():
        if found := [point[:2] for point in points if point[2] == outcome]:
            handles[outcome] = axes.plot(*np.transpose(found), linestyle="", **look)[0]
    axes.update_datalim([(0.0, 0.0)])
    axes.margins(0.08)
    axes.set(xlabel="heat load (W)", ylabel="acceleration (g)")
    legend_below(drawn, list(handles.values()), list(handles))
    simulated = any(curve.run.simulated for curve in curves)
    return picture("operating-map", "How each load and acceleration ended.", drawn, simulated)


def _profiles(run: Contents) -> Picture | None:
    placed = sorted(
        (signal.position_m, name)
        for name, signal in run.rig.signals.items()
        if signal.unit == CELSIUS and signal.position_m is not None
    )
    if len(placed) < 3:
        return None
    steps = spread_out(run.steps, _MOST_PROFILES)
    drawn, (axes,) = grid(1, 1, 2.3)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(steps)))
    for step, colour in zip(steps, colours, strict=True):
        means = np.array([step["means"].get(name) for _, name in placed], float)
        axes.plot([position_m for position_m, _ in placed], means, ".-", color=colour)
    axes.set(xlabel="position along the loop (m)", ylabel="temperature (°C)")
    legend_below(drawn, list(axes.lines), [step_title(step) for step in steps])
    return picture("profile", "Mean temperatures along the loop.", drawn, run.simulated)
