"""Scanners and meters, the VXI analog output, and a manual device."""

import re
from collections.abc import Callable
from typing import Any

from ...description import Setup
from .scpi import (
    CONFLICT,
    ILLEGAL,
    Handler,
    ScpiEmulator,
    ScpiError,
    number_in,
    scientific,
    switch_in,
)

_VOLTS_A_KELVIN = 40e-6

_FunctionIn = Callable[[list[str]], str | float]


class _Scanning(ScpiEmulator):
    CHANNELS = ""

    def _split(self, argument: str) -> tuple[list[str], list[int]]:
        """The settings, and the channel list that follows them."""
        match = re.fullmatch(r"(.*?),? *\(@([0-9,: ]+)\)", argument)
        if not match:
            raise ScpiError('-109,"Missing parameter"')
        channels: list[int] = []
        for part in match[2].split(","):
            ends = [end.strip() for end in part.split(":")]
            if not all(re.fullmatch(self.CHANNELS, end) for end in ends):
                raise ScpiError('+112,"Channel list: channel number out of range"')
            channels += range(int(ends[0]), int(ends[-1]) + 1)
        return match[1].upper().split(","), channels

    def _thermocouple_in(self, settings: list[str]) -> str:
        if not re.fullmatch("TC,[BEJKNRST]", ",".join(settings)):
            raise ScpiError(ILLEGAL)
        return settings[1]

    def _range_in(self, settings: list[str]) -> float:
        return 300.0 if settings[0] in ("", "AUTO", "DEF") else number_in(settings[0], 0, 300)

    def _scan(self, functions: dict[int, str | float]) -> dict[int, str]:
        """A function is a thermocouple's type or a range in volts. A wrong one reads wrong."""
        found = self.measure()
        readings = {}
        wired = {int(each.name): each for each in self.setup.inputs}
        for channel, function in functions.items():
            value = found[wired[channel].name] if channel in wired else float("inf")
            couple = channel in wired and wired[channel].thermocouple
            if isinstance(function, str):
                value = value if function == couple else 1.3 * value + 7
            else:
                value *= _VOLTS_A_KELVIN if couple else 1.0
                value = value if abs(value) <= 1.2 * function else float("inf")
            readings[channel] = scientific(value)
        return readings


class KeysightEmulator(_Scanning):
    """A 34972A scanner."""

    IDENTITY = "Agilent Technologies,34972A,EMULATED,1.16-1.12-02-02"
    CHANNELS = "[1-3](0[1-9]|[1-3][0-9]|40)"

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        self.functions: dict[int, str | float] = {}
        self.scan_list: list[int] = []
        self._with_channels = False
        super().__init__(setup, twin, speed)

    def commands(self) -> dict[str, Handler]:
        couple = "[SENSe:]TEMPerature:TRANsducer:TCouple"
        return {
            "ABORt": lambda _: None,
            "CONFigure:TEMPerature": lambda text: self._configure(text, self._thermocouple_in),
            "CONFigure:VOLTage[:DC]": lambda text: self._configure(text, self._range_in),
            "UNIT:TEMPerature": self._setting("[CFK]", str),
            f"{couple}:RJUNction:TYPE": self._setting("INT|EXT|FIX", str),
            f"{couple}:CHECk": self._setting("ON|OFF|0|1", str),
            "[SENSe:]TEMPerature:NPLC": self._setting("[0-9.]+", str),
            "[SENSe:]VOLTage[:DC]:NPLC": self._setting("[0-9.]+", float),
            "ROUTe:SCAN": lambda text: setattr(self, "scan_list", self._split(text)[1]),
            "TRIGger:SOURce": lambda _: None,
            "TRIGger:COUNt": lambda _: None,
            "FORMat:READing:CHANnel": lambda text: setattr(self, "_with_channels", switch_in(text)),
            **{f"FORMat:READing:{field}": lambda _: None for field in ("UNIT", "TIME", "ALARm")},
            "READ?": self._read,
        }

    def _configure(self, argument: str, function_in: _FunctionIn) -> None:
        settings, channels = self._split(argument)
        self.functions |= dict.fromkeys(channels, function_in(settings))
        self.scan_list = channels
        self._with_channels = False

    def _setting(self, choices: str, function: type) -> Handler:
        def change(argument: str) -> None:
            settings, channels = self._split(argument)
            if not re.fullmatch(choices, settings[0]):
                raise ScpiError(ILLEGAL)
            if not all(isinstance(self.functions.get(each), function) for each in channels):
                raise ScpiError(CONFLICT)

        return change

    def _read(self, _: str) -> str:
        if not self.scan_list:
            raise ScpiError('+113,"Channel list: empty scan list"')
        readings = self._scan({n: self.functions.get(n, 300.0) for n in sorted(self.scan_list)})
        return ",".join(f"{v},{n}" if self._with_channels else v for n, v in readings.items())


class VxiMeterEmulator(_Scanning):
    """An E1411B meter with its multiplexers."""

    IDENTITY = "HEWLETT-PACKARD,E1411B,0,EMULATED"
    CHANNELS = "[0-9]{1,2}([0-5][0-9]|6[0-3])"

    def commands(self) -> dict[str, Handler]:
        return {
            "MEASure:TEMPerature?": lambda text: self._read(text, self._thermocouple_in),
            "MEASure:VOLTage[:DC]?": lambda text: self._read(text, self._range_in),
        }

    def _read(self, argument: str, function_in: _FunctionIn) -> str:
        settings, channels = self._split(argument)
        return ",".join(self._scan(dict.fromkeys(channels, function_in(settings))).values())


class VxiConverterEmulator(ScpiEmulator):
    """An E1418A analog output."""

    IDENTITY = "HEWLETT-PACKARD,E1418A_16CH,0,EMULATED"

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        self.levels_v = {str(number): 0.0 for number in range(1, 17)}
        self.closed: set[str] = set()
        super().__init__(setup, twin, speed)

    def commands(self) -> dict[str, Handler]:
        return {
            "APPLy#:VOLTage": lambda n, text: self._set(n, number_in(text, -16, 16), True),
            "[SOURce:]VOLTage#?": lambda n, _: scientific(self.levels_v[self._terminal(n)]),
            "OUTPut#[:STATe]": lambda n, text: self._set(n, None, switch_in(text)),
            "OUTPut#[:STATe]?": lambda n, _: str(int(self._terminal(n) in self.closed)),
            "*RST": lambda _: self.reset(),
        }

    def reset(self) -> None:
        """Set every channel to 0 V and open its relay, as *RST does."""
        for terminal in self.levels_v:
            self._set(int(terminal), 0.0, False)

    def _terminal(self, number: int) -> str:
        if str(number) not in self.levels_v:
            raise ScpiError('-114,"Header suffix out of range"')
        return str(number)

    def _set(self, number: int, level_v: float | None, closed: bool) -> None:
        terminal = self._terminal(number)
        if level_v is not None:
            self.levels_v[terminal] = level_v
        self.closed = self.closed | {terminal} if closed else self.closed - {terminal}
        self.drive(terminal, self.levels_v[terminal] if closed else 0.0)


class GenericMeterEmulator(ScpiEmulator):
    """A meter that knows the rig file's queries and set-up commands, letter for letter."""

    IDENTITY = "heatbench,SCPI meter,EMULATED,1"

    def commands(self) -> dict[str, Handler]:
        return {}

    def answer(self, request: bytes) -> bytes:
        line = request.decode("latin-1").strip()
        found = self.measure()
        if line in found:
            return f"{scientific(found[line])}\n".encode()
        return b"" if line in self.setup.options.setup else super().answer(request)


class ManualEmulator(ScpiEmulator):
    """Takes a manual device's typed value, and sets the plant to it."""

    IDENTITY = "heatbench,manual device,EMULATED,1"
    level = 0.0

    def commands(self) -> dict[str, Handler]:
        return {"LEVel": self._set, "LEVel?": lambda _: repr(self.level)}

    def _set(self, argument: str) -> None:
        self.level = number_in(argument, -1e12, 1e12)
        self.twin.enter(self.level)
