"""Work that must not hold up the window: commands to the engine, and anything else that waits."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ..engine.remote.client import Client

_CLOSING_S = 0.1
_ANSWER_S = 15.0  # the engine takes some seconds to check the longest plan


class Background(QObject):
    """Runs calls in order on one thread, and reports each outcome in the window's thread."""

    failed = Signal(str)
    _finished = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "background")
        self._last: list[Future[Any]] = []
        self._finished.connect(self._deliver)

    def submit(self, work: Callable[[], Any], then: Callable[[Any], None] | None = None) -> None:
        self._last = [self._pool.submit(work)]
        self._last[0].add_done_callback(partial(self._report, then))

    def close(self) -> None:
        """Work that is not done in a moment goes on without the window. The process waits for it
        before it ends, so a last command such as stop is not lost.
        """
        self._pool.shutdown(wait=False)
        wait(self._last, _CLOSING_S)

    def _report(self, then: Callable[[Any], None] | None, done: Future[Any]) -> None:
        with suppress(RuntimeError):  # the window is gone
            self._finished.emit(done, then)

    def _deliver(self, done: Future[Any], then: Callable[[Any], None] | None) -> None:
        if error := done.exception():
            self.failed.emit(str(error))
        elif then:
            then(done.result())


class Remote(Background):
    """Sends the operator's commands to a run's engine."""

    def __init__(self, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._client = Client(folder, _ANSWER_S)

    def send(
        self, command: str, then: Callable[[Any], None] | None = None, **arguments: Any
    ) -> None:
        self.submit(lambda: self._client.ask(command, **arguments), then)

    def close(self) -> None:
        with suppress(RuntimeError):  # closed already
            self.submit(self._client.close)
        super().close()
