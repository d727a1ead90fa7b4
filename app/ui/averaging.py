"""Lets the operator drag a finished step's averaging window, and keep what comes of it."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ..record.reader import RunReader
from ..record.side_files import add_revision
from ..results.step import StepResult
from ..results.words import clock_time, join_words
from . import theme
from .model import RunModel
from .remote import Background
from .timeline import Timeline
from .widgets import FittedText, button, plain_label


class Averaging(QWidget):
    """A bar under `plot`, shown while a step is chosen."""

    def __init__(self, model: RunModel, timeline: Timeline, plot: Any, work: Background) -> None:
        super().__init__()
        self._model = model
        self._timeline = timeline
        self._work = work
        self._number = 0
        self._changes = StepResult()
        self.region: Any = pg.LinearRegionItem(
            brush=theme.faded(theme.PINK, 50), pen=pg.mkPen(theme.PINK, width=3)
        )
        self.region.sigRegionChangeFinished.connect(self._dragged)
        plot.addItem(self.region, ignoreBounds=True)
        self.text = FittedText(15, theme.TEXT)
        self.keep = button("Keep", lambda: self._store(self._changes))
        self.undo = button("As recorded", lambda: self._store(StepResult()))
        rows = QVBoxLayout(self)
        row = QHBoxLayout()
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(2)
        rows.addWidget(self.text)
        rows.addLayout(row)
        row.addWidget(plain_label("Drag the band's edges.", theme.DIM), 1)
        for part in (self.keep, self.undo, button("Close", self._close)):
            row.addWidget(part)
        self.hide()
        self.region.hide()

    def choose(self, number: int) -> None:
        step = next(step for step in self._model.steps if step.number == number)
        self._number = number
        start_s = step.start_s
        end_s = step.end_s
        self._timeline.zoom(start_s - 0.03 * (end_s - start_s), end_s + 0.03 * (end_s - start_s))
        self.region.blockSignals(True)
        self.region.setBounds((start_s, end_s))
        self.region.setRegion(step.window_s)
        self.region.blockSignals(False)
        self.text.show_text(_in_words(step))
        self.keep.setEnabled(False)
        self.undo.setEnabled(bool(step.revised_utc))
        self.show()
        self.region.show()

    def _dragged(self) -> None:
        folder = self._model.folder
        number = self._number
        span = self.region.getRegion()

        def work() -> tuple[StepResult, StepResult]:
            from ..engine.replaying.reaverage import average_again  # slow to import

            run = RunReader(folder)
            step = next(step for step in run.recorded_steps() if step.number == number)
            return step, average_again(run, step, *map(float, span))

        def show(found: tuple[StepResult, StepResult]) -> None:
            if (number, span) == (self._number, self.region.getRegion()):
                step, self._changes = found
                self.text.show_text(_in_words(StepResult(step.data | self._changes.data).judged()))
                self.keep.setEnabled(True)

        self.keep.setEnabled(False)
        self._work.submit(work, show)

    def _store(self, changes: StepResult) -> None:
        folder = self._model.folder
        number = self._number
        self._work.submit(lambda: add_revision(folder, number, changes), self._stored)

    def _stored(self, _: object) -> None:
        self._model.read_again()
        self._close()

    def _close(self) -> None:
        self.hide()
        self.region.hide()
        self._timeline.setCurrentIndex(0)


def _in_words(step: StepResult) -> str:
    from_s, until_s = step.window_s
    value = StepResult.resistance_k_per_w.text(step)
    return join_words(
        f"Step {step.number}: R = {value} K/W over {clock_time(until_s - from_s)}", step.flaw
    )
