"""HEATER OFF, by key and by click, whatever else is open.

Input goes to the native window, as the system's does, so popups and modal dialogs have their say.
"""

import threading
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QCompleter,
    QFileDialog,
    QLineEdit,
    QMenu,
    QMessageBox,
    QTableWidget,
    QWidget,
)

from heatbench.app.engine.remote import wire
from heatbench.app.ui.heater_off import HeaterOff
from support.benches import RIG, fixed_plan
from support.runs import plan_job, running
from support.windows import choose, click, until, window_on

Modifier = Qt.KeyboardModifier


def heating_job(folder):
    return plan_job(folder, RIG, fixed_plan(30, dwell_s=36_000), speed=10.0, unattended=False)


@pytest.fixture
def live(qtbot, tmp_path):
    with running(heating_job(tmp_path)) as run, window_on(qtbot, run.folder, (1366, 768)) as window:
        yield run, window


def heat(qtbot, run, window):
    run.send("set", setpoints={"power": 20})
    run.until(lambda status: status["heating"])
    window.activateWindow()
    until(qtbot, window.isActiveWindow)


def is_off(run):
    return not run.engine.status().heating


def press_key(modifiers=Modifier.NoModifier):
    QTest.keyClick(QApplication.focusWindow(), Qt.Key.Key_F12, modifiers)


def click_at_button(window):
    """On the popup that has grabbed the mouse, or else on the uppermost window at that place."""
    button = window.strip.heater_off
    point = button.mapToGlobal(button.rect().center())
    covers = QApplication.activeModalWidget() and QApplication.activeModalWidget().findChild(
        QWidget, "heaterOff"
    )
    assert not covers or covers.geometry().contains(point)
    target = QApplication.activePopupWidget() or covers or window
    QTest.mouseClick(
        target.windowHandle(), Qt.MouseButton.LeftButton, pos=target.mapFromGlobal(point)
    )


def in_front(widget):
    widget.move(0, 300)
    widget.show()
    widget.activateWindow()
    return widget


def menu(window):
    window.menus["View"].popup(QPoint(10, 300))
    return window.menus["View"]


def submenu(window):
    outer = QMenu(window)
    inner = outer.addMenu("More")
    inner.addAction("Entry")
    outer.popup(QPoint(10, 300))
    inner.popup(QPoint(90, 300))
    return outer


def drop_down_list(window):
    window.timeline.showPopup()
    return window.timeline.view().window()


def completer(window):
    note = window.panels["Events"].note
    note.setFocus()
    note.setCompleter(QCompleter(["valve"], note))
    QTest.keyClicks(note, "v")
    return note.completer().popup()


def application_modal(window):
    box = QMessageBox(window)
    box.setWindowModality(Qt.WindowModality.ApplicationModal)
    return in_front(box)


def window_modal(window):
    dialog = QFileDialog(window)
    dialog.open()
    return in_front(dialog)


def floating_panel(window):
    dock = window.docks.by_title["Events"]
    dock.setFloating(True)
    return in_front(dock)


def cell_in_another_window(window):
    window.other = table = in_front(QTableWidget(1, 1))
    table.edit(table.model().index(0, 0))
    assert table.findChild(QLineEdit)
    return table


OPENERS = (
    menu,
    submenu,
    drop_down_list,
    completer,
    application_modal,
    window_modal,
    floating_panel,
    cell_in_another_window,
)


@pytest.mark.parametrize("press", [lambda _: press_key(), click_at_button], ids=["key", "click"])
def test_the_first_press_counts_whatever_is_open(qtbot, live, press):
    run, window = live
    for opener in OPENERS:
        heat(qtbot, run, window)
        opened = opener(window)
        qtbot.wait(60)
        QApplication.processEvents()
        assert opened.isVisible(), opener.__name__
        press(window)
        run.until(lambda status: not status["heating"], 20)
        assert not QApplication.activePopupWidget()
        opened.hide()


def test_a_dialog_that_waits_for_its_answer_is_no_obstacle_and_stays_open(qtbot, live):
    run, window = live
    heat(qtbot, run, window)
    seen = []

    def operate():
        dialog = QApplication.activeModalWidget()
        try:
            until(qtbot, lambda: dialog.findChild(QWidget, "heaterOff"))
            click_at_button(window)
            run.until(lambda status: not status["heating"], 20)
            seen.append(dialog.isVisible())
        finally:
            dialog.reject()

    QTimer.singleShot(0, operate)
    QFileDialog.getOpenFileName(window)
    assert seen == [True]
    assert QApplication.testAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)


def test_other_keys_and_clicks_beside_a_menu_leave_the_heater_on(qtbot, live):
    run, window = live
    heat(qtbot, run, window)
    with qtbot.assertNotEmitted(window.strip.heater_off.pressed):
        opened = menu(window)
        qtbot.wait(60)
        QTest.keyClick(QApplication.focusWindow(), Qt.Key.Key_F11)
        QTest.mouseClick(opened.windowHandle(), Qt.MouseButton.LeftButton, pos=QPoint(600, 9))
    opened.hide()


def test_the_key_reaches_every_run_with_modifiers_and_through_a_change_of_theme(
    qtbot, live, tmp_path
):
    first, window = live
    with running(heating_job(tmp_path / "b")) as second, window_on(qtbot, second.folder) as other:
        choose(window.menus["View"], "Light theme")
        assert window.rebuilding
        for modifiers in (Modifier.ShiftModifier, Modifier.ControlModifier | Modifier.AltModifier):
            heat(qtbot, first, window)
            heat(qtbot, second, other)
            press_key(modifiers)
            until(qtbot, lambda: is_off(first) and is_off(second))
            until(qtbot, lambda: not (window.rebuilding or other.rebuilding))
        heat(qtbot, first, window)
        click(qtbot, window.strip.heater_off)
        until(qtbot, lambda: is_off(first))


def test_it_does_not_wait_behind_other_commands(qtbot, live):
    run, window = live
    heat(qtbot, run, window)
    release = threading.Event()
    window.remote.submit(release.wait)
    try:
        press_key()
        run.until(lambda status: not status["heating"], 20)
    finally:
        release.set()


def test_a_command_that_does_not_get_through_is_an_alarm_and_is_sent_again(qtbot, live):
    run, window = live
    heat(qtbot, run, window)
    endpoint = wire.endpoint_file(run.folder)
    aside = endpoint.rename(endpoint.with_name("aside"))
    press_key()
    alarm = window.heater_off.alarm
    until(qtbot, alarm.isVisible)
    assert "NOT GOT THROUGH: the engine is not listening" in alarm.text()
    assert not is_off(run)
    aside.rename(endpoint)
    until(qtbot, lambda: is_off(run) and not alarm.isVisible())


def test_a_dead_run_is_made_safe_only_while_its_heater_is_unconfirmed(qtbot, tmp_path):
    rig = SimpleNamespace(heaters=["power"])
    model = SimpleNamespace(folder=tmp_path, rig=rig, running=True, unconfirmed=False)
    window = QWidget()
    qtbot.addWidget(window)
    heater_off = HeaterOff(model, window)
    in_front(window)
    until(qtbot, window.isActiveWindow)
    press_key()
    with qtbot.waitSignal(heater_off.make_safe):  # the press that the engine never got
        model.running = False
        model.unconfirmed = True
    with qtbot.waitSignal(heater_off.make_safe):
        press_key()
    with qtbot.waitSignal(heater_off.make_safe):
        click(qtbot, heater_off.button)
    model.unconfirmed = False
    until(qtbot, lambda: not heater_off.button.isEnabled())
    with qtbot.assertNotEmitted(heater_off.make_safe):
        press_key()
    heater_off.close()
