"""DC supplies: GW Instek's PSH and PSW, and any other whose commands the rig file gives."""

from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from ..description import Driver, Setup
from ..protocols import Block, DeviceError, LimitError, OutputChangedError
from ..timing import Reading, polled
from . import replies
from .instrument import ScpiInstrument
from .ports import PortOptions, check_port, port_links

_LEAST_V = 0.01  # a PSH takes no lower setting
_READ_BACK = (0.03, 0.002)  # one step of the coarsest supply, or this share of the setting


class SupplyOptions(PortOptions):
    ovp_v: float | None = Field(
        default=None,
        gt=0,
        title="Over-voltage trip (V)",
        description="If empty, 5 % above its max voltage.",
    )


@dataclass(frozen=True)
class Dialect:
    """A setting is its command, a space and the value. Its query is the command and a ?."""

    voltage: str
    current: str
    output: str
    measure_voltage: str
    measure_current: str
    ovp: str = ""
    ocp_level: str = ""
    ocp_switch: str = ""
    clear_trip: str = ""


class ScpiSupply(ScpiInstrument):
    def __init__(self, setup: Setup, dialect: Dialect) -> None:
        super().__init__(setup)
        self._say = dialect
        self._on: bool | None = None  # as it was last confirmed

    def read(self) -> Block:
        if self._on is not None and self._is_on() != self._on:
            raise OutputChangedError(
                "its output has gone off: the over-voltage or over-current protection has tripped, "
                "it has lost power, or it was switched off at the panel"
                if self._on
                else "its output was switched off, and is on again"
            )
        return polled(self._setup.clock, self._measure)

    def set_voltage(self, setpoint_v: float) -> None:
        LimitError.unless_within(setpoint_v, 0.0, self._setup.max_v, "V")
        if setpoint_v < _LEAST_V:
            self.make_safe()
        elif self._on:  # a new voltage never clears a trip: only switching off and on does
            self._set(self._say.voltage, setpoint_v, "voltage")
        else:
            self._switch_on(setpoint_v)

    def make_safe(self) -> None:
        self._on = None
        self._send_off(f"{self._say.output} 0")
        if self._is_on():
            raise DeviceError("its output is still on")
        self._on = False

    def _off_commands(self) -> list[str]:
        return [f"{self._say.output} 0"]

    def _switch_on(self, setpoint_v: float) -> None:
        say, setup = self._say, self._setup
        self._on = None
        self._set(say.voltage, setpoint_v, "voltage")
        self._set(say.current, setup.max_a, "current limit (max_a)")
        if say.ovp:
            ovp_v = setup.options.ovp_v or 1.05 * setup.max_v
            self._set(say.ovp, ovp_v, "over-voltage protection (ovp_v)")
        if say.ocp_level:
            self._set(say.ocp_level, setup.max_a, "over-current protection (max_a)")
        if say.ocp_switch:
            self._send(f"{say.ocp_switch} 1")
            if not self._ask(f"{say.ocp_switch}?", replies.switch):
                raise DeviceError("its over-current protection did not come on")
        if say.clear_trip:
            self._send(say.clear_trip)
        self._send(f"{say.output} 1")
        came_on = self._is_on()
        self._on = True  # either way, so that trying again does not clear a trip
        if not came_on:
            raise DeviceError("its output did not stay on: its protection may have tripped")

    def _set(self, command: str, value: float, what: str) -> None:
        self._send(f"{command} {value:.2f}")
        self._confirm(f"{command}?", value, max(_READ_BACK[0], _READ_BACK[1] * value), what)

    def _is_on(self) -> bool:
        return self._ask(f"{self._say.output}?", replies.switch)

    def _measure(self) -> list[Reading]:
        queries = {"voltage": self._say.measure_voltage, "current": self._say.measure_current}
        return [self._ask(queries[each.name], replies.reading) for each in self._setup.inputs]


class _GwInstek(ScpiSupply):
    _DIALECT: ClassVar[Dialect]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, self._DIALECT)


class Psh(_GwInstek):
    _MODELS = "PSH"
    _DIALECT = Dialect(
        voltage=":CHAN1:VOLT",
        current=":CHAN1:CURR",
        output=":OUTP:STAT",
        measure_voltage=":CHAN1:MEAS:VOLT?",
        measure_current=":CHAN1:MEAS:CURR?",
        ovp=":CHAN1:PROT:VOLT",
        ocp_switch=":CHAN1:PROT:CURR",
        clear_trip=":CHAN1:PROT:CLE",
    )


class Psw(_GwInstek):
    _MODELS = "PSW"
    _DIALECT = Dialect(
        voltage="VOLT",
        current="CURR",
        output="OUTP",
        measure_voltage="MEAS:VOLT?",
        measure_current="MEAS:CURR?",
        ovp=":VOLT:PROT",
        ocp_level=":CURR:PROT",
        ocp_switch=":CURR:PROT:STAT",
        clear_trip=":OUTP:PROT:CLE",
    )


def _driver(description: str, kind: type[_GwInstek], example_address: str) -> Driver:
    return Driver(
        description=description,
        kinds={"supply": kind},
        options=SupplyOptions,
        example_address=example_address,
        example_input="voltage",
        check=check_port,
        links=port_links,
    )


PSH = _driver("GW Instek PSH supply", Psh, "COM3")
PSW = _driver("GW Instek PSW supply", Psw, "192.168.0.20:2268")
