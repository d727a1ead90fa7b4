"""MeCom, Meerstetter's protocol: numbered ASCII frames with a checksum."""

import binascii
import random
import re
import struct

from .links import SerialLink
from .protocols import DeviceError

UNKNOWN_PARAMETER = 5
_REFUSALS = {
    1: "it does not know the command",
    2: "it is busy",
    3: "a communication error",
    4: "a format error",
    UNKNOWN_PARAMETER: "it has no such parameter",
    6: "the parameter is read-only",
    7: "the value is out of range",
    8: "it has no such channel",
}


class RefusalError(DeviceError):
    """The controller answered with an error code."""

    def __init__(self, payload: str, code: int) -> None:
        known = re.match(r"(?:\?VR|VS)(.{4})", payload)
        what = f"parameter {int(known[1], 16)}" if known else payload
        super().__init__(f"it refused {what}: {_REFUSALS.get(code, f'error {code}')}")
        self.code = code


def frame(start: str, address: int, sequence: int, payload: str) -> bytes:
    """A request (`start` is #) or a reply (!), with its checksum."""
    body = f"{start}{address:02X}{sequence:04X}{payload}".encode("ascii")
    return b"%s%04X\r" % (body, binascii.crc_hqx(body, 0))


def acknowledgement(request: bytes) -> bytes:
    """The reply to a write. It carries the request's checksum, not its own."""
    return b"!" + request[1:7] + request[-5:]


def reply_to(request: bytes, received: bytes) -> str | None:
    """The payload of the valid reply that bears the request's number, if it has come."""
    if not request[7:].startswith(b"?") and acknowledgement(request) in received:
        return ""
    for body, crc in re.findall(rb"(!%s[ -~]+)([0-9A-F]{4})\r" % request[1:7], received):
        if binascii.crc_hqx(body, 0) == int(crc, 16):
            return body[7:].decode("ascii")
    return None


def to_hex(value: float) -> str:
    """A value as it is sent: an int as INT32, and a float as FLOAT32."""
    return struct.pack(">i" if isinstance(value, int) else ">f", value).hex().upper()


def from_hex(payload: str, code: str) -> float:
    """The value in a reply. `code` is i for INT32, or f for FLOAT32."""
    if not re.fullmatch("[0-9A-F]{8}", payload):
        raise DeviceError(f"its reply is garbled: {payload[:40]!a}")
    return struct.unpack(f">{code}", bytes.fromhex(payload))[0]


class MeCom:
    """A client that reads and writes one controller's parameters."""

    def __init__(self, link: SerialLink, address: int) -> None:
        self._link = link
        self._address = address
        self.sequence = random.randrange(1 << 16)  # unlike that of a process which has just died

    def call(self, payload: str) -> str:
        """Send a command, and return its reply's payload."""
        self.sequence = (self.sequence + 1) % (1 << 16)
        request = frame("#", self._address, self.sequence, payload)
        replies = (reply_to(request, received) for received in self._link.exchange(request))
        reply = next(each for each in replies if each is not None)
        if re.fullmatch(r"\+[0-9A-F]{2}", reply):
            raise RefusalError(payload, int(reply[1:], 16))
        return reply

    def integer(self, parameter: int, channel: int = 1) -> int:
        """Read an INT32 parameter."""
        return int(self._get(parameter, channel, "i"))

    def real(self, parameter: int, channel: int = 1) -> float:
        """Read a FLOAT32 parameter."""
        return self._get(parameter, channel, "f")

    def write(self, parameter: int, value: float, channel: int = 1) -> None:
        """Write a parameter."""
        self.call(f"VS{parameter:04X}{channel:02X}{to_hex(value)}")

    def set(self, parameter: int, value: float, channel: int = 1) -> None:
        """Write, and read back."""
        self.write(parameter, value, channel)
        found = self._get(parameter, channel, "i" if isinstance(value, int) else "f")
        if not abs(found - value) < 1e-3:
            raise DeviceError(f"its parameter {parameter} reads back as {found:g}, not {value:g}")

    def _get(self, parameter: int, channel: int, code: str) -> float:
        return from_hex(self.call(f"?VR{parameter:04X}{channel:02X}"), code)
