"""The Agilent and Keysight 34970A, 34972A and DAQ970A scanners."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from pydantic import Field

from ..description import Baud, Input, Setup
from ..protocols import Block, Identity
from ..timing import Reading, polled
from . import replies
from .instrument import ScpiInstrument
from .ports import Handshake, PortOptions, scpi_driver

_SWITCHING_S = 0.03  # a channel
_CYCLE_S = 0.02  # of 50 Hz mains


class ScannerOptions(PortOptions):
    """The options of `keysight-34970a`."""

    baud: Annotated[Baud, Field(ge=300)] = 57600
    handshake: Handshake = "xon-xoff"
    nplc: float = Field(
        default=1.0, ge=0.02, le=10, title="NPLC", description="Mains cycles a reading."
    )


def setup_groups(inputs: Iterable[Input]) -> Iterator[list[Input]]:
    """Groups that one command can set up, each in rising order, as a scanner goes through them."""
    groups: dict[object, list[Input]] = {}
    for each in sorted(inputs, key=lambda each: int(each.name)):
        groups.setdefault((each.thermocouple, each.range_v), []).append(each)
    yield from groups.values()


def channel_list(inputs: Iterable[Input]) -> str:
    """Inputs in SCPI's notation, such as (@101,102)."""
    return f"(@{','.join(each.name for each in inputs)})"


def scan_reading(reply: str, source: Input) -> Reading:
    """One channel's field of a scan, as a value or a flagged gap."""
    return replies.reading(reply, scientific=True, thermocouple=bool(source.thermocouple))


class Scanner(ScpiInstrument):
    """A 34970A scanner. It is not reset, so that whatever its other cards drive stays as it is."""

    _models = "3497[02]A|DAQ97[03]A"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._scan = sorted(setup.inputs, key=lambda each: int(each.name))
        # Autozero takes a second reading of each channel.
        self._scan_s = len(self._scan) * (_SWITCHING_S + 2 * setup.options.nplc * _CYCLE_S)

    def open(self) -> Identity:
        identity = super().open()
        self._configure(self._commands())
        return identity

    def read(self) -> Block:
        return polled(self._setup.clock, lambda: self._ask("READ?", self._parse, self._scan_s))

    def _commands(self) -> Iterator[str]:
        nplc = self._setup.options.nplc
        yield "ABOR"
        for group in setup_groups(self._scan):
            channels = channel_list(group)
            if kind := group[0].thermocouple:
                yield f"CONF:TEMP TC,{kind},{channels}"
                yield f"UNIT:TEMP C,{channels}"
                yield f"TEMP:TRAN:TC:RJUN:TYPE INT,{channels}"
                yield f"TEMP:TRAN:TC:CHECK ON,{channels}"
                yield f"TEMP:NPLC {nplc:g},{channels}"
            else:
                range_v = group[0].range_v
                yield f"CONF:VOLT:DC {f'{range_v:g}' if range_v else 'AUTO'},{channels}"
                yield f"VOLT:DC:NPLC {nplc:g},{channels}"
        yield f"ROUT:SCAN {channel_list(self._scan)}"  # each CONF has replaced the list
        yield from ("TRIG:SOUR IMM", "TRIG:COUN 1", "FORM:READ:CHAN ON")
        yield from (f"FORM:READ:{field} OFF" for field in ("UNIT", "TIME", "ALAR"))

    def _parse(self, reply: str) -> list[Reading]:
        fields = replies.fields(reply, 2 * len(self._scan))
        if [replies.number(each) for each in fields[1::2]] != [int(i.name) for i in self._scan]:
            raise replies.garbled(reply)
        values = dict(zip(self._scan, fields[::2], strict=True))
        return [scan_reading(values[each], each) for each in self._setup.inputs]


DRIVER = scpi_driver(
    description="Agilent or Keysight 34970A, 34972A or DAQ970A scanner",
    kinds={"reader": Scanner},
    options=ScannerOptions,
    example_address="192.168.0.10:5025",
    example_input="101",
    input_pattern="[1-3](0[1-9]|[1-3][0-9]|40)",
    wiring=("thermocouple", "input_range_v"),
)
