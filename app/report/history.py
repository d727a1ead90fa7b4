"""The whole run against time: a panel for each unit."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ...analysis.arrays import Floats
from ..record.contents import RunSnapshot
from ..rig.formula import Formula
from ..rig.units import CELSIUS, PASCALS, WATT
from .blocks import Picture
from .drawing import BLUE, COLOURS, GREY, VERMILION, WINDOW_SHADE, grid, label, picture, spread_out
from .envelope import envelope

_BUCKETS = 700
_MAX_PANELS = 6
_MAX_NAMED = 12
_ENDS = {"evaporator": VERMILION, "condenser": BLUE}
_QUANTITIES = {CELSIUS: "temperature", WATT: "power", **dict.fromkeys(PASCALS, "pressure")}


def time_unit(length_s: float) -> tuple[str, float]:
    """The unit in which to plot this much time, and its seconds."""
    return ("s", 1.0) if length_s < 300 else ("min", 60.0) if length_s < 18_000 else ("h", 3600.0)


class _TimeAxis:
    """Logs joined from several days are mostly pauses, which are cut out."""

    def __init__(self, run: RunSnapshot) -> None:
        end_s = max(run.duration_s, 1.0)
        silences = run.about.get("silences", [])
        busy_s = end_s - sum(stop - start for start, stop in silences)
        mostly = busy_s < 0.7 * end_s
        self.pauses = [(a, b) for a, b in silences if mostly and b - a > busy_s / 100]
        self._true_s = np.array([0.0, *np.ravel(self.pauses), end_s])
        lengths = np.diff(self._true_s)
        lengths[1::2] = busy_s / 1000
        self.unit, seconds = time_unit(lengths.sum())
        self._shown = np.concatenate([[0.0], np.cumsum(lengths)]) / seconds
        self.end = float(self._shown[-1])
        self.edges_s = np.interp(np.linspace(0, self.end, _BUCKETS), self._shown, self._true_s)

    def __call__(self, time_s: Floats | tuple[float, ...] | list[float]) -> Floats:
        return np.asarray(np.interp(time_s, self._true_s, self._shown))


def history(run: RunSnapshot) -> Picture | None:
    """The figure of the whole run, if it has readings."""
    groups = _groups(run)
    if not groups:
        return None
    axis = _TimeAxis(run)
    streams = {run.places[name][0] for names in groups.values() for name in names}
    envelopes = {stream: envelope(run, stream, axis.edges_s) for stream in streams}
    heights = [2.2 if unit == CELSIUS else 1.0 for unit in groups]
    row_in = min(1.15, 4.7 / min(sum(heights), 5.2)) * sum(heights) / len(heights)
    figure, panels = grid(len(groups), 1, row_in, sharex=True, height_ratios=heights)
    for axes, (unit, names), height in zip(panels, groups.items(), heights, strict=True):
        lines = {}
        for name, (title, colour) in _styles(run, names).items():
            stream, column = run.places[name]
            found = envelopes[stream]
            lines[title] = found.draw(axes, axis(found.time_s), column, colour)
            lines[title].set_zorder(3 if run.rig.signals[name].role in _ENDS else 2)
        axes.set_ylabel(label(_QUANTITIES[unit], unit) if unit in _QUANTITIES else label(unit))
        shown = list(lines)[: round(_MAX_NAMED * height / 2.2)]
        titles = [label(title[:40]) for title in shown]
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "handlelength": 1.2}
        axes.legend([lines[title] for title in shown], titles, labelspacing=0.25, **place)
        _mark_steps(axes, run, axis)
    _number_steps(panels[0], run, axis)
    panels[-1].set_xlim(0, axis.end)
    panels[-1].set_xlabel(label("time, pauses left out" if axis.pauses else "time", axis.unit))
    figure.align_ylabels()
    caption = "The whole run. Lines are local means, and the tint around them spans the extremes."
    if run.steps:
        caption += " Green bands are the averaging windows."
    if axis.pauses:
        caption += " Dashed lines stand for long pauses."
    return picture("history", caption, figure, run.simulated)


def _groups(run: RunSnapshot) -> dict[str, list[str]]:
    """Channels by unit, less those that only feed a formula, such as a heater's volts."""
    rig = run.rig
    inputs = {name for each in rig.derived.values() for name in Formula(each.formula).inputs}
    groups: dict[str, list[str]] = {unit: [] for unit in _QUANTITIES}
    for name, unit in run.units.items():
        wanted = name not in inputs or rig.signals[name].role or unit in _QUANTITIES
        if wanted and run.rows[run.places[name][0].name]:
            groups.setdefault(unit, []).append(name)
    return dict([group for group in groups.items() if group[1]][:_MAX_PANELS])


def _styles(run: RunSnapshot, names: list[str]) -> dict[str, tuple[str, str]]:
    """Each channel's title and colour. The sensors of one role share both."""
    roles = [run.rig.signals[name].role or "" for name in names]
    ends = {_ENDS[role] for role in roles if role in _ENDS}
    spare = cycle([colour for colour in COLOURS if colour not in ends])
    colours: dict[str, str] = {}
    styles = {}
    for name, role in sorted(zip(names, roles, strict=True), key=lambda pair: pair[1] not in _ENDS):
        title = f"{name}, {role}" if role and run.units[name] == CELSIUS else name
        title = f"{role} ({roles.count(role)})" if role and roles.count(role) > 1 else title
        if title not in colours:
            colours[title] = _ENDS.get(role) or next(spare)
        styles[name] = (title, colours[title])
    return styles


def _mark_steps(axes: Axes, run: RunSnapshot, axis: _TimeAxis) -> None:
    whole_height = {"transform": axes.get_xaxis_transform(), "zorder": 0}
    spans = [axis(step.window_s) for step in run.steps]
    bars = [(start, stop - start) for start, stop in spans]
    axes.grid(visible=False, axis="x")
    limits = axes.get_ylim()
    axes.broken_barh(bars, (0, 1), color=WINDOW_SHADE, linewidth=0, **whole_height)
    pauses = axis([start for start, _ in axis.pauses])
    axes.vlines(pauses, 0, 1, GREY, "dashed", linewidth=0.6, **whole_height)
    axes.set_ylim(limits)


def _number_steps(axes: Axes, run: RunSnapshot, axis: _TimeAxis) -> None:
    if steps := spread_out(run.steps, 24):
        top = axes.secondary_xaxis("top")
        middles = [axis((step.start_s, step.end_s)).mean() for step in steps]
        top.set_xticks(middles, [str(step.number) for step in steps])
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)
        top.set_xlabel("step")
