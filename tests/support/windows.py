"""Opens the run window in a test."""

from contextlib import contextmanager

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QLineEdit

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
            lambda: model.live.has_engine if model.running else model.loaded, timeout=30_000
        )
        for panel in window.panels.values():
            panel.refresh()
        yield window
    finally:
        window.leave(stop=False)


def until(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)


def click(qtbot, widget):
    until(qtbot, lambda: widget.isEnabled() and widget.isVisible())
    qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)


def choose(menu, text):
    """Opens a menu and clicks one of its entries."""
    action = next(action for action in menu.actions() if action.text() == text)
    menu.popup(QPoint(0, 0))
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())


def type_into(field, text):
    """Replaces what a field holds."""
    field.setFocus()
    QTest.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)


def pick(box, start):
    """Steps through a drop-down list with the arrow keys, to the entry that begins so."""
    QTest.keyClick(box, Qt.Key.Key_Home)
    for _ in range(box.count()):
        if box.currentText().startswith(start):
            return
        QTest.keyClick(box, Qt.Key.Key_Down)
    raise AssertionError(f"no entry begins with {start}")


def save_as(dialog, path):
    """Pastes a name into a file dialog, and presses its first button."""
    dialog.findChild(QLineEdit).setText(str(path))
    accept = dialog.findChild(QDialogButtonBox).buttons()[0]
    chosen = []
    dialog.fileSelected.connect(chosen.append)
    accept.click()
    assert chosen
