"""Meerstetter's TEC-1123 Peltier controller, and the rest of its family."""

import time
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from typing import Annotated

from pydantic import Field

from .description import Baud, Driver, Options, Setup, SetupError, Timeout
from .links import SerialLink, check_serial_address, serial_links
from .mecom import UNKNOWN_PARAMETER, MeCom, RefusalError
from .protocols import Block, DeviceError, Identity, LimitError, OutputChangedError
from .timing import polled


class Parameter(IntEnum):
    """The MeCom numbers of the controller's parameters."""

    MODEL = 100
    SERIAL = 102
    FIRMWARE = 103
    STATUS = 104
    ERROR = 105
    NO_AUTOMATIC_SAVE = 108
    OBJECT_C = 1000
    SINK_C = 1001
    SOURCE = 2000
    OUTPUT = 2010
    WATCHDOG_S = 2060
    TARGET_C = 3000
    RESTART_AFTER_S = 6310


READY = 1
RUNNING = 2
FAILED = 3
WATCHDOG_ERROR = 183
SAVES_ON_COMMAND = 600  # the firmware from which nothing reaches the flash by itself
TEMPERATURE_CONTROL = 2
_TARGETS_C = (-40.0, 120.0)
_RESTART_S = (0.3, 5.0)  # it begins after 200 ms
_ERRORS = (
    (11, 11, "an emergency stop"),
    (30, 39, "its supply voltage is out of range"),
    (60, 60, "the controller itself is too hot"),
    (100, 129, "a fault in the output stage: check the Peltier element and its leads"),
    (137, 137, "the object is colder than its lower threshold"),
    (138, 138, "the object is hotter than its upper threshold"),
    (130, 139, "a fault in the object's temperature: check that sensor"),
    (140, 149, "a fault in the sink's temperature: check that sensor and the sink's cooling"),
    (WATCHDOG_ERROR, WATCHDOG_ERROR, "its watchdog ran out because no command came"),
)


class TecOptions(Options):
    """The options of `meerstetter-tec`."""

    timeout_s: Timeout = 0.5
    baud: Annotated[Baud, Field(ge=4800)] = 57600
    bus_address: int = Field(
        default=0, ge=0, le=254, title="Bus address", description="0 reaches any."
    )
    watchdog_s: float = Field(
        default=30.0,
        ge=0,
        le=600,
        title="Watchdog (s)",
        description="This much silence stops it. 0 is off.",
    )


def channel_of(name: str) -> int:
    """The controller's channel, 1 or 2, of an input or a terminal."""
    return 2 if name.endswith("2") else 1


class Tec:
    """A Peltier controller with one or two channels."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._link = SerialLink(setup)
        self._tec = MeCom(self._link, setup.options.bus_address)
        self._channels = sorted({channel_of(terminal) for terminal in setup.terminals})
        self._firmware = 0
        self._has_written = False
        self._regulating: set[int] = set()

    def open(self) -> Identity:
        tec = self._tec
        self._link.open()
        model = tec.integer(Parameter.MODEL)
        serial = tec.integer(Parameter.SERIAL)
        self._firmware = tec.integer(Parameter.FIRMWARE)
        text = f"Meerstetter TEC-{model}, serial {serial}, firmware {self._firmware / 100:.2f}"
        identity = Identity(text, serials={"controller": str(serial)})
        self._setup.check_identity(identity)
        warnings = list(filter(None, map(self._mode_fault, self._channels)))
        if self._error() == WATCHDOG_ERROR:
            self._restart()
            warnings.append("its watchdog had run out, so it was restarted with its output off")
        return replace(identity, warnings=tuple(warnings))

    def close(self) -> None:
        """Disarm the watchdog and disconnect. The controller goes on regulating."""
        has_written = self._has_written
        self._has_written = False
        self._regulating = set()
        try:
            if has_written:
                self._disarm()
        finally:
            self._link.close()

    def read(self) -> Block:
        self._require_no_error()
        for channel in self._regulating:
            if self._tec.integer(Parameter.OUTPUT, channel) != 1:
                text = f"its channel {channel} has gone off: it may have lost power"
                raise OutputChangedError(text)
        return polled(self._setup.clock, self._measure)

    def set_temperature(self, setpoint_c: float, terminal: str = "") -> None:
        LimitError.unless_within(setpoint_c, *_TARGETS_C, "°C")
        tec = self._tec
        channel = channel_of(terminal)
        if fault := self._mode_fault(channel):
            raise DeviceError(fault)
        self._disable_autosave()
        tec.set(Parameter.TARGET_C, float(setpoint_c), channel)
        if not self._regulating:
            self._arm()
        tec.set(Parameter.OUTPUT, 1, channel)
        self._require_no_error()
        self._regulating.add(channel)

    def make_safe(self, terminal: str | None = None) -> None:
        self._disable_autosave()
        for channel in self._channels if terminal is None else [channel_of(terminal)]:
            self._regulating.discard(channel)
            self._tec.set(Parameter.OUTPUT, 0, channel)

    def _measure(self) -> list[float]:
        sensors = {"object": Parameter.OBJECT_C, "sink": Parameter.SINK_C}
        names = [each.name for each in self._setup.inputs]
        return [self._tec.real(sensors[name.rstrip("2")], channel_of(name)) for name in names]

    def _disable_autosave(self) -> None:
        """Before any write. The flash wears out, and "output on" must never be kept in it."""
        saves = self._firmware < SAVES_ON_COMMAND
        if saves and not self._tec.integer(Parameter.NO_AUTOMATIC_SAVE):
            self._tec.set(Parameter.NO_AUTOMATIC_SAVE, 1)
        self._has_written = True

    def _arm(self) -> None:
        self._tec.set(Parameter.WATCHDOG_S, float(self._setup.options.watchdog_s))
        try:
            self._tec.set(Parameter.RESTART_AFTER_S, 0.0)
        except RefusalError as refusal:
            if refusal.code != UNKNOWN_PARAMETER:  # without it, it never restarts by itself
                raise

    def _disarm(self) -> None:
        with suppress(DeviceError):  # worth a second try: the cooling depends on it
            return self._tec.set(Parameter.WATCHDOG_S, 0.0)
        self._tec.set(Parameter.WATCHDOG_S, 0.0)

    def _mode_fault(self, channel: int) -> str | None:
        """Newer firmware may number the modes differently, so it is not asked."""
        known = self._firmware < SAVES_ON_COMMAND
        if known and self._tec.integer(Parameter.SOURCE, channel) != TEMPERATURE_CONTROL:
            return (
                f'its channel {channel} is not set to "Temperature Controller". '
                "Choose that input in Meerstetter's own software"
            )
        return None

    def _error(self) -> int | None:
        failed = self._tec.integer(Parameter.STATUS) == FAILED
        return self._tec.integer(Parameter.ERROR) if failed else None

    def _require_no_error(self) -> None:
        number = self._error()
        if number is not None:
            causes = (text for low, high, text in _ERRORS if low <= number <= high)
            cause = next(causes, "see its manual")
            raise DeviceError(f"it has stopped with error {number}: {cause}")

    def _restart(self) -> None:
        """Only a restart clears an error. Any but the watchdog's is left for a person to see."""
        self._tec.call("RS")
        deadline = time.monotonic() + _RESTART_S[1]
        while time.monotonic() < deadline:
            time.sleep(_RESTART_S[0])
            with suppress(DeviceError):
                if self._tec.integer(Parameter.STATUS) in (READY, RUNNING):
                    return self.make_safe()
        raise DeviceError("it did not come back from a restart")


def _check(setup: Setup) -> None:
    check_serial_address(setup)
    min_s = 3 / setup.rate_hz
    if 0 < setup.options.watchdog_s < min_s:
        text = f"at this rate_hz, watchdog_s must be {min_s:.3g} or more"
        raise SetupError(text, "options", "watchdog_s")
    if {"", "1"} <= setup.terminals.keys():
        raise SetupError('two outputs drive its channel 1: give them the terminals "1" and "2"')


DRIVER = Driver(
    description="Meerstetter TEC-1123 Peltier controller, or another of its family",
    kinds={"cooler": Tec},
    options=TecOptions,
    example_address="COM4",
    example_input="object",
    example_terminal="1",
    terminal_pattern="[12]?",
    check=_check,
    links=serial_links,
)
