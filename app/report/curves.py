"""Results against heat load, for one run or several: Pagliarini's figure 5 and table 3."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..record.series import Curve, Result, joining_order
from ..record.words import figure
from .blocks import Picture, Shaded, Table
from .drawing import COLOURS, GREY, grid, label, legend_below, picture

_MARKERS = "osD^vP<>Xh"
_LINES = ("-", "--", ":", "-.")
_MODE_LETTERS = {
    "conduction": "C",
    "start-up": "S",
    "intermittent": "I",
    "full-activation": "FA",
    "dry-out": "D",
}
_LOADS_ACROSS = 14


class Quantity(NamedTuple):
    """An axis title, and the keys of a step's result that hold the value and its uncertainty."""

    title: str
    key: str
    uncertainty_key: str = ""


class _Style(NamedTuple):
    colour: str
    marker: str
    line: str


def resistance(curves: Sequence[Curve]) -> Picture | None:
    quantity = Quantity(
        "thermal resistance (K/W)", "resistance_k_per_w", "resistance_uncertainty_k_per_w"
    )
    caption = "Thermal resistance against heat load. Bars are the uncertainty."
    return against_load("resistance", caption, curves, [quantity])


def against_load(
    name: str, caption: str, curves: Sequence[Curve], quantities: Sequence[Quantity]
) -> Picture | None:
    """A panel for each quantity that some step has."""
    quantities = [each for each in quantities if any(_having(c, each) for c in curves)]
    if not (curves := [c for c in curves if any(_having(c, each) for each in quantities)]):
        return None
    across = 3 if len(quantities) == 3 else 2
    drawn, panels = grid(len(quantities), across, 2.5 if len(quantities) == 1 else 2.0)
    styles = _styles(curves)
    for axes, quantity in zip(panels, quantities, strict=True):
        for curve, style in zip(curves, styles, strict=True):
            _draw(axes, joining_order(_having(curve, quantity)), quantity, style)
        axes.set(xlabel="heat load (W)", ylabel=quantity.title)
        axes.update_datalim([(0.0, 0.0)])
        axes.autoscale_view()
        axes.set_xlim(left=min(0.0, axes.dataLim.x0))
        axes.set_ylim(bottom=0.0 if axes.dataLim.y0 >= 0 else None)
    handles = [Line2D([], [], color=s.colour, marker=s.marker, ls=s.line, ms=4.5) for s in styles]
    titles = [label(curve.label) for curve in curves]
    if any(not step["settled"] for curve in curves for step in curve.steps):
        handles.append(Line2D([], [], color=GREY, marker="o", mfc="white", ls="", ms=4.5))
        titles.append("open: unsettled")
    legend_below(drawn, handles, titles)
    return picture(name, caption, drawn, any(curve.run.simulated for curve in curves))


def _having(curve: Curve, quantity: Quantity) -> list[Result]:
    return [s for s in curve.steps if None not in (s["load_w"], s.get(quantity.key))]


def _styles(curves: Sequence[Curve]) -> list[_Style]:
    """Colour tells the orientation and shape the condenser, unless two would then look alike."""
    conditions = list(dict.fromkeys(curve.conditions for curve in curves))
    held = list(dict.fromkeys(curve.held for curve in curves))
    pairs = [(conditions.index(curve.conditions), held.index(curve.held)) for curve in curves]
    if len(conditions) == 1 or len(set(pairs)) < len(pairs):
        return [
            _Style(COLOURS[n % len(COLOURS)], _MARKERS[n % len(_MARKERS)], "-")
            for n in range(len(curves))
        ]
    return [
        _Style(COLOURS[a % len(COLOURS)], _MARKERS[b % len(_MARKERS)], _LINES[b % len(_LINES)])
        for a, b in pairs
    ]


def _draw(axes: Axes, steps: list[Result], quantity: Quantity, style: _Style) -> None:
    keys = ("load_w", quantity.key, quantity.uncertainty_key)
    load, value, error = (np.array([step.get(key) for step in steps], float) for key in keys)
    axes.plot(load, value, color=style.colour, linestyle=style.line, linewidth=0.9)
    if np.isfinite(error).any():
        axes.errorbar(load, value, error, fmt="none", ecolor=style.colour, capsize=2, lw=0.7)
    faces = [style.colour if step["settled"] else "white" for step in steps]
    shape = {"marker": style.marker, "linewidths": 0.9, "zorder": 3}
    axes.scatter(load, value, 20, facecolors=faces, edgecolors=style.colour, **shape)


def mode_tables(curves: Sequence[Curve]) -> list[Table]:
    """A row for each curve and a column for each load. Many loads take several tables."""
    rows: list[tuple[str, dict[float, list[Result]]]] = []
    for curve in curves:
        by_load: dict[float, list[Result]] = {}
        for step in curve.steps:
            if step["mode"] and (load_w := curve.nominal_w(step)) is not None:
                by_load.setdefault(load_w, []).append(step)
        rows += [(curve.label, by_load)] * bool(by_load)
    loads = sorted({load_w for _, by_load in rows for load_w in by_load})
    key = ", ".join(f"{letters} {mode}" for mode, letters in _MODE_LETTERS.items())
    key += "; ↻ circulating flow; * unsettled"
    if any(by_thermocouples(step) for curve in curves for step in curve.steps):
        key += "; † judged from the thermocouples alone"
    return [
        Table(
            "Working mode at each heat load.",
            ["Load (W)", *(Shaded(figure(load_w), "mode") for load_w in part)],
            [[title, *(_mode_cell(by_load.get(w, [])) for w in part)] for title, by_load in rows],
            words=[0],
            note=f"{key}. Repeats of a load are in order of time.",
        )
        for first in range(0, len(loads), _LOADS_ACROSS)
        for part in [loads[first : first + _LOADS_ACROSS]]
    ]


def by_thermocouples(step: Result) -> bool:
    return bool(step["mode"]) and step.get("mode_source") == "thermocouples"


def _mode_cell(steps: list[Result]) -> Shaded:
    texts = (
        _MODE_LETTERS.get(step["mode"], step["mode"])
        + " ↻" * (step["flow"] == "circulating")
        + "*" * (not step["settled"])
        + "†" * by_thermocouples(step)
        for step in steps
    )
    modes = {step["mode"] for step in steps}
    return Shaded(" / ".join(texts), f"mode {modes.pop()}" if len(modes) == 1 else "mode")
