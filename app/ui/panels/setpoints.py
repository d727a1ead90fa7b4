"""Set-points typed by the operator."""

from PySide6.QtWidgets import QGridLayout, QLineEdit

from .. import theme
from ..model import RunModel
from ..remote import Remote
from ..widgets import Panel, Place, button, number_in, plain_label


class SetPoints(Panel):
    """Plain fields: a spin box would turn 500 into 50 without a word, and follow the wheel."""

    place = Place("right", 10, behind="Plan")

    def __init__(self, model: RunModel, remote: Remote) -> None:
        super().__init__()
        self._model = model
        self._remote = remote
        self.setToolTip("Setting a value holds the plan. Start then runs its step again.")
        self.fields: dict[str, QLineEdit] = {}
        self.buttons = {}
        self._now = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(10)
        for row, (name, output) in enumerate(model.rig.settables.items()):
            unit = model.rig.output_unit(name)
            self.fields[name] = field = QLineEdit()
            field.setPlaceholderText(f"{output.min:g} to {output.max:g}")
            field.setAccessibleName(f"{name} in {unit}")
            field.returnPressed.connect(lambda name=name: self._apply(name))
            self.buttons[name] = button("Set", lambda name=name: self._apply(name))
            self._now[name] = plain_label(colour=theme.DIM)
            parts = (
                plain_label(name),
                self._now[name],
                field,
                plain_label(unit),
                self.buttons[name],
            )
            for column, part in enumerate(parts):
                grid.addWidget(part, row, column)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(2, 1)
        self.rows.addLayout(grid)
        self.rows.addStretch()

    def refresh(self) -> None:
        live = self._model.live
        self.setEnabled(live.has_engine and not live.trip)
        for name, label in self._now.items():
            value = live.setpoints.get(name)
            unit = self._model.rig.output_unit(name)
            label.setText("not set" if value is None else f"now {value:g} {unit}")

    def _apply(self, name: str) -> None:
        field = self.fields[name]
        value = number_in(field.text())
        if value is None:
            self._remote.failed.emit(f'{name}: "{field.text()}" is not a number')
        else:
            self._remote.send("set", lambda _: field.clear(), setpoints={name: value})
