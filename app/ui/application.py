"""Starts Qt and runs a window until it is closed."""

import gc
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

# The window takes Python's lock many times in one redraw, and waits this long each time for a
# thread that is busy. The default is 5 ms.
_SWITCH_S = 0.0005


class Desktop:
    """Making one proves that Qt can start. `load` then does the slow imports."""

    def __init__(self) -> None:
        self._app = QApplication(["heatbench"])
        self._app.setApplicationName("heatbench")
        self.interrupted = False  # by Ctrl-C
        self._collector: object = None

    def load(self) -> None:
        from pyqtgraph.util.garbage_collector import GarbageCollector

        from . import theme

        import_module(".window", __package__)
        theme.apply(self._app)
        sys.setswitchinterval(_SWITCH_S)
        gc.freeze()  # going through the modules' objects would stall the window now and then
        # Qt crashes if garbage that holds a widget is collected in any thread but the window's.
        self._collector = GarbageCollector(interval=0.5)

    def show_run(self, folder: Path, on_shown: Callable[[], None] = lambda: None) -> None:
        self.load()
        from .drops import open_drops_beside
        from .window import RunWindow

        window = RunWindow(folder)
        window.showMaximized()
        open_drops_beside(window)
        self._run(on_shown)

    def show_start(self) -> int:
        self.load()
        from .start import StartWindow

        window = StartWindow()
        window.show()
        self._run()
        return 0

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
        self._app.exit()

    def _run(self, on_shown: Callable[[], None] = lambda: None) -> None:
        """Ctrl-C closes the window and leaves the run alone, as killing it would."""
        signal.signal(signal.SIGINT, self._interrupt)
        QTimer.singleShot(0, lambda: self._app.exit() if self.interrupted else on_shown())
        heartbeat = QTimer(interval=200)  # Python handles signals only when it gets to run
        heartbeat.timeout.connect(lambda: None)
        heartbeat.start()
        self._app.exec()
        from .window import RunWindow

        for window in self._app.topLevelWidgets():
            if isinstance(window, RunWindow):
                window.leave(stop=False)
