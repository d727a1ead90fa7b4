"""How the fluid's spectrum changes through the run."""

from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from ...engine.analysers.oscillation import SPECTROGRAM, spectrogram_of
from ..model import RunModel
from ..timeline import Timeline
from ..widgets import Place
from .trends import TimePlot, legend_entry

_MAX_COLUMNS = 600
_DECADES = 1.5


class Spectrogram(TimePlot):
    """Amplitude as colour, against time and frequency."""

    place = Place("middle", 26)

    def __init__(self, model: RunModel, timeline: Timeline) -> None:
        super().__init__(model, timeline, "frequency (Hz)", numbered=False)
        self._channel, bands_hz = spectrogram_of(model.rig)
        self._low_hz = bands_hz[0] / 2
        self._height_hz = bands_hz[-1]
        self._colours: Any = pg.colormap.get("viridis")
        self.image = pg.ImageItem()
        self.image.setColorMap(self._colours)
        self.image.setZValue(-20)  # under the marks of the steps
        self.plot.addItem(self.image)
        self.plot.showGrid(y=False)
        self.plot.setYRange(0, self._height_hz, padding=0)
        self._shown: object = None

    def refresh(self) -> None:
        history = self._model.histories[SPECTROGRAM]
        span = self._timeline.span()
        self.plot.setXRange(*span, padding=0)
        if (history.last_s, span) == self._shown:
            return
        self._shown = (history.last_s, span)
        time_s, kelvin = history.view(*span)
        if len(time_s) < 4 or not np.isfinite(kelvin).any():
            self.image.clear()
            self.legend.setText(escape(f"{self._channel}: no spectrum yet"))
            return
        # The history gives the lowest and highest of each bucket. A bucket ends its segments.
        ends_s = time_s[1::2]
        kelvin = np.fmax(kelvin[::2], kelvin[1::2])
        step_s = float(np.median(np.diff(ends_s)))
        from_s = max(span[0], ends_s[0] - step_s)
        to_s = min(span[1], ends_s[-1])
        columns_s = np.linspace(from_s, to_s, _MAX_COLUMNS)
        rows = np.minimum(np.searchsorted(ends_s, columns_s), len(ends_s) - 1)
        picture = np.log10(np.maximum(kelvin[rows].T, 1e-6))
        picture[:, ends_s[rows] - columns_s > 2 * step_s] = np.nan
        top = np.ceil(4 * np.log10(max(np.nanpercentile(kelvin, 99), 0.1))) / 4
        self.image.setImage(picture, levels=(top - _DECADES, top))
        self.image.setRect(QRectF(from_s, self._low_hz, to_s - from_s, self._height_hz))
        self.legend.setText(f"{escape(self._channel)}&nbsp;&nbsp; {self._key(top)}")

    def _key(self, top: float) -> str:
        """In place of a colour bar, which would push the time axis out of line with the trends."""
        entries = (
            legend_entry(
                self._colours.mapToQColor(share).name(),
                f"{10 ** (top - _DECADES * (1 - share)):.2g}",
            )
            for share in (0.0, 1 / 3, 2 / 3, 1.0)
        )
        return "&nbsp; ".join(entries) + " K"
