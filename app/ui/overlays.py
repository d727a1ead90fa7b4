"""Chooses earlier runs to draw behind this one's results, and reads them in the background."""

from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QPushButton

from ..errors import InputError
from ..record.contents import RunSnapshot
from ..record.layout import DATABASE
from ..report.series import LoadCurve, curves_of
from ..results.words import printable
from .model import RunModel
from .remote import Background

_MAX_LISTED = 20
# By model, so that the choice outlives a panel that is built again.
_chosen: WeakKeyDictionary[RunModel, dict[Path, list[LoadCurve]]] = WeakKeyDictionary()


class OverlayButton(QPushButton):
    """The button with the menu of earlier runs."""

    changed = Signal()
    failed = Signal(str)

    def __init__(self, model: RunModel) -> None:
        super().__init__("Overlay…")
        self.setToolTip("Draw earlier runs behind this one")
        self.setStyleSheet("QPushButton { padding: 1px 8px; }")
        self._folder = model.folder.absolute()
        self._runs = _chosen.setdefault(model, {})
        self._work = Background(self)
        self._work.failed.connect(self.failed)
        self.choices = QMenu(self)
        self.dialog: QFileDialog | None = None
        self.clicked.connect(lambda: self._work.submit(self._neighbours, self._offer))

    @property
    def curves(self) -> list[LoadCurve]:
        return [curve for curves in self._runs.values() for curve in curves]

    def add(self, folder: Path) -> None:
        def keep(curves: list[LoadCurve]) -> None:
            self._runs[folder] = curves
            self.changed.emit()

        self._work.submit(partial(_read, folder), keep)

    def _remove(self, *folders: Path) -> None:
        for folder in folders:
            self._runs.pop(folder, None)
        self.changed.emit()

    def _neighbours(self) -> list[Path]:
        found = (path.parent for path in self._folder.parent.glob(f"*/{DATABASE}"))
        return sorted(set(found) - {self._folder}, reverse=True)[:_MAX_LISTED]

    def _offer(self, neighbours: list[Path]) -> None:
        menu = self.choices
        menu.clear()
        for folder in dict.fromkeys([*neighbours, *self._runs]):
            action = menu.addAction(printable(folder.name).replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(folder in self._runs)
            action.toggled.connect(partial(self._toggle, folder))
        menu.addSeparator()
        menu.addAction("Another run…", self._browse)
        menu.addAction("Remove all", lambda: self._remove(*self._runs)).setEnabled(bool(self._runs))
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _toggle(self, folder: Path, wanted: bool) -> None:
        self.add(folder) if wanted else self._remove(folder)

    def _browse(self) -> None:
        """Not modal: HEATER OFF must work at all times."""
        self.dialog = dialog = QFileDialog(self, "Choose a run's folder", str(self._folder.parent))
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)  # which is always modal on Windows
        dialog.fileSelected.connect(lambda name: self.add(Path(name)))
        dialog.show()


def _read(folder: Path) -> list[LoadCurve]:
    run = RunSnapshot(folder)
    if all(step.resistance_k_per_w is None for step in run.steps):
        raise InputError(f"{run.name}: no step of this run has a resistance")
    return curves_of([run], named=True)
