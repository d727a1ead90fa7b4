"""Keller Series 30 transmitters that share a line."""

import math
import struct
from typing import Any

from ...description import Setup
from ...keller import (
    ANY_ADDRESS,
    CHANNELS,
    INITIALISE,
    NOT_INITIALISED,
    READ_CHANNEL,
    SERIAL_NUMBER,
    crc16,
    frame,
    source_of,
)
from .base import ByteEmulator

_MODBUS_READ = 3
_REQUEST_BYTES = {READ_CHANNEL: 5, _MODBUS_READ: 8}


class KellerBus(ByteEmulator):
    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        super().__init__(setup, twin, speed)
        self.present = {source_of(each.name)[0] for each in setup.inputs}
        self.initialised: set[int] = set()  # a loss of power empties it
        self.echo = True  # as Keller's own converters do

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        requests = []
        while len(received) > 1 and len(received) >= (size := _REQUEST_BYTES.get(received[1], 4)):
            sound = _is_sound(received[:size])
            requests += [received[:size]] * sound
            received = received[size if sound else 1 :]
        return requests, received

    def hear(self, request: bytes) -> bytes:
        return request * self.echo + super().hear(request)

    def answer(self, request: bytes) -> bytes:
        called, function = request[:2]
        alone = called == ANY_ADDRESS and len(self.present) == 1
        if (address := min(self.present) if alone else called) not in self.present:
            return b""
        if function == _MODBUS_READ:
            return self._modbus(called, address, request[2:6])
        data = self._carry_out(address, function, request[2])
        if isinstance(data, int):
            return frame(called, function | 0x80, bytes([data]))
        return frame(called, function, data)

    def _carry_out(self, address: int, function: int, channel: int) -> bytes | int:
        """The reply's data, or the number of an exception."""
        if function == INITIALISE:
            again = address in self.initialised
            self.initialised.add(address)
            return bytes([5, 20, 5, 50, 10, again])
        if address not in self.initialised:
            return NOT_INITIALISED
        if function == SERIAL_NUMBER:
            return (100_000 + address).to_bytes(4, "big")
        if function != READ_CHANNEL:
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


def _is_sound(request: bytes) -> bool:
    order = "little" if request[1] == _MODBUS_READ else "big"
    return crc16(request[:-2]).to_bytes(2, order) == request[-2:]
