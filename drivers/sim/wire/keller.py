"""Keller Series 30 transmitters that share a line."""

import math
import struct
from typing import Any

from ... import keller
from ...description import Setup
from ...keller import CHANNELS, crc16, frame, source_of
from .base import ByteEmulator

_MODBUS_READ = 3
_REQUEST_BYTES = {keller.READ_CHANNEL: 5, _MODBUS_READ: 8}


class KellerEmulator(ByteEmulator):
    """The transmitters on one line. They also answer Modbus reads."""

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        super().__init__(setup, twin, speed)
        self.present = {source_of(each.name)[0] for each in setup.inputs}
        self.initialised: set[int] = set()  # a loss of power empties it
        self.echo = True  # as Keller's own converters do

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        requests = []
        while len(received) > 1:
            size = _REQUEST_BYTES.get(received[1], 4)
            if len(received) < size:
                break
            valid = _is_valid(received[:size])
            if valid:
                requests.append(received[:size])
            received = received[size if valid else 1 :]
        return requests, received

    def respond(self, request: bytes) -> bytes:
        return (request if self.echo else b"") + super().respond(request)

    def answer(self, request: bytes) -> bytes:
        called, function = request[:2]
        alone = called == keller.ANY_ADDRESS and len(self.present) == 1
        address = min(self.present) if alone else called
        if address not in self.present:
            return b""
        if function == _MODBUS_READ:
            return self._modbus(called, address, request[2:6])
        data = self._execute(address, function, request[2])
        if isinstance(data, int):
            return frame(called, function | 0x80, bytes([data]))
        return frame(called, function, data)

    def _execute(self, address: int, function: int, channel: int) -> bytes | int:
        """The reply's data, or the number of an exception."""
        if function == keller.INITIALISE:
            again = address in self.initialised
            self.initialised.add(address)
            return bytes([5, 20, 5, 50, 10, again])
        if address not in self.initialised:
            return keller.NOT_INITIALISED
        if function == keller.SERIAL_NUMBER:
            return (100_000 + address).to_bytes(4, "big")
        if function != keller.READ_CHANNEL:
            return 1
        if channel >= len(CHANNELS):
            return 2
        value = self._value(address, channel)
        # A flagged value still looks like a reading, so only the status gives it away.
        return struct.pack(">fB", *((value, 0) if math.isfinite(value) else (1.2, 1 << channel)))

    def _value(self, address: int, channel: int) -> float:
        return self.measure().get(f"{address}/{CHANNELS[channel]}", math.nan)

    def _modbus(self, called: int, address: int, asked: bytes) -> bytes:
        register, count = struct.unpack(">HH", asked)
        body = bytes([called, _MODBUS_READ | 0x80, 2])
        if count == 2 and register in range(0, 2 * len(CHANNELS), 2):
            value = self._value(address, register // 2)
            body = struct.pack(">BBBf", called, _MODBUS_READ, 4, value)
        return body + crc16(body).to_bytes(2, "little")


def _is_valid(request: bytes) -> bool:
    order = "little" if request[1] == _MODBUS_READ else "big"
    return crc16(request[:-2]).to_bytes(2, order) == request[-2:]
