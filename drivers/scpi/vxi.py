"""VXI cards behind an E1406A: the E1411B meter with E1476A multiplexers, and the E1418A output."""

from functools import partial

from ..description import Input, Setup, SetupError
from ..protocols import Block, DeviceError, LimitError, OutputChangedError
from ..timing import Reading, no_readings, polled
from . import replies
from .instrument import ScpiInstrument
from .keysight import channel_list, scan_reading, setup_groups
from .ports import check_port, scpi_driver

_CHANNEL_S = 0.08  # a relay, a mains cycle and an autozero
_MAX_V = 16.0
_READ_BACK_V = 0.002  # four steps of its converter


class ScanningMeter(ScpiInstrument):
    """An E1411B. Each scan names its function, so a mainframe's restart cannot change the unit."""

    _models = "E1411|E1326"

    def read(self) -> Block:
        return polled(self._setup.clock, self._scan)

    def _scan(self) -> list[Reading]:
        found: dict[Input, Reading] = {}
        for group in setup_groups(self._setup.inputs):
            if kind := group[0].thermocouple:
                query = f"MEAS:TEMP? TC,{kind},"
            else:
                query = "MEAS:VOLT:DC? " + (f"{group[0].range_v:g}," if group[0].range_v else "")
            parse = partial(_readings, group)
            found |= self._ask(query + channel_list(group), parse, len(group) * _CHANNEL_S)
        return [found[each] for each in self._setup.inputs]


def _readings(group: list[Input], reply: str) -> dict[Input, Reading]:
    fields = replies.fields(reply, len(group))
    return {each: scan_reading(field, each) for each, field in zip(group, fields, strict=True)}


class Converter(ScpiInstrument):
    """An E1418A. Safe is 0 V with the relay closed, or a control input would be left floating."""

    _models = "E1418"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._levels_v: dict[str, float] = {}

    def close(self) -> None:
        self._levels_v.clear()
        super().close()

    def read(self) -> Block:
        for terminal, level_v in self._levels_v.items():
            if fault := self._level_fault(terminal, level_v):
                raise OutputChangedError(fault)
        if not self._levels_v:
            self._ask("OUTP1:STAT?", replies.switch)
        return no_readings()

    def set_level(self, setpoint_v: float, terminal: str) -> None:
        LimitError.unless_within(setpoint_v, self._setup.min_v, self._setup.max_v, "V")
        self._apply([terminal], setpoint_v)

    def make_safe(self, terminal: str | None = None) -> None:
        self._apply(list(self._setup.terminals) if terminal is None else [terminal], 0.0)

    def _off_commands(self) -> list[str]:
        terminals = self._setup.terminals
        return [f"APPL{each}:VOLT 0" for each, safe_v in terminals.items() if not safe_v]

    def _apply(self, terminals: list[str], level_v: float) -> None:
        send = self._send if level_v else self._send_off
        for terminal in terminals:
            self._levels_v[terminal] = level_v
            send(f"APPL{terminal}:VOLT {level_v:.4f}")
        for terminal in terminals:
            if fault := self._level_fault(terminal, level_v):
                raise DeviceError(fault)
            if not self._ask(f"OUTP{terminal}:STAT?", replies.switch):
                raise DeviceError(f"the relay of its channel {terminal} did not close")

    def _level_fault(self, terminal: str, level_v: float) -> str | None:
        found_v = self._ask(f"SOUR:VOLT{terminal}?", replies.number)
        if abs(found_v - level_v) <= _READ_BACK_V:
            return None
        return f"its channel {terminal} reads back as {found_v:g}, not {level_v:g}"


def _check_converter(setup: Setup) -> None:
    check_port(setup)
    for key, volts in (("min_v", setup.min_v), ("max_v", setup.max_v)):
        if abs(volts) > _MAX_V:
            raise SetupError(f"an E1418A gives ±{_MAX_V:g} V at the most", key)


METER = scpi_driver(
    description="VXI E1411B meter with E1476A multiplexers, behind an E1406A",
    kinds={"reader": ScanningMeter},
    example_address="GPIB0::9::3::INSTR",
    example_input="100",
    input_pattern="[1-9][0-9]?([0-5][0-9]|6[0-3])",
    wiring=("thermocouple", "input_range_v"),
)
CONVERTER = scpi_driver(
    description="VXI E1418A analog output, behind an E1406A",
    kinds={"analog-output": Converter},
    example_address="GPIB0::9::9::INSTR",
    example_terminal="1",
    terminal_pattern="[1-9]|1[0-6]",
    check=_check_converter,
)
