"""Any SCPI meter or supply, with its commands written in the rig file."""

from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from ..protocols import Block, Identity
from ..timing import Reading, polled
from . import replies
from .instrument import ScpiInstrument
from .ports import PortOptions, scpi_driver
from .supplies import Dialect, ScpiSupply, SupplyOptions


def _one_line(text: str, *, query: bool) -> str:
    """A reply that nobody waits for would be taken for the next one."""
    if not (text.isascii() and text.isprintable()):
        raise ValueError("write one line of ASCII text")
    if text.count("?") != (1 if query else 0):
        raise ValueError("this must be one query, with a ?" if query else "leave out the ?")
    return text


_Command = Annotated[str, AfterValidator(partial(_one_line, query=False))]
_Needed = Annotated[_Command, Field(min_length=1)]
_Query = Annotated[str, AfterValidator(partial(_one_line, query=True))]
_READ_BACK = "Sent with a value, and read back with ?."
_BEFORE_ON = "Sent before switching on, if given."


class ReaderOptions(PortOptions):
    """The options of `scpi-reader`."""

    setup: list[_Needed] = Field(
        default=[], title="Set-up commands", description="Sent on connecting."
    )


class GenericSupplyOptions(SupplyOptions):
    """The options of `scpi-supply`."""

    voltage: _Needed = Field(default="VOLT", title="Voltage command", description=_READ_BACK)
    current: _Needed = Field(default="CURR", title="Current command", description=_READ_BACK)
    output: _Needed = Field(default="OUTP", title="Output command", description=_READ_BACK)
    measure_voltage: _Query = Field(
        default="MEAS:VOLT?", title="Voltage query", description="Reads volts."
    )
    measure_current: _Query = Field(
        default="MEAS:CURR?", title="Current query", description="Reads amps."
    )
    ovp: _Command = Field(
        default="VOLT:PROT",
        title="Over-voltage command",
        description=f'{_READ_BACK} "" if it has none.',
    )
    ocp_switch: _Command = Field(default="", title="Over-current command", description=_BEFORE_ON)
    clear_trip: _Command = Field(default="", title="Clear-trip command", description=_BEFORE_ON)


def dialect_of(options: GenericSupplyOptions) -> Dialect:
    """The commands that a rig file gives for its supply."""
    return Dialect(**options.model_dump(exclude=set(SupplyOptions.model_fields)))


class ScpiReader(ScpiInstrument):
    """Any SCPI meter. Each channel's input is the query that reads it."""

    def open(self) -> Identity:
        identity = super().open()
        if commands := self._setup.options.setup:
            self._configure(commands)
        return identity

    def read(self) -> Block:
        return polled(self._setup.clock, self._measure)

    def _measure(self) -> list[Reading]:
        return [self._ask(each.name, replies.reading) for each in self._setup.inputs]


READER = scpi_driver(
    description="Any SCPI meter: each channel's input is its query",
    kinds={"reader": ScpiReader},
    options=ReaderOptions,
    example_address="192.168.0.30:5025",
    example_input="MEAS:VOLT:DC?",
    input_pattern=r"[ ->@-~]+\?[ ->@-~]*",
)
SUPPLY = scpi_driver(
    description="Any SCPI supply: its commands are options",
    kinds={"supply": lambda setup: ScpiSupply(setup, dialect_of(setup.options))},
    options=GenericSupplyOptions,
    example_address="192.168.0.30:5025",
    example_input="voltage",
)
