"""How a driver describes itself, and what it is told of the rig."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from .protocols import Clock, Device, DeviceError, Identity

# Short enough for a failing call to end before the engine takes the driver for hung.
Timeout = Annotated[
    float, Field(ge=0.05, le=5, title="Timeout (s)", description="The wait for a reply.")
]
Baud = Annotated[int, Field(title="Baud rate", description="On a serial port.")]


class Options(BaseModel):
    """The `options` table of a device. A driver that has any declares them in a subclass."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Input:
    """One channel's wiring."""

    name: str
    thermocouple: str | None = None
    range_v: float | None = None
    grounding: str | None = None


@dataclass(frozen=True)
class Setup:
    """One device of a rig."""

    name: str
    address: str
    options: Any  # of the driver's own `Options` class
    rate_hz: float
    clock: Clock
    inputs: tuple[Input, ...] = ()  # a column of each block
    terminals: Mapping[str, float] = field(default_factory=dict)  # an analog output's safe volts
    min_v: float = 0.0
    max_v: float = 0.0
    max_a: float = 0.0
    width_px: int = 0
    height_px: int = 0
    # Raises `DeviceError` for another instrument than the run's. Call it before changing anything.
    check_identity: Callable[[Identity], None] = lambda _: None


class SetupError(ValueError):
    """A setting that cannot work. `keys` lead to it from the device's table."""

    def __init__(self, text: str, *keys: str) -> None:
        super().__init__(text)
        self.keys = keys


def _own_address(setup: Setup) -> list[str]:
    return [setup.address.casefold()] if setup.address else []


@dataclass(frozen=True, kw_only=True)
class Driver:
    """A driver's description: the kinds of device that it makes, and the settings that it takes."""

    description: str
    kinds: Mapping[str, Callable[[Setup], Device]]  # makes a device, but does not connect it
    options: type[Options] = Options
    example_address: str = ""  # with one, a rig must give an address
    example_input: str = ""
    example_terminal: str = ""
    input_pattern: str = ".*"
    terminal_pattern: str = ".*"
    wiring: tuple[str, ...] = ()  # the channel keys that it reads, besides input
    most_hz: float = 10.0  # the engine polls no faster: more needs the instrument's own clock
    check: Callable[[Setup], object] = lambda _: None  # raises `SetupError`
    links: Callable[[Setup], list[str]] = _own_address  # what no other device may use


def library(module: str, package: str) -> Any:
    """A vendor's library, loaded when a device is made."""
    try:
        return import_module(module)
    except (ImportError, OSError) as error:
        raise DeviceError(
            f'its library did not load ({error}). Install it with: pip install "{package}"'
        ) from None
