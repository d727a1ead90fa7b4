"""Changes the steps that a run has not yet begun."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QDialog, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from ...engine.remote.demands import stored_steps
from ...rig.draft import Draft
from .. import theme
from ..model import RunModel
from ..remote import Background, Remote
from ..widgets import button, plain_label
from .checker import Checker, CheckResult, check_plan
from .plan_pages import StepSheet


class StepsDialog(QDialog):
    """Not modal, and the run goes on meanwhile: the engine refuses a change that comes too late."""

    def __init__(self, model: RunModel, remote: Remote, parent: QWidget) -> None:
        super().__init__(parent)
        self._rig = model.rig
        self._first: int = model.live.first_editable
        self._remote = remote
        self._work = Background(self)
        stored = model.about["steps"]
        self._draft = Draft("plan", {"steps": [_entry(step) for step in stored[self._first - 1 :]]})
        self.setWindowTitle(f"The steps from number {self._first} on")
        self.resize(1100, 520)
        self.sheet = StepSheet(self._draft, _entry(stored[-1]))
        self.sheet.pager.page_rows = 10  # HEATER OFF waits while a page is built
        self.sheet.rig = self._rig
        self.sheet.first_number = self._first
        self.sheet.rows.addStretch()
        self.sheet.changed.connect(self._changed)
        self._checker = Checker(self, self._work, self._prepare_check, self._show_result)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(self.sheet)
        self.message = plain_label("Checking the steps…", theme.DIM, wrap=True)
        remote.failed.connect(self._failed)
        self._work.failed.connect(self._failed)
        self.apply = button("Change the plan", self._send)
        row = QHBoxLayout()
        row.addWidget(self.message, 1)
        row.addWidget(button("Cancel", self.reject))
        row.addWidget(self.apply)
        rows = QVBoxLayout(self)
        rows.addWidget(scroll, 1)
        rows.addLayout(row)
        self._changed()

    def _changed(self) -> None:
        self.sheet.refresh()
        self._checker.start()

    def _prepare_check(self) -> Callable[[], CheckResult]:
        return partial(check_plan, self._draft.source, self._rig, may_be_empty=True)

    def _show_result(self, result: CheckResult) -> None:
        self.sheet.show_fault(result.place, result.text)
        self.message.setText(result.text)
        self.apply.setEnabled(not result.fault_in)

    def _failed(self, text: str) -> None:
        self.setEnabled(True)
        self.message.setText(text)

    def _send(self) -> None:
        """What is sent is checked afresh, as the last check may be older than the last key."""
        check = self._prepare_check()

        def prepare() -> tuple[CheckResult, list[dict[str, Any]]]:
            result = check()
            return result, stored_steps(self._rig, result.steps)["steps"]

        def send(prepared: tuple[CheckResult, list[dict[str, Any]]]) -> None:
            result, steps = prepared
            self._show_result(result)
            if result.fault_in:
                self.setEnabled(True)
            elif self.isVisible():
                self._remote.send("edit", lambda _: self.accept(), first=self._first, steps=steps)

        self.setEnabled(False)
        self._work.submit(prepare, send)


def _entry(step: dict) -> dict:
    settings = {key: value for key, value in step["settings"].items() if value is not None}
    return settings | {"set": step["setpoints"], "conditions": step["conditions"]}
