"""Files dropped on a window."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QWidget

from .remote import Background


class FileDrops(QObject):
    """Lives as long as the window."""

    def __init__(self, window: QWidget, take: Callable[[list[Path]], object]) -> None:
        super().__init__(window)
        self._take = take
        window.setAcceptDrops(True)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QDropEvent):
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if not paths:
            return False
        event.setDropAction(Qt.DropAction.CopyAction)  # after a move the file would be deleted
        event.accept()
        if event.type() == QEvent.Type.Drop:  # later, as the file manager waits for this to end
            QTimer.singleShot(0, self, lambda: self._take(paths))
        return True


def open_drops_beside(window: QWidget, runs: Path | None = None) -> None:
    """Files dropped on a run's window open as they would on the start window. The run goes on.

    The readers and drivers take seconds to load, so that is done on a thread, at the first drop.
    """
    loader = Background(window)

    def load() -> Any:
        from ..engine.instruments.hardware import list_drivers

        list_drivers()
        return import_module(".start", __package__)

    def take(paths: list[Path]) -> None:
        loader.submit(load, lambda start: start.start_with(paths, runs, window))

    FileDrops(window, take)
