"""Checks a rig and a plan off the window's thread, while they are being edited."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from PySide6.QtCore import QObject, QTimer

from ...engine.instruments.hardware import check_wiring
from ...errors import InputError
from ...rig.forecast import forecast
from ...rig.limit_warnings import limit_warnings
from ...rig.loading import FileError, Kind, Source, load_plan, load_rig
from ...rig.plan import Step
from ...rig.rig import Rig
from ...rig.schema import Place
from ..remote import Background

_CHECK_AFTER_MS = 150


@dataclass(frozen=True)
class CheckResult:
    """The first fault and where it is, or else the steps and what they will take."""

    text: str
    fault_in: Kind | None = None
    place: Place | None = None
    rig: Rig | None = None
    steps: list[Step] = field(default_factory=list)
    limit_warnings: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """Those of the limits, and one if the flux takes another room than the rig's."""
        rig = self.rig
        fixed_c = rig.infrared.ambient_c if rig and rig.infrared else None
        if (
            not rig
            or fixed_c is None
            or (fixed_c == rig.ambient_c and not rig.with_role("ambient"))
        ):
            return self.limit_warnings
        advice = "To use the rig's, empty “Fixed room” under More settings, Infrared"
        return [*self.limit_warnings, f"The flux takes the room as {fixed_c:g} °C. {advice}"]


def check_files(rig_source: Source, plan_source: Source) -> CheckResult:
    """The rig, its wiring and then the plan."""
    rig = None
    warnings = []
    try:
        rig = load_rig(rig_source)
        warnings = [each.text for each in limit_warnings(rig)]
        with rig_source.checking():
            for name, device in rig.devices.items():
                if device.driver:
                    check_wiring(rig, name)
    except InputError as error:
        if isinstance(error, FileError) and error.path == rig_source.path:
            return CheckResult(error.cause, "rig", error.place, rig, [], warnings)
        return CheckResult(str(error), "rig", ("calibrations",))  # in a file that the rig names
    return replace(check_plan(plan_source, rig), limit_warnings=warnings)


def check_plan(source: Source, rig: Rig, *, may_be_empty: bool = False) -> CheckResult:
    """A plan against a rig that has loaded."""
    try:
        steps = [] if may_be_empty and not source.table()["steps"] else load_plan(source, rig)[1]
    except FileError as error:
        return CheckResult(error.cause, "plan", error.place, rig)
    except InputError as error:
        return CheckResult(str(error), "plan", None, rig)
    need = forecast(rig, steps)
    count = "1 step" if len(steps) == 1 else f"{len(steps)} steps"
    return CheckResult(f"{count}, {need.length}, {need.size} of disk.", rig=rig, steps=steps)


class Checker(QTimer):
    """`start` it at each edit. `prepare` gives the check; `show` gets the newest result only."""

    def __init__(
        self,
        parent: QObject,
        work: Background,
        prepare: Callable[[], Callable[[], CheckResult]],
        show: Callable[[CheckResult], None],
    ) -> None:
        super().__init__(parent, singleShot=True, interval=_CHECK_AFTER_MS)
        self._work = work
        self._prepare = prepare
        self._show = show
        self._running: object = None
        self.timeout.connect(self._when_free)
        work.failed.connect(self._forget)

    def check_now(self) -> None:
        """Without waiting for a pause in the typing."""
        self.stop()
        self._running = check = self._prepare()
        with suppress(RuntimeError):  # the window has closed, and its worker with it
            self._work.submit(check, partial(self._done, check))

    def _when_free(self) -> None:
        """One check at a time, however fast the typing."""
        if self._running:
            self.start()
        else:
            self.check_now()

    def _forget(self) -> None:
        self._running = None

    def _done(self, check: object, result: CheckResult) -> None:
        if check is self._running:
            self._running = None
            if not self.isActive():
                self._show(result)
