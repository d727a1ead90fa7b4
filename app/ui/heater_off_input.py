"""Gets F12 and a click to the HEATER OFF buttons, past whatever has taken the keyboard or mouse.

Only the few widgets that input can go to are filtered. A filter on the whole application would
run Python for every event of every object.
"""

from functools import cache

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QPushButton, QWidget
from shiboken6 import isValid

KEY_NAME = "F12"
_KEY = Qt.Key.Key_F12
_LOOK_EVERY_MS = 20  # Qt has no signal for a popup that opens
_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
_COVER_FLAGS = (
    Qt.WindowType.Tool | Qt.WindowType.FramelessWindowHint | Qt.WindowType.WindowDoesNotAcceptFocus
)


class InputWatch(QObject):
    """The key presses every button that has been added, from any window of this process."""

    def __init__(self) -> None:
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        super().__init__(app)
        self._buttons: list[QPushButton] = []
        self._watched: set[QWidget] = set()
        self._blocked: set[QObject] = set()
        self._covers: dict[QPushButton, QPushButton] = {}
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self._look)
        app.focusChanged.connect(self._follow_focus)

    @staticmethod
    @cache
    def shared() -> "InputWatch":
        """The one of this process."""
        return InputWatch()

    @property
    def in_use(self) -> bool:
        """Whether some window of this process has a heater to switch off."""
        return any(button.isEnabled() for button in filter(isValid, self._buttons))

    def add(self, button: QPushButton) -> None:
        """From now on dialogs are Qt's own, as the system's would keep the key to themselves."""
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        self._buttons.append(button)
        self._timer.start()
        self._follow_focus()

    def remove(self, button: QPushButton) -> None:
        """Forget a button whose window is closing."""
        self._buttons = [each for each in self._buttons if each is not button]
        self._blocked.discard(button.window())
        self._look()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent) and event.key() == _KEY:
            if not event.isAutoRepeat():
                self._press_all()
            return True
        if kind in _PRESSES and isinstance(event, QMouseEvent):
            return self._click_past_popup(event.globalPosition().toPoint())
        if kind == QEvent.Type.WindowBlocked and watched in self._windows():
            self._blocked.add(watched)
        elif kind == QEvent.Type.WindowUnblocked:
            self._blocked.discard(watched)
        return False

    def _windows(self) -> list[QWidget]:
        return [button.window() for button in self._buttons if isValid(button)]

    def _press_all(self) -> None:
        for button in list(filter(isValid, self._buttons)):
            button.click()
        _close_popups()

    def _click_past_popup(self, point: QPoint) -> bool:
        """Qt would spend the click on closing the popup."""
        if not QApplication.activePopupWidget():
            return False
        for button in filter(isValid, [*self._covers.values(), *self._buttons]):
            in_front = QApplication.topLevelAt(point) in (button.window(), None)
            if in_front and _is_usable(button) and _place_of(button).contains(point):
                button.click()
                _close_popups()
                return True
        return False

    def _look(self) -> None:
        self._buttons = list(filter(isValid, self._buttons))
        self._follow_focus()
        self._cover_blocked()
        if not self._buttons:
            self._timer.stop()

    def _follow_focus(self, *_: object) -> None:
        wanted: set[QWidget] = set()
        if windows := self._windows():
            in_front = (
                QApplication.activeWindow(),
                QApplication.activeModalWidget(),
                QApplication.activePopupWidget(),
                QApplication.focusWidget(),
            )
            wanted = {*windows, *filter(None, in_front)}
            wanted |= {inner for each in wanted if (inner := each.focusWidget())}
        for widget in filter(isValid, self._watched - wanted):
            widget.removeEventFilter(self)
        for widget in wanted - self._watched:
            widget.installEventFilter(self)
        self._watched = wanted

    def _cover_blocked(self) -> None:
        """A modal dialog lets clicks through to its own children alone, so it is given one that
        lies exactly over each button that it blocks.
        """
        dialog = QApplication.activeModalWidget()
        blocked = [
            button
            for button in self._buttons
            if dialog and button.window() in self._blocked and _is_usable(button)
        ]
        for button, cover in list(self._covers.items()):
            if not isValid(cover):
                del self._covers[button]
            elif button not in blocked or cover.parent() is not dialog:
                del self._covers[button]
                cover.hide()
                cover.deleteLater()
        for button in blocked:
            if button not in self._covers:
                self._covers[button] = self._new_cover(button, dialog)
            self._covers[button].setGeometry(_place_of(button))
            self._covers[button].show()

    def _new_cover(self, button: QPushButton, dialog: QWidget | None) -> QPushButton:
        """It acts as the key does, since two windows' covers may lie in one place."""
        cover = QPushButton(button.text(), dialog)
        cover.setWindowFlags(_COVER_FLAGS)
        cover.setObjectName(button.objectName())
        cover.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        cover.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        cover.setAutoDefault(False)
        cover.pressed.connect(self._press_all)
        return cover


def _place_of(button: QPushButton) -> QRect:
    return QRect(button.mapToGlobal(QPoint()), button.size())


def _is_usable(button: QPushButton) -> bool:
    return button.isEnabled() and button.isVisible() and not button.window().isMinimized()


def _close_popups() -> None:
    while (popup := QApplication.activePopupWidget()) and popup.close():
        if QApplication.activePopupWidget() is popup:
            return
