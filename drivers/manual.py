"""Something that the operator sets, and whose meter the operator reads."""

from dataclasses import replace

from .description import Driver, Setup
from .protocols import Block, Identity
from .scpi.instrument import ScpiInstrument
from .scpi.ports import PortOptions
from .timing import no_readings, polled


class _EmulatorLink(ScpiInstrument):
    """Does to an emulated bench what the operator would do to a real one."""

    def enter(self, value: float) -> None:
        self._send(f"LEV {value!r}")
        self._confirm("LEV?", value, 0.0, "level")


class Manual:
    """A device that reads as whatever was typed last. Only an emulated rig gives it an address."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._link = _EmulatorLink(replace(setup, options=PortOptions())) if setup.address else None
        self._value: float | None = None

    def open(self) -> Identity:
        return self._link.open() if self._link else Identity("set and read by hand")

    def close(self) -> None:
        if self._link:
            self._link.close()

    def enter(self, value: float) -> None:
        if self._link:
            self._link.enter(float(value))
        self._value = value

    def read(self) -> Block:
        columns = len(self._setup.inputs)
        value = self._value
        if value is None:
            return no_readings(columns)
        return polled(self._setup.clock, lambda: [value] * columns)


DRIVER = Driver(
    description="Set by the operator, who types what its meter reads",
    kinds={"manual": Manual},
    input_pattern="",
)
