"""Keller Series 30 pressure transmitters on the Keller bus, several to a line."""

import struct
from functools import partial
from typing import Annotated

from pydantic import Field

from .description import Baud, Driver, Options, Setup, SetupError, Timeout
from .links import ReplySync, SerialLink, check_serial_address, serial_links
from .protocols import Block, DeviceError, Identity, Quality
from .timing import Reading, polled

INITIALISE = 48
SERIAL_NUMBER = 69
READ_CHANNEL = 73
NOT_INITIALISED = 32
ANY_ADDRESS = 250
CHANNELS = ("CH0", "P1", "P2", "T", "TOB1", "TOB2")
_DATA_BYTES = {INITIALISE: 6, SERIAL_NUMBER: 4, READ_CHANNEL: 5}
_POWER_UP = 0x80
_COMPENSATED_BY = {"P1": 1 << 4, "P2": 1 << 5}  # the status bit of its temperature sensor
_EXCEPTIONS = {1: "it lacks that function", 2: "it lacks that channel", 3: "bad data"}


class KellerOptions(Options):
    """The options of `keller-30`."""

    timeout_s: Timeout = 0.3
    baud: Annotated[Baud, Field(ge=9600)] = 9600


class _RefusalError(DeviceError):
    def __init__(self, code: int) -> None:
        super().__init__(f"it refused: {_EXCEPTIONS.get(code, f'exception {code}')}")
        self.code = code


def crc16(data: bytes) -> int:
    """The Modbus checksum, which the Keller bus uses too."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def frame(address: int, function: int, data: bytes = b"") -> bytes:
    """A request or a reply, with its checksum."""
    body = bytes([address, function]) + data
    return body + crc16(body).to_bytes(2, "big")


def reply_to(request: bytes, received: bytes) -> bytes | None:
    """The data of the valid reply, if it has come. Some converters echo the request first."""
    received = received.replace(request, b"")
    address, asked = request[:2]
    for start in (at for at, byte in enumerate(received) if byte == address):
        for function, size in ((asked, _DATA_BYTES[asked]), (asked | 0x80, 1)):
            data = received[start + 2 : start + 2 + size]
            if len(data) == size and received.startswith(frame(address, function, data), start):
                if function != asked:
                    raise _RefusalError(data[0])
                return data
    return None


def reading_in(data: bytes, channel: str) -> Reading:
    """The value in a channel's reply, or the gap that its status byte flags."""
    value, status = struct.unpack(">fB", data)
    if status & 1 << CHANNELS.index(channel):
        return Quality.OVER_RANGE
    return Quality.MISSING if status & (_POWER_UP | _COMPENSATED_BY.get(channel, 0)) else value


def source_of(name: str) -> tuple[int, str]:
    """An input such as 1/P1, as its bus address and its channel."""
    address, channel = name.split("/")
    return int(address), channel


class _Transmitter:
    def __init__(self, link: SerialLink, address: int) -> None:
        self._link = link
        self._address = address
        self._sync = ReplySync(self._initialise, partial(self._call, SERIAL_NUMBER))
        self._version = ""
        self.serial = ""

    def identify(self) -> str:
        self._sync.lost = True
        self.serial = str(int.from_bytes(self._ask(SERIAL_NUMBER), "big"))
        return f"address {self._address}: serial {self.serial}, firmware {self._version}"

    def read(self, channel: str) -> Reading:
        return reading_in(self._ask(READ_CHANNEL, bytes([CHANNELS.index(channel)])), channel)

    def _ask(self, function: int, data: bytes = b"") -> bytes:
        with self._sync.exchange():
            return self._call(function, data)

    def _initialise(self) -> None:
        self._version = "{}.{}-{}.{}".format(*self._call(INITIALISE))

    def _call(self, function: int, data: bytes = b"") -> bytes:
        try:
            return self._exchange(function, data)
        except _RefusalError as refusal:
            if refusal.code != NOT_INITIALISED:  # which follows every loss of power
                raise
        self._exchange(INITIALISE, b"")
        return self._exchange(function, data)

    def _exchange(self, function: int, data: bytes) -> bytes:
        request = frame(self._address, function, data)
        return next(filter(None, map(partial(reply_to, request), self._link.exchange(request))))


class KellerBus:
    """The transmitters on one line, in bar. One that fails leaves gaps in its channels only."""

    def __init__(self, setup: Setup) -> None:
        self._clock = setup.clock
        self._link = SerialLink(setup)
        self._sources = [source_of(each.name) for each in setup.inputs]
        self._transmitters = {at: _Transmitter(self._link, at) for at, _ in self._sources}

    def open(self) -> Identity:
        self._link.open()
        found = []
        faults = []
        serials = {}
        for address, transmitter in self._transmitters.items():
            try:
                found.append(transmitter.identify())
                serials[f"address {address}"] = transmitter.serial
            except DeviceError as error:
                faults.append(f"address {address}: {error}")
        if not found:
            raise DeviceError("; ".join(faults))
        text = f"Keller Series 30, {'; '.join(found)}"
        return Identity(text, warnings=tuple(faults), serials=serials)

    def close(self) -> None:
        self._link.close()

    def read(self) -> Block:
        return polled(self._clock, self._measure)

    def _measure(self) -> list[Reading]:
        found: dict[tuple[int, str], Reading] = {}
        faults: dict[int, str] = {}
        for address, channel in self._sources:
            try:
                if address not in faults:
                    found[address, channel] = self._transmitters[address].read(channel)
            except DeviceError as error:
                faults[address] = f"address {address}: {error}"
        if not found:
            raise DeviceError("; ".join(faults.values()))
        return [found.get(source, Quality.MISSING) for source in self._sources]


def _check(setup: Setup) -> None:
    check_serial_address(setup)
    addresses = {source_of(each.name)[0] for each in setup.inputs}
    if ANY_ADDRESS in addresses and len(addresses) > 1:
        raise SetupError("every transmitter answers the address 250, so use it only with one")


DRIVER = Driver(
    description="Keller Series 30 transmitters on one RS-485 line",
    kinds={"reader": KellerBus},
    options=KellerOptions,
    example_address="COM5",
    example_input="1/P1",
    input_pattern=f"([1-9][0-9]?|1[0-9][0-9]|2[0-4][0-9]|250)/({'|'.join(CHANNELS)})",
    check=_check,
    links=serial_links,
)
