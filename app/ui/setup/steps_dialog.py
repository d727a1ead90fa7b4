"""Changes the steps that a run has not yet begun."""

from PySide6.QtWidgets import QDialog, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from ...engine.remote.demands import stored_steps
from ...rig.draft import Draft
from ...rig.loading import FileError, load_plan
from ...rig.plan import Step
from .. import theme
from ..model import RunModel
from ..remote import Remote
from ..widgets import button, plain_label
from .plan_pages import Steps, outlook


class StepsDialog(QDialog):
    """Not modal, and the run goes on meanwhile: the engine refuses a change that comes too late."""

    def __init__(self, model: RunModel, remote: Remote, parent: QWidget) -> None:
        super().__init__(parent)
        self._rig = rig = model.rig
        self._first: int = model.live["first_editable"]
        self._steps: list[Step] = []
        self._draft = Draft("plan", "")
        stored = model.about["steps"]
        for step in stored[self._first - 1 :]:
            self._draft.add("steps", None, _entry(step))
        self.setWindowTitle(f"The steps from number {self._first} on")
        self.resize(1100, 520)
        units = {name: rig.output_unit(name) for name in rig.settables}
        self.sheet = Steps(self._draft, lambda: units, lambda: bool(rig.camera), _entry(stored[-1]))
        self.sheet.first_number = self._first
        self.sheet.rows.addStretch()
        self.sheet.changed.connect(self._check)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(self.sheet)
        self.message = plain_label(colour=theme.DIM, wrap=True)
        remote.failed.connect(self.message.setText)
        self.apply = button("Change the plan", lambda: self._send(remote))
        row = QHBoxLayout()
        row.addWidget(self.message, 1)
        row.addWidget(button("Cancel", self.reject))
        row.addWidget(self.apply)
        rows = QVBoxLayout(self)
        rows.addWidget(scroll, 1)
        rows.addLayout(row)
        self._check()

    def _check(self) -> None:
        self.sheet.refresh()
        place, cause, self._steps = None, "", []
        try:
            if self._draft.get(("steps",)):
                self._steps = load_plan(self._draft.source, self._rig)[1]
        except FileError as fault:
            place, cause = fault.place, fault.cause
        self.sheet.show_fault(place, cause)
        self.message.setText(cause or outlook(self._rig, self._steps))
        self.apply.setEnabled(not cause)

    def _send(self, remote: Remote) -> None:
        steps = stored_steps(self._rig, self._steps)["steps"]
        remote.send("edit", lambda _: self.accept(), first=self._first, steps=steps)


def _entry(step: dict) -> dict:
    settings = {key: value for key, value in step["settings"].items() if value is not None}
    return settings | {"set": step["setpoints"], "conditions": step["conditions"]}
