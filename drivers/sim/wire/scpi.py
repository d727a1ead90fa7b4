"""An SCPI instrument's parser and error queue, and a Prologix adapter to put it on GPIB."""

import math
import re
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from ...description import Setup
from ...scpi.ports import GpibAddress, prologix_address
from .base import ByteEmulator

Handler = Callable[..., str | None]  # takes the header's numbers, then the argument

_QUEUE_DEPTH = 10


class ScpiError(Exception):
    """A refused command. Its text goes into the error queue."""


OUT_OF_RANGE = '-222,"Data out of range"'
ILLEGAL = '-224,"Illegal parameter value"'
CONFLICT = '-221,"Settings conflict"'


def header_pattern(header: str) -> re.Pattern[str]:
    """A header's pattern, from a manual's notation: capitals short, [] optional, # a number."""

    def spelled(word: re.Match[str]) -> str:
        return f"{word[1]}(?:{word[2]})?" if word[2] else word[1]

    text = re.sub(r"([A-Z]+)([a-z]*)", spelled, re.escape(header.lstrip(":")))
    text = text.replace(r"\[", "(?:").replace(r"\]", ")?").replace(r"\#", r"([0-9]{1,2})")
    return re.compile(text, re.IGNORECASE)


def number_in(text: str, low: float, high: float) -> float:
    """The number in an argument. Raises `ScpiError` unless it is in range."""
    try:
        value = float(text)
    except ValueError:
        raise ScpiError('-104,"Data type error"') from None
    if not low <= value <= high:
        raise ScpiError(OUT_OF_RANGE)
    return value


def switch_in(text: str) -> bool:
    """Whether an argument says on."""
    if text.upper() not in ("0", "OFF", "1", "ON"):
        raise ScpiError(ILLEGAL)
    return text.upper() in ("1", "ON")


def scientific(value: float) -> str:
    """A value as a meter sends it, with SCPI's codes for an overload and for not-a-number."""
    return f"{9.9e37 if math.isinf(value) else 9.91e37 if math.isnan(value) else value:+.8E}"


class ScpiEmulator(ByteEmulator):
    """The base of the SCPI emulators: a parser, the common commands and an error queue."""

    IDENTITY = ""

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        super().__init__(setup, twin, speed)
        self.errors: deque[str] = deque()
        common: dict[str, Handler] = {
            "*IDN?": lambda _: self.IDENTITY,
            "*OPC?": lambda _: "1",
            "*CLS": lambda _: self.errors.clear(),
            "SYSTem:ERRor?": lambda _: self.errors.popleft() if self.errors else '+0,"No error"',
        }
        self._handlers = [(header_pattern(h), f) for h, f in (common | self.commands()).items()]

    def commands(self) -> dict[str, Handler]:
        """The instrument's own handlers, by their headers in a manual's notation."""
        raise NotImplementedError

    def answer(self, request: bytes) -> bytes:
        replies = []
        path = ""
        line = re.sub(r" +\?", "?", request.decode("latin-1"))
        for command in filter(None, map(str.strip, line.split(";"))):
            header, _, argument = command.partition(" ")
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            try:
                replies.append(self._execute(header, argument.strip()))
            except ScpiError as error:
                self._queue(str(error))
        reply = ";".join(each for each in replies if each is not None)
        return f"{reply}\n".encode() if reply else b""

    def _execute(self, header: str, argument: str) -> str | None:
        for pattern, handler in self._handlers:
            if match := pattern.fullmatch(header):
                return handler(*map(int, match.groups()), argument)
        raise ScpiError('-113,"Undefined header"')

    def _queue(self, error: str) -> None:
        if len(self.errors) < _QUEUE_DEPTH:
            self.errors.append(error)
        else:
            self.errors[-1] = '-350,"Queue overflow"'


class Prologix:
    """One client's connection to the adapter. `bus` goes by primary and secondary address."""

    def __init__(self, bus: Mapping[GpibAddress, ScpiEmulator]) -> None:
        self._bus = {prologix_address(numbers): each for numbers, each in bus.items()}
        self._address = ""
        self._unread: dict[str, bytes] = {}

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        *requests, rest = re.split(rb"(?<!\x1b)[\r\n]", received)
        return list(filter(None, requests)), rest

    def respond(self, request: bytes) -> bytes:
        word, _, argument = request.decode("latin-1").partition(" ")
        if word == "++addr":
            self._address = " ".join(argument.split())
        elif word == "++read":
            return self._unread.pop(self._address, b"")
        elif word == "++clr":
            self._unread.pop(self._address, None)
        elif not word.startswith("++") and self._address in self._bus:
            message = re.sub(rb"\x1b(.)|\+", rb"\1", request, flags=re.DOTALL)
            self._unread[self._address] = self._bus[self._address].respond(message + b"\n")
        return b""
