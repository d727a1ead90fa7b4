"""SCPI replies. They carry no checksum, so whatever is not exactly in form is refused."""

import re

from ..protocols import DeviceError, Quality
from ..timing import Reading

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_NUMBER = re.compile(rf" *({_DECIMAL}(?:[Ee][+-]?\d{{1,3}})?) *(?:[VAW]|[VA]DC|C)? *", re.ASCII)
_SCIENTIFIC = re.compile(r" *([+-]\d\.\d+E[+-]\d{2,3})")
_OVERLOAD = 9.8e37
_NOT_A_NUMBER = 9.91e37


def garbled(reply: str) -> DeviceError:
    """The error for a reply that is not in form."""
    return DeviceError(f"its reply is garbled: {reply[:40]!a}")


def text_of(line: bytes) -> str:
    """A reply without its line ending, or the flow control that a serial port may leave in."""
    return line.translate(None, b"\x11\x13").decode("latin-1").strip("\r\n ")


def is_identity(reply: str) -> bool:
    """Whether a reply has the form of an answer to *IDN?."""
    return bool(re.fullmatch(r"[A-Za-z][ -~]*,[ -~]*", reply))


def number(reply: str, *, scientific: bool = False) -> float:
    """The number in a reply. A meter's fixed `scientific` form also shows a truncated one."""
    if match := (_SCIENTIFIC if scientific else _NUMBER).fullmatch(reply):
        return float(match[1])
    raise garbled(reply)


def reading(reply: str, *, scientific: bool = False, thermocouple: bool = False) -> Reading:
    """A measured value, or the gap that SCPI's overload and not-a-number codes stand for."""
    value = number(reply, scientific=scientific)
    if abs(value) < _OVERLOAD:
        return value
    if value == _NOT_A_NUMBER:
        return Quality.MISSING
    return Quality.OPEN_SENSOR if thermocouple else Quality.OVER_RANGE


def fields(reply: str, count: int) -> list[str]:
    """A list, bare or in a block that begins with its length."""
    body = reply
    if match := re.match(r"#([1-9])", reply):
        start = 2 + int(match[1])
        body = reply[start:]
        if reply[2:start] != str(len(body)).zfill(start - 2):
            raise garbled(reply)
    found = body.split(",") if body else []
    if len(found) != count:
        raise DeviceError(f"it sent {len(found)} values, not {count}: {reply[:40]!a}")
    return found


def switch(reply: str) -> bool:
    """Whether a reply says on."""
    word = reply.upper().lstrip("+")
    if word in ("0", "OFF", "1", "ON"):
        return word in ("1", "ON")
    raise garbled(reply)


def error_in(reply: str) -> str | None:
    """The error in a reply to SYST:ERR?, or None."""
    if match := re.fullmatch(r"([+-]?[0-9]{1,5})(,[ -~]*)?", reply):
        return reply if int(match[1]) else None
    raise garbled(reply)
