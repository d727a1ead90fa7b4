"""Opens the run window in a test."""

from contextlib import contextmanager

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from heatbench.app.ui import theme
from heatbench.app.ui.window import RunWindow


@contextmanager
def window_on(qtbot, folder, size=(1920, 1080)):
    """The window on a run, going or finished, once it has drawn what the run holds."""
    theme.apply(QApplication.instance())
    window = RunWindow(folder)
    qtbot.addWidget(window)
    try:
        window.resize(*size)
        window.show()
        model = window.model
        qtbot.waitUntil(
            lambda: bool(model.live) if model.running else model.updates > 1, timeout=30_000
        )
        for panel in window.panels.values():
            panel.refresh()
        yield window
    finally:
        window.leave(stop=False)


def click(qtbot, widget):
    qtbot.waitUntil(lambda: widget.isEnabled() and widget.isVisible(), timeout=30_000)
    qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)
