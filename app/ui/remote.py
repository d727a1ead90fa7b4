"""Work that must not hold up the window: commands to the engine, and anything else that waits."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ..engine.remote.client import Client


class Background(QObject):
    """Runs calls in order on one thread, and reports each outcome in the window's thread."""

    failed = Signal(str)
    _finished = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "background")
        self._finished.connect(self._deliver)

    def submit(self, work: Callable[[], Any], then: Callable[[Any], None] | None = None) -> None:
        self._pool.submit(work).add_done_callback(lambda done: self._finished.emit(done, then))

    def close(self) -> None:
        """Waits, so that a last command such as stop is not lost."""
        self._pool.shutdown()

    def _deliver(self, done: Future[Any], then: Callable[[Any], None] | None) -> None:
        if error := done.exception():
            self.failed.emit(str(error))
        elif then:
            then(done.result())


class Remote(Background):
    def __init__(self, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._client = Client(folder)

    def send(
        self, command: str, then: Callable[[Any], None] | None = None, **arguments: Any
    ) -> None:
        self.submit(lambda: self._client.ask(command, **arguments), then)

    def close(self) -> None:
        super().close()
        self._client.close()
