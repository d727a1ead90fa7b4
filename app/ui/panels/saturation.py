"""The saturation temperature that each pressure stands for, with the subcooling beside it."""

import math
from html import escape
from itertools import cycle

import numpy as np

from ...engine.analysers.fluid import SATURATION
from ...results.words import NOTHING
from ...rig.fluid import pressure_points
from .. import theme
from ..model import RunModel
from ..timeline import Timeline
from ..widgets import Place
from .trends import TimePlot, legend_entry


class SaturationTrend(TimePlot):
    """A curve for each pressure."""

    place = Place("left", 20, hidden=True)

    def __init__(self, model: RunModel, timeline: Timeline) -> None:
        super().__init__(model, timeline, "°C", numbered=False)
        self._colours = dict(zip(pressure_points(model.rig), cycle(theme.SERIES), strict=False))
        self.curves = {name: self.add_curve(colour) for name, colour in self._colours.items()}

    def refresh(self) -> None:
        history = self._model.histories[SATURATION]
        span = self._timeline.span()
        time_s, values = history.view(*span)
        entries = []
        latest = history.latest(self._model.time_s)
        for number, (name, curve) in enumerate(self.curves.items()):
            curve.setData(time_s, values[:, 2 * number], connect="finite")
            words = _in_words(*latest[2 * number : 2 * number + 2])
            entries.append(legend_entry(self._colours[name], f"{escape(name)} {words}"))
        self.legend.setText("&nbsp;&nbsp; ".join(entries))
        self.plot.setXRange(*span, padding=0)
        if np.isfinite(shown := values[:, ::2]).any():
            self.plot.setYRange(np.nanmin(shown) - 1, np.nanmax(shown) + 1)


def _in_words(saturation_c: float, subcooling_k: float) -> str:
    if math.isnan(saturation_c):
        return NOTHING
    side = "subcooled" if subcooling_k >= 0 else "superheated"
    beside = "" if math.isnan(subcooling_k) else f", {side} {abs(subcooling_k):.1f} K"
    return f"<b>{saturation_c:z.1f} °C</b>{beside}"
