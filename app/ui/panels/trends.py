"""Channels against time."""

import math
import zlib
from functools import partial
from html import escape
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QMenu, QToolButton

from ...results.words import NOTHING, clock_time
from ...rig.rig import Rig
from ...rig.units import CELSIUS, PASCALS, WATT
from .. import theme
from ..model import RunModel
from ..settings import settings
from ..timeline import StepMarks, TimeAxis, Timeline
from ..widgets import Panel, Place

_MAX_NAMED = 3


class CurveGroup(NamedTuple):
    """Channels that share a colour and an entry in the legend."""

    label: str
    colour: str
    channels: list[str]


def _temperature_groups(rig: Rig) -> list[CurveGroup]:
    hot = rig.with_role("evaporator")
    cold = rig.with_role("condenser")
    rest = [n for n, s in rig.signals.items() if s.unit == CELSIUS and n not in hot + cold]
    ends = [
        CurveGroup("Evaporator", theme.VERMILION, hot),
        CurveGroup("Condenser", theme.SKY, cold),
    ]
    others = _named(rest) if len(rest) <= _MAX_NAMED else [CurveGroup("Others", theme.GREY, rest)]
    return [group for group in ends + others if group.channels]


def _pressure_groups(rig: Rig) -> list[CurveGroup]:
    colours = {"evaporator-pressure": theme.VERMILION, "condenser-pressure": theme.SKY}
    named = _named([name for name, signal in rig.signals.items() if signal.unit in PASCALS])
    return [
        g._replace(colour=colours.get(rig.signals[g.label].role or "", g.colour)) for g in named
    ]


def _power_groups(rig: Rig) -> list[CurveGroup]:
    return _named([name for name, signal in rig.signals.items() if signal.unit == WATT])


def _named(channels: list[str]) -> list[CurveGroup]:
    return [
        CurveGroup(n, colour, [n]) for n, colour in zip(channels, cycle(theme.SERIES), strict=False)
    ]


class TimePlot(Panel):
    """A plot on the shared time axis, with the steps marked."""

    def __init__(self, model: RunModel, timeline: Timeline, unit: str, *, numbered: bool) -> None:
        super().__init__()
        self._model = model
        self._timeline = timeline
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.legend.setMinimumWidth(100)
        self.legend.setMaximumHeight(3 * self.fontMetrics().lineSpacing() + 3)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.top_row = QHBoxLayout()
        self.top_row.addWidget(self.legend, 1)
        self.rows.addLayout(self.top_row)
        self.plot = self.add_plot(escape(unit), "", axisItems={"bottom": TimeAxis("bottom")})
        self.plot.getAxis("left").setWidth(68)
        self.plot.showGrid(y=True, alpha=0.25)
        self.plot.setMouseEnabled(True, False)
        self.plot.disableAutoRange()
        self._marks = StepMarks(timeline, numbered=numbered)
        self.plot.addItem(self._marks, ignoreBounds=True)
        self.plot.scene().sigMouseMoved.connect(self._pointed)
        timeline.moved.connect(self._redraw_marks)
        self.plot.vb.sigRangeChangedManually.connect(self._zoomed)

    def add_curve(self, colour: Any) -> Any:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1), connect="finite")
        self.plot.addItem(curve)
        return curve

    def leaveEvent(self, event: QEvent) -> None:
        self._timeline.point_at(None)

    def _redraw_marks(self) -> None:
        self._marks.update()

    def _pointed(self, place: QPointF) -> None:
        inside = self.plot.vb.sceneBoundingRect().contains(place)
        self._timeline.point_at(self.plot.vb.mapSceneToView(place).x() if inside else None)

    def _zoomed(self) -> None:
        self._timeline.zoom(*self.plot.viewRange()[0])


def legend_entry(colour: str, text: str) -> str:
    """A coloured square and its text, which must be escaped already."""
    return f'<nobr><span style="color:{colour}">■</span> {text}</nobr>'


class Trend(TimePlot):
    """All curves are drawn in the first channel's unit. `min_range` keeps noise looking small."""

    def __init__(
        self,
        model: RunModel,
        timeline: Timeline,
        groups: list[CurveGroup],
        min_range: float,
        *,
        numbered: bool = False,
    ) -> None:
        signals = model.rig.signals
        self._unit = unit = signals[groups[0].channels[0]].unit
        super().__init__(model, timeline, unit, numbered=numbered)
        self._groups = groups
        self._min_range = min_range
        # The groups named first matter most, so they are drawn last, on top.
        self.curves = {n: self.add_curve(g.colour) for g in reversed(groups) for n in g.channels}
        self._scales = {
            name: PASCALS.get(signals[name].unit, 1.0) / PASCALS.get(unit, 1.0)
            for name in self.curves
        }
        self._key = f"hidden/{zlib.crc32(' '.join(self.curves).encode(errors='replace')):08x}"
        remembered = settings().value(self._key, [], list)
        self._hidden = set(map(str, remembered if isinstance(remembered, list) else []))
        self.chooser = self._channel_chooser()

    def _channel_chooser(self) -> QToolButton:
        chooser = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        chooser.setText("Channels")
        chooser.setObjectName("quiet")
        chooser.setMenu(menu := QMenu(chooser))
        for name in (name for group in self._groups for name in group.channels):
            action = menu.addAction(name.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(name not in self._hidden)
            action.toggled.connect(partial(self._show_channel, name))
        self.top_row.addWidget(chooser, 0, Qt.AlignmentFlag.AlignTop)
        chooser.setVisible(len(self.curves) > 1)
        return chooser

    def _show_channel(self, name: str, shown: bool) -> None:
        self._hidden = self._hidden - {name} if shown else self._hidden | {name}
        settings().setValue(self._key, sorted(self._hidden))
        self.refresh()

    def refresh(self) -> None:
        model = self._model
        span = self._timeline.span()
        cursor_s = self._timeline.cursor_s
        shown = [name for name in self.curves if name not in self._hidden]
        streams = {model.places[name][0] for name in shown}
        views = {stream: model.histories[stream].view(*span) for stream in streams}
        low = math.inf
        high = -math.inf
        readings = {}
        for name, curve in self.curves.items():
            curve.setVisible(name in shown)
        for name in shown:
            stream, column = model.places[name]
            time_s = views[stream][0]
            values = views[stream][1][:, column] * self._scales[name]
            self.curves[name].setData(time_s, values, connect="finite")
            low = np.fmin.reduce(values, initial=low)
            high = np.fmax.reduce(values, initial=high)
            if cursor_s is None:
                readings[name] = model.latest(name) * self._scales[name]
            elif len(time_s):
                readings[name] = np.interp(cursor_s, time_s, values, math.nan, math.nan)
        self.plot.setXRange(*span, padding=0)
        if low <= high:
            spare = max(self._min_range - (high - low), 0.0) / 2
            self.plot.setYRange(low - spare, high + spare, padding=0.08)
        places = _decimals(max(high - low, self._min_range))
        entries = [self._describe(group, readings, places) for group in self._groups]
        at = [] if cursor_s is None else [f"<b>At {clock_time(cursor_s)}</b>"]
        self.legend.setText("&nbsp;&nbsp; ".join(at + list(filter(None, entries))))

    def _describe(self, group: CurveGroup, readings: dict[str, float], places: int) -> str:
        values = [readings[name] for name in group.channels if name in readings]
        if not values:
            return ""
        known = [value for value in values if math.isfinite(value)]
        ends = dict.fromkeys(f"{pick(known):z.{places}f}" for pick in (min, max)) if known else []
        reading = f"{' to '.join(ends)} {escape(self._unit)}" if known else NOTHING
        if known and (missing := len(values) - len(known)):
            reading += f" ({missing} missing)"
        return legend_entry(group.colour, f"{escape(group.label)} <b>{reading}</b>")


def _decimals(spread: float) -> int:
    """Enough to tell small parts of what the plot spans."""
    return min(max(1 - math.floor(math.log10(spread)), 1), 6) if 0 < spread < math.inf else 1


def panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    """The trends of temperature, power and pressure."""
    rig = model.rig
    made = dict[str, Panel]()
    for title, groups, min_range, place in (
        ("Temperatures", _temperature_groups(rig), 2.0, Place("left", 34)),
        ("Power", _power_groups(rig), 2.0, Place("left", 20)),
        ("Pressures", _pressure_groups(rig), 0.0, Place("left", 22, behind="Power")),
    ):
        if groups:
            made[title] = Trend(model, timeline, groups, min_range, numbered=not made)
            made[title].place = place
    return made


def spare_panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    """One for each other unit, such as volts, kept out of the way until it is asked for."""
    by_unit: dict[str, list[str]] = {}
    for name, signal in model.rig.signals.items():
        if signal.unit not in (CELSIUS, WATT, *PASCALS):
            by_unit.setdefault(signal.unit, []).append(name)
    made: dict[str, Panel] = {}
    for unit, names in by_unit.items():
        title = f"Channels in {unit}" if unit else "Other channels"
        made[title] = Trend(model, timeline, _named(names), 0.0)
        made[title].place = Place("left", 20, hidden=True)
    return made
