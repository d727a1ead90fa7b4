"""DC supplies: the PSH, the PSW, and one that speaks whatever its rig file says."""

import math
from typing import Any

from ...description import Setup
from ...scpi.generic import dialect_of
from .base import WireFault
from .scpi import Handler, ScpiEmulator, number_in, switch_in

_PLANT_STEP_S = 1.1  # a plant shows a new voltage only from its next step


class SupplyEmulator(ScpiEmulator):
    """A DC supply. With its over-current protection off, it does not limit the current."""

    MIN_LEVEL = 0.0

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        self.levels = {"voltage": 0.0, "current": setup.max_a, "ovp": 1.1 * setup.max_v}
        self.levels["ocp"] = 1.1 * setup.max_a
        self.output_on = self.ocp_on = self.tripped = False
        self.load_ohm = setup.max_v / setup.max_a  # until the plant has shown its own
        self._changed_s = -math.inf
        super().__init__(setup, twin, speed)

    def trip(self) -> None:
        """Trip the protection, which holds the output off until it is cleared."""
        with self.lock:
            self.tripped = True
            self.switch(False)

    def switch(self, on: bool) -> None:
        """Switch the output, as the panel's button does."""
        self.output_on = on and not self.tripped
        self._changed_s = self.setup.clock.now()
        if self.output_on:
            self.twin.set_voltage(self.levels["voltage"])
        else:
            self.twin.make_safe()

    def tick(self) -> None:
        with self.lock:
            self._protect()

    def answer(self, request: bytes) -> bytes:
        self._protect()
        return super().answer(request)

    def _protect(self) -> None:
        found = self._output()
        over = found["voltage"] > self.levels["ovp"]
        over |= self.ocp_on and found["current"] > min(self.levels["current"], self.levels["ocp"])
        if self.output_on and (over or self.fault == WireFault.OVERLOAD):
            self.trip()

    def _output(self) -> dict[str, float]:
        volts = self.levels["voltage"] if self.output_on else 0.0
        found = {"voltage": volts, "current": volts / self.load_ohm}
        sensed = {name: value for name, value in self.measure().items() if math.isfinite(value)}
        if (self.setup.clock.now() - self._changed_s) * self._speed > _PLANT_STEP_S:
            found |= sensed
            if volts > 1 and found["current"] > 0:
                self.load_ohm = volts / found["current"]
        return found

    def _level(self, header: str, name: str) -> dict[str, Handler]:
        max_level = self.setup.max_v if name in ("voltage", "ovp") else self.setup.max_a
        max_level *= 1.1 if name in ("ovp", "ocp") else 1.0

        def change(argument: str) -> None:
            self.levels[name] = number_in(argument, self.MIN_LEVEL, max_level + 0.005)
            if name == "voltage":
                self.levels[name] = min(self.levels[name], max_level)
                self.switch(self.output_on)

        return {header: change, f"{header}?": lambda _: f"{self.levels[name]:.2f}"}

    def _switches(self, output: str, ocp: str, clear: str) -> dict[str, Handler]:
        return {
            output: lambda argument: self.switch(switch_in(argument)),
            f"{output}?": lambda _: str(int(self.output_on)),
            ocp: lambda argument: setattr(self, "ocp_on", switch_in(argument)),
            f"{ocp}?": lambda _: str(int(self.ocp_on)),
            clear: lambda _: setattr(self, "tripped", False),
            "*RST": lambda _: self.switch(False),
        }

    def _meters(self, voltage: str, current: str) -> dict[str, Handler]:
        return {
            voltage: lambda _: f"{self._output()['voltage']:.3f}",
            current: lambda _: f"{self._output()['current']:.3f}",
        }


class PshEmulator(SupplyEmulator):
    """A GW Instek PSH."""

    IDENTITY = "GW.Inc,PSH-6006A,EMULATED,FW1.00"
    MIN_LEVEL = 0.01

    def commands(self) -> dict[str, Handler]:
        return {
            **self._level("CHANnel1:VOLTage", "voltage"),
            **self._level("CHANnel1:CURRent", "current"),
            **self._level("CHANnel1:PROTection:VOLTage", "ovp"),
            **self._switches(
                "OUTPut[:STATe]", "CHANnel1:PROTection:CURRent", "CHANnel1:PROTection:CLEar"
            ),
            **self._meters("CHANnel1:MEASure:VOLTage?", "CHANnel1:MEASure:CURRent?"),
        }


class PswEmulator(SupplyEmulator):
    """A GW Instek PSW."""

    IDENTITY = "GW-INSTEK,PSW80-13.5,EMULATED,01.00"

    def commands(self) -> dict[str, Handler]:
        return {
            **self._level("[SOURce:]VOLTage", "voltage"),
            **self._level("[SOURce:]CURRent", "current"),
            **self._level("[SOURce:]VOLTage:PROTection", "ovp"),
            **self._level("[SOURce:]CURRent:PROTection", "ocp"),
            **self._switches(
                "OUTPut[:STATe]", "[SOURce:]CURRent:PROTection:STATe", "OUTPut:PROTection:CLEar"
            ),
            **self._meters("MEASure:VOLTage?", "MEASure:CURRent?"),
            "OUTPut:PROTection:TRIPped?": lambda _: str(int(self.tripped)),
        }


class GenericSupplyEmulator(SupplyEmulator):
    """A supply with the commands that its rig file gives."""

    IDENTITY = "heatbench,SCPI supply,EMULATED,1"

    def commands(self) -> dict[str, Handler]:
        dialect = dialect_of(self.setup.options)
        return {
            **self._level(dialect.voltage, "voltage"),
            **self._level(dialect.current, "current"),
            **self._level(dialect.ovp, "ovp"),
            **self._switches(dialect.output, dialect.ocp_switch, dialect.clear_trip),
            **self._meters(dialect.measure_voltage.split()[0], dialect.measure_current.split()[0]),
        }
