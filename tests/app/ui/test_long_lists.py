"""Long plans, wide rigs and long lists of events."""

from types import SimpleNamespace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLineEdit

from heatbench.app.errors import InputError
from heatbench.app.results.events import Event
from heatbench.app.ui import theme
from heatbench.app.ui.panels.events import EventLog
from heatbench.app.ui.setup.window import SetupWindow
from heatbench.app.ui.writer import save_apart
from support.benches import RIG, fixed_plan
from support.runs import plan_job, running
from support.windows import click, pick, type_into, until, window_on


def test_a_plan_of_a_thousand_steps_is_edited_a_page_at_a_time(qtbot, tmp_path):
    watts = [10 + number % 97 for number in range(1000)]
    job = plan_job(tmp_path, RIG, fixed_plan(*watts, dwell_s=3600), speed=1.0, unattended=False)
    with running(job) as run, window_on(qtbot, run.folder) as window:
        until(qtbot, lambda: window.model.live.first_editable == 2)
        plan = window.panels["Plan"]
        click(qtbot, plan.buttons["edit"])
        dialog = plan.dialog
        sheet = dialog.sheet
        assert len(dialog.findChildren(QLineEdit)) < 200
        click(qtbot, sheet.pager.forward)
        assert sheet.names[10].text() == "12"
        type_into(sheet.cells[0].widget, "900")
        click(qtbot, sheet.pager.back)
        click(qtbot, dialog.apply)
        until(qtbot, lambda: sheet.fault.text().startswith("In row 12: "))
        assert not dialog.apply.isEnabled()
        click(qtbot, sheet.go_to_fault)
        assert sheet.cells[0].widget.text() == "900"
        type_into(sheet.cells[0].widget, "5")
        click(qtbot, sheet.add)
        type_into(sheet.cell("steps", 999, "set", "power").widget, "7")
        click(qtbot, dialog.apply)
        until(qtbot, lambda: plan.table.rowCount() == 1001)
        stored = [step["setpoints"]["power"] for step in window.model.about["steps"]]
        assert stored == [*watts[:11], 5, *watts[12:], 7]
        qtbot.keyClick(plan.table.verticalScrollBar(), Qt.Key.Key_End)
        assert plan.table.item(1000, 1).text() == "7 W"


def test_the_last_of_two_hundred_channels_is_reached_and_changed(qapp, qtbot, tmp_path):
    theme.apply(qapp)
    more = "".join(f'X{number} = {{ device = "daq", unit = "°C" }}\n' for number in range(194))
    (tmp_path / "rig.toml").write_text(RIG.replace("\n[derived]", more + "[derived]"), "utf-8")
    setup = SetupWindow(tmp_path)
    setup.show()
    setup.open_files([tmp_path / "rig.toml"])
    until(qtbot, lambda: setup.drafts["rig"].get(("channels", "X0")))
    setup.pages.setCurrentIndex(1)
    until(qtbot, setup.pages.channels.isVisible)
    pick(setup.pages.channels.pager.pages, "Rows 181 to 200")
    type_into(setup.pages.channels.cells[-1].widget, "0,3")
    assert setup.drafts["rig"].get(("channels", "X193", "uncertainty")) == 0.3
    setup.drafts = {}
    setup.close()


@pytest.fixture
def events(qapp, qtbot):
    theme.apply(qapp)
    model = SimpleNamespace(running=True, events=[])
    panel = EventLog(model, None)
    qtbot.addWidget(panel)
    panel.resize(400, 400)
    panel.show()

    def add(count, kind="info", padding=""):
        numbers = range(len(model.events), len(model.events) + count)
        model.events = model.events + [Event(n, kind, f"{padding}line {n}") for n in numbers]
        panel.refresh()
        qtbot.wait(20)

    return panel, add


def newest_is_seen(log):
    cursor = log.textCursor()
    cursor.movePosition(cursor.MoveOperation.End)
    return log.viewport().rect().contains(log.cursorRect(cursor).center())


@pytest.mark.parametrize("padding", ["", "words that wrap " * 9])
def test_the_event_list_follows_the_newest_line_through_a_resize(qtbot, events, padding):
    panel, add = events
    add(100, padding=padding)
    for size in ((400, 200), (250, 150), (500, 450), (400, 180)):
        panel.resize(*size)
        qtbot.wait(20)
        assert newest_is_seen(panel.log)
        add(3, padding=padding)
        assert newest_is_seen(panel.log)


@pytest.mark.parametrize("count", [100, 5000])
def test_the_event_list_stays_where_the_operator_scrolled_to(qtbot, events, count):
    panel, add = events
    add(count)
    bar = panel.log.verticalScrollBar()
    qtbot.keyClick(bar, Qt.Key.Key_PageUp)
    top = panel.log.cursorForPosition(QPoint(5, 8)).block().text()
    panel.resize(400, 200)
    add(30)
    assert panel.log.cursorForPosition(QPoint(5, 8)).block().text() == top
    qtbot.keyClick(bar, Qt.Key.Key_End)
    add(30, "alarm")
    assert newest_is_seen(panel.log)
    cursor = panel.log.textCursor()
    cursor.movePosition(cursor.MoveOperation.End)
    assert cursor.charFormat().foreground().color().name() == theme.VERMILION


def test_the_process_that_writes_a_report_hands_back_its_fault(tmp_path):
    with pytest.raises(InputError, match="µ-run"):
        save_apart(tmp_path / "µ-run", tmp_path / "report.html")
