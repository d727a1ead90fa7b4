"""The sheet of a plan's steps."""

from collections.abc import Callable
from typing import Any

from ...rig.draft import Draft
from ...rig.keys import Key, key_at
from ...rig.rig import Rig
from ...rig.schema import Place
from .. import theme
from ..widgets import plain_label
from .fields import Cell, default_hint, text_of
from .rows import RowSheet

TIMING = ("wait", "dwell", "timeout", "average")
_SEVERAL = "10, 20, 40 or 10 to 50 by 10 makes several steps."


class _SetpointCell(Cell):
    """One value goes in the step's `set`, and several in its `sweep`."""

    def __init__(self, draft: Draft, row: Place, key: Key, changed: Callable[[], None]) -> None:
        super().__init__(draft, row, key, changed)
        self.places.append((*row, "sweep", key.name))

    def _write(self, value: Any) -> None:
        single = isinstance(value, list) and len(value) == 1
        self._draft.set(self.places[0], value[0] if single else None)
        self._draft.set(self.places[1], None if single else value)


class StepSheet(RowSheet):
    """It has a column for each output of `rig`, which changes while that is being written.

    The first step that is added to an empty table is like `first`.
    """

    def __init__(self, plan: Draft, first: dict[str, Any] | None = None) -> None:
        columns = (*TIMING, "captures", "prompt")
        super().__init__(plan, key_at(plan.model, "steps"), columns, "Add step")
        self.rig: Rig | None = None
        self._first = first or {}
        self.buttons.insertWidget(1, plain_label(_SEVERAL, theme.DIM))

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """A fault in a sweep is at the column of its output."""
        sweeps = [("sweep", name) for name in self.rig.settables] if self.rig else []
        if place and place[2:4] in sweeps:
            place = (*place[:2], "set", *place[3:])
        return super().show_fault(place, cause)

    def _add(self) -> None:
        """It waits and averages as the one before it does."""
        last = (self.draft.get(("steps",)) or [self._first])[-1]
        self.draft.append(
            ("steps",), {k: v for k, v in last.items() if k not in ("sweep", "prompt")}
        )

    def _columns(self) -> list[Key]:
        rig = self.rig
        outputs = (
            [
                Key(("set", name), f"{name} ({rig.output_unit(name)})", _SEVERAL, list[float])
                for name in rig.settables
            ]
            if rig
            else []
        )
        has_camera = rig and rig.camera
        return outputs + [key for key in super()._columns() if has_camera or key.name != "captures"]

    def _cell(self, row: Place, key: Key) -> Cell:
        kind = _SetpointCell if key.place[0] == "set" else Cell
        return kind(self.draft, row, key, self.changed.emit)

    def _hint(self, row: Place, key: Key) -> str | None:
        return text_of(self.draft.get(("defaults", *key.place))) or default_hint(row, key)
