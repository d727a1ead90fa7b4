"""A Meerstetter TEC-1123, with its flash memory and its watchdog."""

import binascii
import math
import re
from typing import Any

from ...description import Setup
from ...mecom import acknowledgement, frame, from_hex, to_hex
from ...meerstetter import (
    FAILED,
    READY,
    RUNNING,
    SAVES_ON_COMMAND,
    TEMPERATURE_CONTROL,
    WATCHDOG_ERROR,
    channel_of,
)
from ...meerstetter import Parameter as P
from .base import ByteEmulator, WireFault

_SENSOR_ERROR = 134
_STOP_ERROR = 11
_REQUEST = re.compile(rb"(#([0-9A-F]{2})([0-9A-F]{4})([ -~]*))([0-9A-F]{4})\r")
# What can be written: its value from the factory, its range, and how many channels have it.
_SETTINGS: dict[int, tuple[float, float, float, int]] = {
    P.NO_AUTOMATIC_SAVE: (0, 0, 1, 1),
    P.SOURCE: (TEMPERATURE_CONTROL, 0, 2, 2),
    P.OUTPUT: (0, 0, 3, 2),
    P.WATCHDOG_S: (0.0, 0, 600, 1),
    P.TARGET_C: (25.0, -40, 120, 2),
    P.RESTART_AFTER_S: (0.0, 0, 86400, 1),
}


class TecEmulator(ByteEmulator):
    """A TEC-1123 with two channels."""

    END = b"\r"

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        super().__init__(setup, twin, speed)
        self.firmware = 500
        self.flash = {
            (number, channel): setting[0]
            for number, setting in _SETTINGS.items()
            for channel in range(1, setting[3] + 1)
        }
        self.values = dict(self.flash)
        self.flash_writes = 0
        self.error = 0
        self._last_request_s = setup.clock.now()

    def target_c(self, channel: int = 1) -> float | None:
        """A channel's target, or None while it does not regulate."""
        on = self.values[P.OUTPUT, channel] == 1 and not self.error
        return self.values[P.TARGET_C, channel] if on else None

    @property
    def watchdog_s(self) -> float:
        """The watchdog's timeout. 0 is off."""
        return self.values[P.WATCHDOG_S, 1]

    def fail(self, error: int) -> None:
        """Stop with this error number. 0 clears it."""
        with self.lock:
            self.error = error
            self._drive()

    def restart(self) -> None:
        """Start again from the settings in the flash."""
        with self.lock:
            self.values = dict(self.flash)
            self.fail(0)

    def tick(self) -> None:
        with self.lock:
            if (
                0 < self.watchdog_s < self.setup.clock.now() - self._last_request_s
                and not self.error
            ):
                self.fail(WATCHDOG_ERROR)
        super().tick()

    def answer(self, request: bytes) -> bytes:
        match = _REQUEST.search(request)
        if not match or binascii.crc_hqx(match[1], 0) != int(match[5], 16):
            return b""
        address = int(match[2], 16)
        sequence = int(match[3], 16)
        if address not in (0, 255, self.setup.options.bus_address):
            return b""
        self._last_request_s = self.setup.clock.now()
        if (self.fault == WireFault.OVERLOAD) != (self.error == _SENSOR_ERROR):
            self.fail(_SENSOR_ERROR if self.fault == WireFault.OVERLOAD else 0)
        payload = self._execute(match[4].decode())
        if address == 255:
            return b""
        return frame("!", address, sequence, payload) if payload else acknowledgement(match[0])

    def _execute(self, payload: str) -> str:
        if match := re.fullmatch(r"\?VR([0-9A-F]{4})([0-9A-F]{2})", payload):
            return self._get(int(match[1], 16), int(match[2], 16))
        if match := re.fullmatch(r"VS([0-9A-F]{4})([0-9A-F]{2})([0-9A-F]{8})", payload):
            return self._set(int(match[1], 16), int(match[2], 16), match[3])
        if payload == "?IF":
            return "8065-TEC SW G01".ljust(20)
        if payload == "RS":
            self.restart()
            return ""
        if payload == "ES":
            self.fail(_STOP_ERROR)
            return ""
        return "+04" if payload.startswith(("?VR", "VS")) else "+01"

    def _readable(self) -> dict[tuple[int, int], float]:
        status = FAILED if self.error else RUNNING if self.target_c() is not None else READY
        about = {P.MODEL: 1123, P.SERIAL: 0, P.FIRMWARE: self.firmware, P.STATUS: status}
        found = {(number, 1): value for number, value in (about | {P.ERROR: self.error}).items()}
        found |= {(sensor, n): math.nan for sensor in (P.OBJECT_C, P.SINK_C) for n in (1, 2)}
        for name, value in self.measure().items():
            found[P.SINK_C if name.startswith("sink") else P.OBJECT_C, channel_of(name)] = value
        found |= self.values
        if self.firmware >= SAVES_ON_COMMAND:
            del found[P.NO_AUTOMATIC_SAVE, 1]
        return found

    def _get(self, number: int, channel: int) -> str:
        found = self._readable()
        if (number, channel) in found:
            return to_hex(found[number, channel])
        return "+08" if (number, 1) in found else "+05"

    def _set(self, number: int, channel: int, text: str) -> str:
        refusal = self._get(number, channel)
        if refusal.startswith("+"):
            return refusal
        if number not in _SETTINGS:
            return "+06"
        default, low, high, _ = _SETTINGS[number]
        value = from_hex(text, "i" if isinstance(default, int) else "f")
        if not low <= value <= high:
            return "+07"
        saves = self.firmware < SAVES_ON_COMMAND and not self.values[P.NO_AUTOMATIC_SAVE, 1]
        self.values[number, channel] = value
        if saves:
            self.flash = dict(self.values)
            self.flash_writes += 1
        self._drive()
        return ""

    def _drive(self) -> None:
        for terminal in self.setup.terminals:
            target_c = self.target_c(channel_of(terminal))
            if target_c is None:
                self.twin.make_safe(terminal)
            else:
                self.twin.set_temperature(target_c, terminal)
