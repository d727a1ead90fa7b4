"""One place along the tube: its fluid and wall temperatures, their spectra, and the wall's gain."""

from html import escape
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout

from ...results.oscillation import StationFigures, StoredSpectrum
from ...results.words import NOTHING
from ...rig.oscillation import stated_rate_hz, stations
from .. import theme
from ..model import RunModel
from ..timeline import Timeline
from ..widgets import FittedText, Panel, Place

_TRACE_S = 20.0
_VIEWS = {"Amplitude": "amplitude (K)", "Wall's gain": "gain (dB)"}


def add_named_curves(plot: Any, pens: dict[str, Any]) -> dict[str, Any]:
    """Curves with a legend in one row. The names are plain text."""
    legend = plot.addLegend(offset=(-2, 1), labelTextColor=theme.DIM, colCount=len(pens) or 1)
    curves = {name: pg.PlotCurveItem(pen=pen, connect="finite") for name, pen in pens.items()}
    for name, curve in curves.items():
        plot.addItem(curve)
        legend.addItem(curve, escape(name))
    return curves


def _words(value: float | None, form: str, unit: str) -> str:
    return NOTHING if value is None else f"{value:{form}} {unit}".replace("-", "−")


class Spectra(Panel):
    """The spectra of the chosen place."""

    place = Place("middle", 33)

    def __init__(self, model: RunModel) -> None:
        super().__init__()
        self._model = model
        self.chooser = QComboBox()
        self.view = QComboBox()
        self.chooser.setAccessibleName("Place along the tube")
        self.chooser.addItems(
            [f"{each.name} at {1000 * each.position_m:g} mm" for each in stations(model.rig)]
        )
        self.view.setAccessibleName("What is plotted")
        self.view.addItems(list(_VIEWS))
        row = QHBoxLayout()
        for box in (self.chooser, self.view):
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.currentIndexChanged.connect(self.refresh)
            row.addWidget(box)
        self.rows.addLayout(row)
        self.plot = self.add_plot(_VIEWS["Amplitude"], "frequency (Hz)")
        self.plot.showGrid(x=True, y=True, alpha=0.25)
        colours = {"fluid": theme.YELLOW, "wall": theme.PINK, "difference": theme.GREEN}
        pens = {name: pg.mkPen(colour, width=2) for name, colour in colours.items()}
        self.curves = add_named_curves(self.plot, pens)
        self.gain = pg.ScatterPlotItem(size=6, brush=theme.PINK, pen=None)
        self.mean = pg.InfiniteLine(pen=pg.mkPen(theme.TEXT, style=Qt.PenStyle.DashLine))
        self.plot.addItem(self.gain)
        self.plot.addItem(self.mean, ignoreBounds=True)
        self.figures = FittedText(15, theme.TEXT)
        self.rows.addWidget(self.figures)
        self._shown: Any = None

    def refresh(self) -> None:
        found = self._model.figures.stations
        station = found[self.chooser.currentIndex()] if found else None
        if (station, self.view.currentText()) == self._shown:
            return
        self._shown = (station, self.view.currentText())
        self._draw(station["spectrum"] if station else None, gain=self.view.currentIndex() == 1)
        hertz = station["frequency_hz"] if station else None
        self.mean.setVisible(hertz is not None)
        self.mean.setPos(hertz or 0.0)
        self.figures.show_text(_in_words(station))

    def _draw(self, spectrum: StoredSpectrum | None, *, gain: bool) -> None:
        hertz = np.array(spectrum["frequency_hz"] if spectrum else [], float)

        def column(key: Literal["fluid_k", "wall_k", "difference_k", "gain_db"]) -> Any:
            values = spectrum[key] if spectrum and gain == (key == "gain_db") else None
            return np.array(values, float) if values else np.full(len(hertz), np.nan)

        amplitudes_k = [column("fluid_k"), column("wall_k"), column("difference_k")]
        for curve, values in zip(self.curves.values(), amplitudes_k, strict=True):
            curve.setData(hertz, values, connect="finite")
        top_k = np.fmax.reduce(amplitudes_k, axis=None, initial=0.02)
        decibels = column("gain_db")
        known = np.isfinite(decibels)
        self.gain.setData(hertz[known], decibels[known])
        self.plot.legend.setVisible(not gain)
        self.plot.getAxis("left").setLabel(_VIEWS[self.view.currentText()], color=theme.DIM)
        in_db = (decibels[known].min(initial=-38) - 2, decibels[known].max(initial=0) + 2)
        heights = in_db if gain else (0, 1.3 * top_k)
        self.plot.setRange(xRange=(0, hertz.max(initial=0) or 10), yRange=heights, padding=0)


def _in_words(station: StationFigures | None) -> str:
    if not (station and station["spectrum"]):
        return "Too few readings yet"
    if station["frequency_hz"] is None:
        return "No frequency to measure"
    parts = [f"Mean frequency {_words(station['frequency_hz'], '.2f', 'Hz')}"]
    if station["fluid"] and station["wall"]:
        parts.append(f"wall lags {_words(station['lag_s'], '.2f', 's')}")
        parts.append(f"gain {_words(station['gain_db'], '.0f', 'dB')}")
    return "  ·  ".join(parts)


class PairTraces(Panel):
    """The last seconds of the span that the trends show, for the place chosen in `Spectra`."""

    place = Place("middle", 21, behind="Spectra")

    def __init__(self, model: RunModel, timeline: Timeline, chooser: QComboBox) -> None:
        super().__init__()
        self._model = model
        self._timeline = timeline
        self._chooser = chooser
        self._stations = stations(model.rig)
        self.plot = self.add_plot("°C", "time before the newest reading shown (s)")
        self.plot.showGrid(y=True, alpha=0.25)
        pens = {"fluid": pg.mkPen(theme.YELLOW), "wall": pg.mkPen(theme.PINK)}
        self.curves = add_named_curves(self.plot, pens)
        chooser.currentIndexChanged.connect(self.refresh)

    def refresh(self) -> None:
        model = self._model
        station = self._stations[self._chooser.currentIndex()]
        end_s = min(self._timeline.span()[1], model.time_s)
        hertz = min(stated_rate_hz(model.rig, name) for name in station.channels)
        length_s = max(_TRACE_S, 60 / hertz)
        low = np.inf
        high = -np.inf
        for curve, name in zip(self.curves.values(), (station.fluid, station.wall), strict=True):
            if name is None:
                curve.clear()
                continue
            stream, column = model.places[name]
            time_s, values = model.histories[stream].view(end_s - length_s, end_s)
            curve.setData(time_s - end_s, values[:, column], connect="finite")
            low = np.fmin.reduce(values[:, column], initial=low)
            high = np.fmax.reduce(values[:, column], initial=high)
        self.plot.setXRange(-length_s, 0, padding=0)
        if low <= high:
            self.plot.setYRange(low - 0.5, high + 0.5 + 0.3 * (high - low), padding=0)
