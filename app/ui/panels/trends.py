"""Channels against time."""

import math
from html import escape
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QSizePolicy

from ...record.words import NOTHING
from ...rig.rig import Rig
from ...rig.units import CELSIUS, PASCALS, WATT
from .. import theme
from ..model import RunModel
from ..timeline import StepMarks, TimeAxis, Timeline
from ..widgets import Panel, Place

_MOST_NAMED = 3


class Group(NamedTuple):
    """Channels that share a colour and an entry in the legend."""

    label: str
    colour: str
    channels: list[str]


def _temperature_groups(rig: Rig) -> list[Group]:
    hot, cold = rig.with_role("evaporator"), rig.with_role("condenser")
    rest = [n for n, s in rig.signals.items() if s.unit == CELSIUS and n not in hot + cold]
    ends = [Group("Evaporator", theme.VERMILION, hot), Group("Condenser", theme.SKY, cold)]
    others = _named(rest) if len(rest) <= _MOST_NAMED else [Group("Others", theme.GREY, rest)]
    return [group for group in ends + others if group.channels]


def _pressure_groups(rig: Rig) -> list[Group]:
    colours = {"evaporator-pressure": theme.VERMILION, "condenser-pressure": theme.SKY}
    named = _named([name for name, signal in rig.signals.items() if signal.unit in PASCALS])
    return [
        g._replace(colour=colours.get(rig.signals[g.label].role or "", g.colour)) for g in named
    ]


def _power_groups(rig: Rig) -> list[Group]:
    return _named([name for name, signal in rig.signals.items() if signal.unit == WATT])


def _named(channels: list[str]) -> list[Group]:
    return [Group(n, colour, [n]) for n, colour in zip(channels, cycle(theme.SERIES), strict=False)]


class TimePlot(Panel):
    def __init__(self, model: RunModel, timeline: Timeline, unit: str, *, numbered: bool) -> None:
        super().__init__()
        self._model, self._timeline = model, timeline
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText)
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.rows.addWidget(self.legend)
        self.plot = self.add_plot(escape(unit), "", axisItems={"bottom": TimeAxis("bottom")})
        self.plot.getAxis("left").setWidth(68)
        self.plot.showGrid(y=True, alpha=0.25)
        self.plot.setMouseEnabled(True, False)
        self.plot.disableAutoRange()
        self.plot.addItem(StepMarks(timeline, numbered=numbered), ignoreBounds=True)
        self.plot.vb.sigRangeChangedManually.connect(self._zoomed)

    def add_curve(self, colour: Any) -> Any:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1), connect="finite")
        self.plot.addItem(curve)
        return curve

    def _zoomed(self) -> None:
        self._timeline.zoom(*self.plot.viewRange()[0])


def legend_entry(colour: str, text: str) -> str:
    return f'<span style="color:{colour}">■</span>&nbsp;{text}'


class Trend(TimePlot):
    """All curves are drawn in the first channel's unit. `least_range` keeps noise looking small."""

    def __init__(
        self,
        model: RunModel,
        timeline: Timeline,
        groups: list[Group],
        least_range: float,
        *,
        numbered: bool = False,
    ) -> None:
        signals = model.rig.signals
        self._unit = unit = signals[groups[0].channels[0]].unit
        super().__init__(model, timeline, unit, numbered=numbered)
        self._groups, self._least_range = groups, least_range
        # The groups named first matter most, so they are drawn last, on top.
        self.curves = {n: self.add_curve(g.colour) for g in reversed(groups) for n in g.channels}
        self._scales = {
            name: PASCALS.get(signals[name].unit, 1.0) / PASCALS.get(unit, 1.0)
            for name in self.curves
        }

    def refresh(self) -> None:
        model, span = self._model, self._timeline.span()
        streams = {model.places[name][0] for name in self.curves}
        views = {stream: model.histories[stream].view(*span) for stream in streams}
        low, high = math.inf, -math.inf
        for name, curve in self.curves.items():
            stream, column = model.places[name]
            time_s, values = views[stream][0], views[stream][1][:, column] * self._scales[name]
            curve.setData(time_s, values, connect="finite")
            low = np.fmin.reduce(values, initial=low)
            high = np.fmax.reduce(values, initial=high)
        self.plot.setXRange(*span, padding=0)
        if low <= high:
            spare = max(self._least_range - (high - low), 0.0) / 2
            self.plot.setYRange(low - spare, high + spare, padding=0.08)
        self.legend.setText("&nbsp;&nbsp; ".join(map(self._describe, self._groups)))

    def _describe(self, group: Group) -> str:
        values = [self._model.latest(name) * self._scales[name] for name in group.channels]
        known = [value for value in values if math.isfinite(value)]
        ends = dict.fromkeys(f"{pick(known):z.1f}" for pick in (min, max)) if known else []
        reading = f"{' to '.join(ends)} {escape(self._unit)}" if known else NOTHING
        if known and (missing := len(values) - len(known)):
            reading += f" ({missing} missing)"
        return legend_entry(group.colour, f"{escape(group.label)} <b>{reading}</b>")


def panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    rig, made = model.rig, dict[str, Panel]()
    for title, groups, least_range, place in (
        ("Temperatures", _temperature_groups(rig), 2.0, Place("left", 34)),
        ("Power", _power_groups(rig), 2.0, Place("left", 20)),
        ("Pressures", _pressure_groups(rig), 0.0, Place("left", 22, behind="Power")),
    ):
        if groups:
            made[title] = Trend(model, timeline, groups, least_range, numbered=not made)
            made[title].place = place
    return made
