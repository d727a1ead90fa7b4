"""Software-timed analog output, under the chassis's watchdog where it has one."""

import re
from dataclasses import replace
from typing import Any

from ..description import Setup
from ..links import connected
from ..protocols import Block, DeviceError, Identity, LimitError, OutputChangedError
from ..timing import no_readings
from .session import Session, module_of

_WITH_WATCHDOG = re.compile("9185|9189|9188XT")


class NiOutput:
    """Analog outputs. A C Series module cannot read them back: an accepted write is the proof."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._session = Session(setup)
        self._tasks: dict[str, Any] = {}  # one a terminal, so that setting one leaves the others
        self._levels_v: dict[str, float] = {}
        self._watchdogs: list[Any] = []

    def open(self) -> Identity:
        session = self._session
        setup = self._setup
        self.close()
        session.open()
        with session.doing(f"set up {list(setup.terminals)}"):
            identity = session.identify(session.products(setup.terminals))
        warnings = self._arm() if setup.options.watchdog_s else ()
        with session.doing("make a task for each"):
            for terminal in setup.terminals:
                self._tasks[terminal] = task = session.task(terminal)
                task.ao_channels.add_ao_voltage_chan(
                    terminal, min_val=min(setup.min_v, 0.0), max_val=setup.max_v
                )
        return replace(identity, warnings=warnings)

    def close(self) -> None:
        """Clear the tasks, and the watchdog with them. The levels stay."""
        self._tasks = {}
        self._levels_v = {}
        self._watchdogs = []
        self._session.close()

    def read(self) -> Block:
        with self._session.doing("feed the watchdog"):
            for watchdog in self._watchdogs:
                if watchdog.expired:
                    text = "the chassis's watchdog ran out, and made its outputs safe"
                    raise OutputChangedError(text)
                watchdog.reset_timer()
            if not self._levels_v:
                self._session.products(self._setup.terminals)
        for terminal, level_v in self._levels_v.items():
            self._write(terminal, level_v)
        return no_readings()

    def set_level(self, setpoint_v: float, terminal: str) -> None:
        LimitError.unless_within(setpoint_v, self._setup.min_v, self._setup.max_v, "V")
        self._write(terminal, setpoint_v)

    def make_safe(self, terminal: str | None = None) -> None:
        for each in self._setup.terminals if terminal is None else [terminal]:
            self._write(each, 0.0)

    def _write(self, terminal: str, level_v: float) -> None:
        task = connected(self._tasks.get(terminal))
        self._levels_v[terminal] = level_v  # first, so that `read` never restores an older one
        with self._session.doing(f"{terminal} = {level_v:g} V"):
            if task.write(float(level_v), True, self._setup.options.timeout_s) != 1:
                raise DeviceError(f"{terminal} did not take its level")

    def _arm(self) -> tuple[str, ...]:
        """A watchdog that cannot be armed must not keep the outputs from being made safe."""
        session = self._session
        racks = {}
        try:
            with session.doing("arm the watchdog"):
                for terminal, safe_v in self._setup.terminals.items():
                    racks.setdefault(self._guarding_chassis(terminal), {})[terminal] = safe_v
                for chassis in filter(None, racks):
                    self._watchdogs.append(self._start_watchdog(chassis, racks[chassis]))
        except DeviceError as error:
            return (f"its watchdog is not armed: {error}",)
        unguarded = "it has no watchdog: if this computer dies, its outputs keep their levels"
        return (unguarded,) if None in racks else ()

    def _guarding_chassis(self, terminal: str) -> str | None:
        try:
            chassis = self._session.device(module_of(terminal)).compact_daq_chassis_device
            return chassis.name if _WITH_WATCHDOG.search(chassis.product_type) else None
        except self._session.daq.DaqError:  # not a CompactDAQ module
            return None

    def _start_watchdog(self, chassis: str, safe_v: dict[str, float]) -> Any:
        daq = self._session.daq
        volts = daq.constants.WatchdogAOExpirState.VOLTAGE
        watchdog = self._session.watchdog(chassis, self._setup.options.watchdog_s)
        if watchdog.expired:
            watchdog.clear_expiration()
        watchdog.cfg_watchdog_ao_expir_states(
            [daq.types.AOExpirationState(name, level, volts) for name, level in safe_v.items()]
        )
        watchdog.start()
        return watchdog
