"""The sheets that make a plan, and what it will take."""

from collections.abc import Callable, Mapping
from typing import Any

from ...rig.draft import Draft
from ...rig.forecast import forecast
from ...rig.plan import Settings, Step
from ...rig.rig import Rig
from .fields import Field, number, numbers, text_of
from .sheets import Form, Sheet, Table

_WAITS = ("steady", "fixed")
_TIMES = {"dwell": "Least time", "timeout": "Most time", "average": "Average over"}


def _usual(key: str) -> str:
    seconds = Settings.model_fields[key].default
    return f"{seconds / 3600:g} h" if seconds >= 3600 else f"{seconds / 60:g} min"


def defaults_form(plan: Draft) -> Sheet:
    fields = [
        Field("Name", ("name",)),
        Field(
            "Wait",
            ("defaults", "wait"),
            choices=lambda: _WAITS,
            hint="steady",
            help="A fixed wait lasts the least time",
        ),
        *(Field(text, ("defaults", key), hint=_usual(key)) for key, text in _TIMES.items()),
    ]
    return Form(
        plan,
        "Every step",
        "Unless its row says otherwise. Write times as 90 s, 5 min or 2 h.",
        fields,
    )


class Steps(Table):
    """`units` gives what can be set, which changes while the rig is being written. The first
    step that is added to an empty table is like `first`.
    """

    def __init__(
        self,
        plan: Draft,
        units: Callable[[], Mapping[str, str]],
        camera: Callable[[], bool],
        first: dict[str, Any] | None = None,
    ) -> None:
        about = (
            "A value stays until it is set again. 10, 20, 40 or 10 to 50 by 10 makes several steps."
        )
        super().__init__(plan, "Steps", about, "steps", self._columns)
        self._units, self._camera, self._first = units, camera, first or {}
        self.add = self.add_button("Add step", self._add)

    def _add(self) -> None:
        """It waits and averages as the one before it does."""
        last = (self.draft.get(("steps",)) or [self._first])[-1]
        self.draft.add(
            "steps", None, {k: v for k, v in last.items() if k not in ("sweep", "prompt")}
        )

    def _columns(self) -> list[Field]:
        def inherited(*key: str, usual: str = "") -> Callable[[Any], str]:
            return lambda _: text_of(self.value(("defaults", *key))) or usual

        outputs = [
            Field(
                f"{name} ({unit})",
                ("set", name),
                numbers,
                hint=inherited("set", name),
                width=3,
                many=("sweep", name),
            )
            for name, unit in self._units().items()
        ]
        times = [
            Field(text, (key,), hint=inherited(key, usual=_usual(key)))
            for key, text in _TIMES.items()
        ]
        captures = Field("Captures", ("captures",), number, hint=inherited("captures", usual="0"))
        return [
            *outputs,
            Field(
                "Wait",
                ("wait",),
                choices=lambda: _WAITS,
                hint=inherited("wait", usual="steady"),
                width=2,
            ),
            *times,
            *[captures] * self._camera(),
            Field("Ask the operator first", ("prompt",), width=3),
        ]


def outlook(rig: Rig, steps: list[Step]) -> str:
    need = forecast(rig, steps)
    return f"{len(steps)} step{'s' * (len(steps) != 1)}, {need.length}, {need.size} of disk."
