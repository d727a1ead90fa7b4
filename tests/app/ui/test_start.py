import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QWidget

from heatbench.app.engine.job import DEMO_SPEEDS, ResumeJob
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from heatbench.app.ui import start, theme
from support.recordings import ptw
from support.runs import plan_job, running, wait_for
from support.windows import click

LOG = "Time (s),Evaporator,T cond,<b>T3,Q (W)\n" + "".join(
    f"{n},{50 + n % 2},20.5,35.5,60\n" for n in range(0, 300, 5)
)


@pytest.fixture
def window(qtbot, tmp_path):
    theme.apply(QApplication.instance())
    window = start.StartWindow(tmp_path / "runs")
    qtbot.addWidget(window)
    window.show()
    yield window
    for opened in window.opened:
        opened.leave(stop=False)


@pytest.fixture
def launched(monkeypatch):
    """The jobs that the window starts. No engine does start."""
    jobs = []

    def launch(job):
        jobs.append(job)
        raise InputError("give --rig")

    monkeypatch.setattr(start, "Launch", launch)
    return jobs


# Newer versions of Qt want other arguments for the events below, which older ones do not take.
pytestmark = pytest.mark.filterwarnings("ignore:.*QDragEnterEvent:DeprecationWarning")


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    actions = Qt.DropAction.CopyAction | Qt.DropAction.MoveAction
    for kind in (QDragEnterEvent, QDropEvent):
        keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier
        event = kind(QPoint(5, 5), actions, data, *keys)
        QApplication.sendEvent(window, event)
        assert event.isAccepted() and event.dropAction() == Qt.DropAction.CopyAction


def dropped(qtbot, window, path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    drop(window, path)
    qtbot.waitUntil(
        lambda: bool(window.dialog) and "Reading" not in window.dialog.about.text(), timeout=30_000
    )
    return window.dialog


def test_a_dropped_log_is_previewed_and_its_roles_corrected(qtbot, window, tmp_path):
    dialog = dropped(qtbot, window, tmp_path / "log.csv", LOG)
    roles = dialog.table.roles
    assert [box.currentText() for box in roles.values()] == [
        "evaporator",
        "condenser",
        "",
        "heat load",
    ]
    assert len(dialog.traces.plot.listDataItems()) == 2
    dialog.all_options.click()
    assert dialog.minimumSizeHint().width() < 1366 and dialog.minimumSizeHint().height() < 700
    qtbot.keyClick(roles["T cond"], Qt.Key.Key_Home)
    qtbot.keyClicks(roles["<b>T3"], "c")
    job = dialog.job()
    assert (job.evaporator, job.condenser, job.power) == (["Evaporator"], ["<b>T3"], "Q (W)")


def test_replay_opens_the_run(qtbot, window, tmp_path):
    dialog = dropped(qtbot, window, tmp_path / "log.csv", "Time (s),Te1,Tc1\n0,50,20\n1,51,21\n")
    qtbot.keyClicks(dialog.options.fields["--power"], "60")
    click(qtbot, dialog.go)
    qtbot.waitUntil(lambda: bool(window.opened), timeout=60_000)
    (folder,) = (tmp_path / "runs").iterdir()
    wait_for(lambda: RunReader(folder).status() == "completed")
    assert "Evaporator: Te1" in [event.text for event in RunReader(folder).events()]
    assert not window.isVisible()


def test_an_ambiguity_brings_its_option_forward(qtbot, window, tmp_path):
    dialog = dropped(qtbot, window, tmp_path / "a.csv", 'Time (s),Flow\n0,"1,234"\n1,"1,250"\n')
    field = dialog.options.fields["--decimal"]
    assert dialog.message.text().startswith("a.csv, line 2")
    assert '2  0,"1,234"' in dialog.start_of_file.toPlainText()
    assert field.isVisible() and not dialog.go.isEnabled()
    assert not dialog.options.fields["--sheet"].isVisible()
    qtbot.keyClicks(field, "c")
    qtbot.waitUntil(dialog.go.isEnabled, timeout=30_000)
    assert dialog.table.item(0, 2).text() == "1.234  1.25"
    assert dialog.job().read_options == {"decimal": "comma"}


def test_two_heat_loads_are_refused(qtbot, window, tmp_path, launched):
    dialog = dropped(qtbot, window, tmp_path / "log.csv", LOG)
    qtbot.keyClicks(dialog.options.fields["--power"], "40")
    click(qtbot, dialog.go)
    assert "only one heat load" in dialog.message.text() and not launched


def test_a_recording_shows_its_first_frame_and_survives_a_refusal(
    qtbot, window, tmp_path, launched
):
    counts = 5000 + np.arange(3 * 8 * 9).reshape(3, 8, 9)
    dialog = dropped(qtbot, window, tmp_path / "a.ptw", ptw(counts, [1, 2, 3])[:-5])
    assert (dialog.frame.picture.image == counts[0]).all()
    assert "cut off" in dialog.warnings.toPlainText()
    assert all(dialog.options.fields[flag].isVisible() for flag in ("--rig", "--counts-table"))
    click(qtbot, dialog.go)
    qtbot.waitUntil(lambda: dialog.message.text() == "give --rig", timeout=30_000)
    assert dialog.go.isEnabled()


@pytest.mark.parametrize("bench", DEMO_SPEEDS)
def test_each_demo_is_offered(qtbot, window, launched, bench):
    click(qtbot, window.buttons[bench])
    qtbot.waitUntil(window.isEnabled, timeout=30_000)
    (job,) = launched
    assert (job.rig, job.plan, job.simulate) == (bench, f"{bench}-demo", True)


def test_a_broken_run_can_be_resumed_or_reworked(qtbot, window, tmp_path, launched):
    job = plan_job(tmp_path, "php", "php-demo", speed=1.0)
    with running(job) as run:
        run.until(lambda status: True)
    drop(window, job.out)
    click(qtbot, window.buttons["Resume"])
    qtbot.waitUntil(window.isEnabled, timeout=30_000)
    assert launched == [ResumeJob(job.out, wait_for_start=True)]
    click(qtbot, window.buttons["Rework…"])
    qtbot.keyClicks(window.dialog.options.fields["--average"], "90")
    assert (window.dialog.job().files, window.dialog.job().average_s) == ([job.out], 90)


def test_dropped_rig_and_plan_fill_in_a_new_run(qtbot, window, tmp_path):
    (plan := tmp_path / "a.toml").write_text("[[steps]]\n", encoding="utf-8")
    (rig := tmp_path / "b.toml").write_text("[devices]\n", encoding="utf-8")
    drop(window, plan, rig)
    qtbot.waitUntil(lambda: bool(window.setup), timeout=30_000)
    drafts = [rig, plan]
    qtbot.waitUntil(
        lambda: [each.path for each in window.setup.drafts.values()] == drafts, timeout=30_000
    )
    rig.write_text("[devices]\ndaq = 5\n", encoding="utf-8")
    window.setup.open_files([rig])
    qtbot.waitUntil(window.setup.isEnabled, timeout=30_000)
    assert "line 2, devices.daq: expected a table" in window.setup.message.text()
    window.setup.close()


def test_another_window_takes_drops_too(qtbot, tmp_path):
    qtbot.addWidget(other := QWidget())
    start.FileDrops(other, lambda paths: start.start_with(paths, tmp_path, other))
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")
    drop(other, tmp_path / "log.csv")
    qtbot.waitUntil(lambda: bool(other.findChild(start.StartWindow)), timeout=30_000)
    opened = other.findChild(start.StartWindow)
    qtbot.waitUntil(opened.dialog.go.isEnabled, timeout=30_000)
    opened.close()
