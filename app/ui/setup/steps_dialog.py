"""Changes the steps that a run has not yet begun."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from ...engine.remote.demands import stored_steps
from ...rig.draft import Draft
from ...rig.loading import FileError, Source, load_plan
from ...rig.plan import Step
from ...rig.rig import Rig
from ...rig.schema import Place
from .. import theme
from ..model import RunModel
from ..remote import Background, Remote
from ..widgets import button, plain_label
from .fields import value_at
from .plan_pages import Steps, outlook

_CHECK_AFTER_MS = 150


@dataclass(frozen=True)
class _Unwritten(Source):
    """A plan that has no text."""

    values: dict[str, Any]

    def table(self) -> dict[str, Any]:
        return self.values


class _StepsDraft(Draft):
    """Steps as plain data, since no file's layout is to be kept, and keeping one is slow.

    A change makes new tables and leaves the old ones alone, so another thread may check `source`.
    """

    def __init__(self, steps: list[dict[str, Any]]) -> None:
        super().__init__("plan", "")
        self._values: dict[str, Any] = {"steps": steps}

    @property
    def source(self) -> Source:
        return _Unwritten(Path("plan"), "", self._values)

    def get(self, place: Place, default: Any = None) -> Any:
        return value_at(self._values, place, default)

    def set(self, place: Place, value: Any) -> None:
        self._values = _changed(self._values, place, value)

    def add(self, section: str, name: str | None, keys: dict[str, Any]) -> None:
        self.set((section,), [*self._values[section], keys])


def _changed(node: Any, place: Place, value: Any) -> Any:
    """A copy with `value` at `place`. None takes the key out."""
    key: Any = place[0]
    copy = node.copy()
    if place[1:]:
        copy[key] = _changed(value_at(node, (key,), {}), place[1:], value)
    elif value is not None:
        copy[key] = value
    elif isinstance(copy, list) or key in copy:
        del copy[key]
    return copy


class _Verdict(NamedTuple):
    steps: list[Step]
    text: str  # the fault, or else what the steps will take
    fault_at: Place | None = None


def _judge(source: Source, rig: Rig) -> _Verdict:
    try:
        steps = load_plan(source, rig)[1] if source.table()["steps"] else []
    except FileError as fault:
        return _Verdict([], fault.cause, fault.place)
    return _Verdict(steps, outlook(rig, steps))


class StepsDialog(QDialog):
    """Not modal, and the run goes on meanwhile: the engine refuses a change that comes too late."""

    def __init__(self, model: RunModel, remote: Remote, parent: QWidget) -> None:
        super().__init__(parent)
        self._rig = rig = model.rig
        self._first: int = model.live["first_editable"]
        self._remote = remote
        self._work = Background(self)
        self._checking = False
        stored = model.about["steps"]
        self._draft = _StepsDraft([_entry(step) for step in stored[self._first - 1 :]])
        self.setWindowTitle(f"The steps from number {self._first} on")
        self.resize(1100, 520)
        units = {name: rig.output_unit(name) for name in rig.settables}
        self.sheet = Steps(self._draft, lambda: units, lambda: bool(rig.camera), _entry(stored[-1]))
        self.sheet.first_number = self._first
        self.sheet.rows.addStretch()
        self.sheet.changed.connect(self._changed)
        self._checker = QTimer(self, singleShot=True, interval=_CHECK_AFTER_MS)
        self._checker.timeout.connect(self._check)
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

    def _check(self) -> None:
        """One check at a time, however fast the typing."""
        if self._checking:
            self._checker.start()
            return
        self._checking = True
        self._work.submit(partial(_judge, self._draft.source, self._rig), self._show_verdict)

    def _show_verdict(self, verdict: _Verdict) -> None:
        self._checking = False
        self.sheet.show_fault(verdict.fault_at, verdict.text)
        self.message.setText(verdict.text)
        self.apply.setEnabled(verdict.fault_at is None)

    def _failed(self, text: str) -> None:
        self._checking = False
        self.setEnabled(True)
        self.message.setText(text)

    def _send(self) -> None:
        """What is sent is checked afresh, as the last check may be older than the last key."""
        source = self._draft.source

        def prepare() -> tuple[_Verdict, list[dict[str, Any]]]:
            verdict = _judge(source, self._rig)
            return verdict, stored_steps(self._rig, verdict.steps)["steps"]

        def send(prepared: tuple[_Verdict, list[dict[str, Any]]]) -> None:
            verdict, steps = prepared
            self._show_verdict(verdict)
            if verdict.fault_at is not None:
                self.setEnabled(True)
            elif self.isVisible():
                self._remote.send("edit", lambda _: self.accept(), first=self._first, steps=steps)

        self.setEnabled(False)
        self._work.submit(prepare, send)


def _entry(step: dict) -> dict:
    settings = {key: value for key, value in step["settings"].items() if value is not None}
    return settings | {"set": step["setpoints"], "conditions": step["conditions"]}
