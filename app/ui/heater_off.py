"""HEATER OFF for one run: its button, a line of its own to the engine, and its alarm."""

import threading
import time
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QLabel, QPushButton, QSizePolicy, QWidget

from ..engine.remote.client import Client, EngineError
from . import theme
from .heater_off_input import KEY_NAME, InputWatch
from .model import RunModel
from .widgets import plain_label

_ANSWER_S = 1.0
_RETRY_S = 0.2
_LATE_S = 0.5
_BEEP_EVERY_S = 1.0
_REFRESH_MS = 100


class _Sender:
    """Sends the command until the engine confirms it, with its own thread and connection."""

    def __init__(self, folder: Path) -> None:
        self.asked_at: float | None = None  # of the oldest press that is not confirmed
        self.cause = ""  # why the last try failed
        self._folder = folder
        self._presses = 0
        self._closing = False
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None

    def send(self) -> None:
        with self._changed:
            self._presses += 1
            self.asked_at = self.asked_at or time.monotonic()
            self._changed.notify()
            if self._thread is None:  # no daemon, so that a press just before quitting counts
                self._thread = threading.Thread(target=self._run, name="heater off")
                self._thread.start()

    def stop(self) -> None:
        """Try no more, once the latest press has had its try."""
        with self._changed:
            self._closing = True

    def _run(self) -> None:
        with Client(self._folder, _ANSWER_S) as client:
            while True:
                presses = self._presses
                confirmed = self._try(client)
                with self._changed:
                    if presses != self._presses:
                        continue
                    if confirmed or self._closing or not threading.main_thread().is_alive():
                        self.asked_at = None
                        self.cause = ""
                        self._thread = None
                        return
                    self._changed.wait(_RETRY_S)

    def _try(self, client: Client) -> bool:
        try:
            client.ask("heater-off")
        except Exception as error:  # whatever it is, the operator is told and it is tried again
            self.cause = str(error) if isinstance(error, EngineError) else repr(error)
            client.close()
            return False
        return True


class HeaterOff(QObject):
    """Switches off the heaters of the run in `window`. It outlives a change of theme.

    `make_safe` is emitted in place of the command when the run is dead and a heater is not known
    to be off. `button` and `alarm` are for the window to place.
    """

    make_safe = Signal()

    def __init__(self, model: RunModel, window: QWidget) -> None:
        super().__init__(window)
        self._model = model
        self._sender = _Sender(model.folder)
        self._beep_at = 0.0
        self._press_pending = False
        self.button = QPushButton(f"HEATER OFF\n{KEY_NAME}", window)
        self.button.setObjectName("heaterOff")
        self.button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a stray space bar must not hit it
        self.button.pressed.connect(self._press)  # a hurried hand may let go beside it
        self.button.setVisible(bool(model.rig.heaters))
        self.alarm = _alarm_label(window)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._refresh)
        self._refresh()
        if model.rig.heaters:
            self._timer.start()
            InputWatch.shared().add(self.button)

    def close(self) -> None:
        """Call when the window closes."""
        self._timer.stop()
        self._sender.stop()
        InputWatch.shared().remove(self.button)

    def _press(self) -> None:
        if self._model.running:
            self._sender.send()
            self._press_pending = True
        elif self._model.unconfirmed:
            self.make_safe.emit()

    def _refresh(self) -> None:
        running = self._model.running
        self.button.setEnabled(running or self._model.unconfirmed)
        asked_at = self._sender.asked_at
        if running:
            self._press_pending = asked_at is not None
        else:
            self._sender.stop()
        if (
            not running and self._press_pending and self._model.unconfirmed
        ):  # the engine died with the command
            self._press_pending = False
            self.make_safe.emit()
        late = running and asked_at is not None and time.monotonic() - asked_at > _LATE_S
        self.alarm.setVisible(late)
        if late:
            self._raise_alarm()

    def _raise_alarm(self) -> None:
        cause = self._sender.cause or "no answer yet"
        self.alarm.setText(
            f"HEATER OFF HAS NOT GOT THROUGH: {cause}. Trying again. Switch the heater off by hand."
        )
        if time.monotonic() > self._beep_at:
            self._beep_at = time.monotonic() + _BEEP_EVERY_S
            QApplication.beep()
            QApplication.alert(self.alarm.window())


def _alarm_label(parent: QWidget) -> QLabel:
    label = plain_label(wrap=True)
    label.setParent(parent)
    label.setStyleSheet(
        f"background: {theme.ALARM}; color: {theme.ON_ALARM};"
        "font-size: 22px; font-weight: 700; padding: 6px 12px; border-radius: 4px"
    )
    return label
