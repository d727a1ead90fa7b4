"""From a press of HEATER OFF to the engine's answer, in each state that the window can be in.

F12 is due every 50 ms while the state is brought about, and each press is timed from when it was
due, so a window that is busy pays for it. The engine is a process of its own.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from harness import scratch, wide_rig
from PySide6.QtCore import QEventLoop, QMimeData, QPoint, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget
from table import print_table

from heatbench.app.engine.process import Launch
from heatbench.app.engine.remote.client import Client
from heatbench.app.results.events import Event
from heatbench.app.ui import heater_off
from heatbench.app.ui.application import Desktop
from heatbench.app.ui.drops import open_drops_beside
from heatbench.app.ui.window import RunWindow
from support.benches import RIG, fixed_plan
from support.runs import plan_job
from support.windows import choose, save_as, type_into

PRESS_EVERY_S = 0.05
ROWS: list[list[str]] = []
ANSWERS: list[tuple[float, float]] = []  # when each command was sent, and when it was confirmed


class TimedClient(Client):
    def ask(self, command: str, **arguments: Any) -> Any:
        sent = time.perf_counter()
        answer = super().ask(command, **arguments)
        ANSWERS.append((sent, time.perf_counter()))
        return answer


def spin(until: Callable[[], object], min_s: float = 0.0) -> None:
    loop = QEventLoop()
    began = time.perf_counter()

    def look() -> None:
        spent_s = time.perf_counter() - began
        if spent_s > 120 or (spent_s > min_s and until()):
            loop.quit()

    timer = QTimer(interval=20)
    timer.timeout.connect(look)
    timer.start()
    loop.exec()
    timer.stop()
    if not until():
        raise TimeoutError("the benchmark gave up waiting")


def measure(
    state: str, begin: Callable[[], object], done: Callable[[], object] = lambda: True
) -> None:
    beats = [time.perf_counter()]
    worked = [time.thread_time()]
    presses: list[tuple[float, float]] = []  # when each was due, and when the window took it

    def beat() -> None:
        beats.append(time.perf_counter())
        worked.append(time.thread_time())
        due = (presses[-1][1] if presses else beats[0]) + PRESS_EVERY_S
        target = QApplication.activePopupWidget() or QApplication.activeWindow()
        target = target or shown("RunWindow")
        if beats[-1] > due and target:
            presses.append((min(due, beats[-2]), beats[-1]))
            QTest.keyClick(target.focusWidget() or target, Qt.Key.Key_F12)

    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(beat)
    timer.start()
    QTimer.singleShot(0, begin)
    spin(done, 1.0)
    spin(lambda: True, 0.3)
    timer.stop()
    spin(lambda: ANSWERS and ANSWERS[-1][0] >= presses[-1][1])
    worst_s = max(next(at for sent, at in ANSWERS if sent >= took) - due for due, took in presses)
    busy_s = max(later - earlier for earlier, later in pairwise(beats))
    work_s = max(later - earlier for earlier, later in pairwise(worked))
    ROWS.append([state, f"{work_s:.2f} s", f"{busy_s:.2f} s", f"{worst_s:.2f} s"])


@contextmanager
def window_on(top: Path, rig: str, plan: str, speed: float = 1.0) -> Iterator[RunWindow]:
    job = plan_job(top, rig, plan, speed=speed, unattended=False)
    Launch(job).wait_until_ready()
    try:
        window = RunWindow(Path(job.out))
        open_drops_beside(window, top)
        window.resize(1920, 1080)
        window.show()
        window.activateWindow()
        spin(lambda: window.model.live.has_engine, 2.0)
        yield window
        window.leave(stop=False)
    finally:
        with Client(Path(job.out)) as client:
            client.ask("stop")


def close_others(window: RunWindow) -> None:
    for other in QApplication.topLevelWidgets():
        if other is not window and other.isVisible():
            other.hide()
    window.activateWindow()
    spin(window.isActiveWindow, 0.2)


def drop(window: QWidget, path: Path) -> None:
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(window, QDragEnterEvent(QPoint(9, 9), *how))
    QApplication.sendEvent(window, QDropEvent(QPoint(9, 9), *how))


def shown(kind: str) -> Any:
    windows = QApplication.topLevelWidgets()
    return next((w for w in windows if type(w).__name__ == kind and w.isVisible()), None)


def loaded(kind: str) -> bool:
    return bool((window := shown(kind)) and window.isEnabled())


def saving(window: RunWindow, state: str, entry: str, path: Path) -> None:
    def begin() -> None:
        choose(window.menus["Save"], entry)
        QTimer.singleShot(200, lambda: save_as(window.file_dialog, path))

    measure(state, begin, lambda: window.notices.message.text() == f"Saved {path}")
    close_others(window)


def change_theme(window: RunWindow, entry: str, remark: str = "") -> None:
    begin = partial(choose, window.menus["View"], entry)
    measure(entry + remark, begin, lambda: not window.rebuilding)


def demo(top: Path) -> None:
    with window_on(top, "php", "php-demo", speed=5.0) as window:
        spin(lambda: window.model.frame_c is not None)
        measure("Nothing open", lambda: None)
        measure("A menu", lambda: window.menus["View"].popup(QPoint(50, 200)))
        measure("A drop-down list", window.timeline.showPopup)
        measure("A modal message", lambda: QMessageBox(window).show())
        close_others(window)
        measure("A modal file dialog", lambda: QFileDialog(window).open())
        close_others(window)
        change_theme(window, "Light theme")
        change_theme(window, "Dark theme")
        saving(window, "Saving a PNG", "Picture of Temperatures…", top / "plot.png")
        saving(window, "Saving an SVG", "Picture of Temperatures…", top / "plot.svg")
        saving(window, "Writing the report", "Report…", top / "report.html")
        saving(window, "Exporting to Excel", "Data for other programs…", top / "data.xlsx")
        measure("The tube editor", window.panels["Infrared"].place_tubes.click)
        measure("… finding tubes", shown("TubeEditor").find_tubes.click)
        close_others(window)
        events = [Event(n, "info", f"Event number {n}") for n in range(50_000)]
        measure("50,000 events at once", lambda: setattr(window.model, "events", events))


def drops(top: Path) -> None:
    rows = "".join(f"{n},{40 + n % 7},20,30\n" for n in range(200_000))
    steps = "".join(f"[[steps]]\nset = {{ power = {10 + n % 50} }}\n" for n in range(1000))
    files = {
        "a log of 200,000 rows": ("log.csv", f"time,Te,Tc,power\n{rows}", "ReplayDialog"),
        "a rig": ("small.toml", RIG, "SetupWindow"),
        "a rig of 200 channels": ("wide.toml", wide_rig(200, 1), "SetupWindow"),
        "a plan of 1,000 steps": ("long.toml", steps, "SetupWindow"),
    }
    with window_on(top, RIG, fixed_plan(30, dwell_s=3600)) as window:
        for what, (name, text, kind) in files.items():
            path = top / name
            path.write_text(text, encoding="utf-8")
            measure(f"Dropping {what}", partial(drop, window, path), partial(loaded, kind))
            if what == "a rig":
                change_theme(window, "Light theme", " with the set-up window open")
            close_others(window)


def editing(top: Path, count: int) -> None:
    plan = fixed_plan(*(10 + n % 50 for n in range(count)), dwell_s=120)
    with window_on(top, RIG, plan) as window:
        panel = window.panels["Plan"]
        measure(f"Edit… on {count:,} steps", panel.buttons["edit"].click)
        dialog = panel.dialog
        measure("… turning a page", dialog.sheet.pager.forward.click)
        field = dialog.sheet.cell("steps", 15, "set", "power").widget
        measure("… typing", lambda: type_into(field, "77"))

        def applied() -> bool:
            if not dialog.isVisible():
                window.activateWindow()
            return window.model.about["steps"][16]["setpoints"]["power"] == 77

        measure("… changing the plan", dialog.apply.click, applied)


def plans(top: Path) -> None:
    for count in (200, 1000, 10_000):
        editing(top / str(count), count)


def main(words: list[str]) -> None:
    """Each part has a process of its own, so that none finds another's windows or imports."""
    parts = {part.__name__: part for part in (demo, drops, plans)}
    if len(words) != 1:
        for name in words or parts:
            subprocess.run([sys.executable, __file__, name], check=True)
        return
    heater_off.Client = TimedClient
    with scratch() as top:
        desktop = Desktop()
        desktop.load()
        parts[words[0]](top)
    goals = ["Longest stall (goal 0.3 s)", "Press to engine (goal 0.5 s)"]
    print_table(["State", "Longest work", *goals], ROWS)


if __name__ == "__main__":
    main(sys.argv[1:])
