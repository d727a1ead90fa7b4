"""DC supplies: GW Instek's PSH and PSW, and any other whose commands the rig file gives."""

from dataclasses import dataclass

from pydantic import Field

from ..description import Driver, Setup
from ..protocols import Block, DeviceError, LimitError, OutputChangedError
from ..timing import Reading, polled
from . import replies
from .instrument import ScpiInstrument
from .ports import PortOptions, scpi_driver

_MIN_V = 0.01  # a PSH takes no lower setting
_READ_BACK = (0.03, 0.002)  # one step of the coarsest supply, or this share of the setting


class SupplyOptions(PortOptions):
    """The options of every SCPI supply."""

    ovp_v: float | None = Field(
        default=None,
        gt=0,
        title="Over-voltage trip (V)",
        description="If empty, 5 % above its max voltage.",
    )


@dataclass(frozen=True)
class Dialect:
    """A supply's commands. Each is followed by a space and a value to set, or by ? to query."""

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
    """A DC supply that reads back each setting, and sets its protection before switching on."""

    def __init__(self, setup: Setup, dialect: Dialect, models: str = "") -> None:
        super().__init__(setup)
        self._models = models
        self._dialect = dialect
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
        if setpoint_v < _MIN_V:
            self.make_safe()
        elif self._on:  # a new voltage never clears a trip: only switching off and on does
            self._set(self._dialect.voltage, setpoint_v, "voltage")
        else:
            self._switch_on(setpoint_v)

    def make_safe(self) -> None:
        self._on = None
        self._send_off(f"{self._dialect.output} 0")
        if self._is_on():
            raise DeviceError("its output is still on")
        self._on = False

    def _off_commands(self) -> list[str]:
        return [f"{self._dialect.output} 0"]

    def _switch_on(self, setpoint_v: float) -> None:
        dialect = self._dialect
        setup = self._setup
        self._on = None
        self._set(dialect.voltage, setpoint_v, "voltage")
        self._set(dialect.current, setup.max_a, "current limit (max_a)")
        if dialect.ovp:
            ovp_v = setup.options.ovp_v or 1.05 * setup.max_v
            self._set(dialect.ovp, ovp_v, "over-voltage protection (ovp_v)")
        if dialect.ocp_level:
            self._set(dialect.ocp_level, setup.max_a, "over-current protection (max_a)")
        if dialect.ocp_switch:
            self._send(f"{dialect.ocp_switch} 1")
            if not self._ask(f"{dialect.ocp_switch}?", replies.switch):
                raise DeviceError("its over-current protection did not come on")
        if dialect.clear_trip:
            self._send(dialect.clear_trip)
        self._send(f"{dialect.output} 1")
        came_on = self._is_on()
        self._on = True  # either way, so that trying again does not clear a trip
        if not came_on:
            raise DeviceError("its output did not stay on: its protection may have tripped")

    def _set(self, command: str, value: float, what: str) -> None:
        self._send(f"{command} {value:.2f}")
        self._confirm(f"{command}?", value, max(_READ_BACK[0], _READ_BACK[1] * value), what)

    def _is_on(self) -> bool:
        return self._ask(f"{self._dialect.output}?", replies.switch)

    def _measure(self) -> list[Reading]:
        queries = {
            "voltage": self._dialect.measure_voltage,
            "current": self._dialect.measure_current,
        }
        return [self._ask(queries[each.name], replies.reading) for each in self._setup.inputs]


_PSH = Dialect(
    voltage=":CHAN1:VOLT",
    current=":CHAN1:CURR",
    output=":OUTP:STAT",
    measure_voltage=":CHAN1:MEAS:VOLT?",
    measure_current=":CHAN1:MEAS:CURR?",
    ovp=":CHAN1:PROT:VOLT",
    ocp_switch=":CHAN1:PROT:CURR",
    clear_trip=":CHAN1:PROT:CLE",
)
_PSW = Dialect(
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


def _gw_instek(model: str, dialect: Dialect, example_address: str) -> Driver:
    return scpi_driver(
        description=f"GW Instek {model} supply",
        kinds={"supply": lambda setup: ScpiSupply(setup, dialect, model)},
        options=SupplyOptions,
        example_address=example_address,
        example_input="voltage",
    )


PSH = _gw_instek("PSH", _PSH, "COM3")
PSW = _gw_instek("PSW", _PSW, "192.168.0.20:2268")
