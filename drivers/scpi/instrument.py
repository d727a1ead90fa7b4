"""What every SCPI driver builds on: a dialogue that stays in step."""

import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from ..description import Setup
from ..links import ReplySync
from ..protocols import DeviceError, Identity
from . import replies
from .ports import port_for

_Value = TypeVar("_Value")


class ScpiInstrument:
    """The base of the SCPI drivers: it connects, identifies, and keeps replies in step."""

    _models = ""  # a pattern that the identity should match

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._port = port_for(setup)
        self._timeout_s: float = setup.options.timeout_s
        self._sync = ReplySync(self._identify, self._complete)
        self.off_when_unheard = True
        self._identity = ""
        self._wrong_instrument = False  # whether another instrument than the run's answered last

    def open(self) -> Identity:
        self._port.open()
        self._sync.lost = True
        try:
            self._sync.resync()
        except DeviceError:
            # It may hear us although we cannot hear it, and then nothing else would stop a heater.
            if self.off_when_unheard and not self._wrong_instrument:
                with suppress(DeviceError):
                    for command in self._off_commands():
                        self._port.write(command)
            raise
        if re.search(self._models, self._identity, re.IGNORECASE):
            return Identity(self._identity)
        warning = f'"{self._identity}" is not a model that this driver knows. Check the address'
        return Identity(self._identity, warnings=(warning,))

    def close(self) -> None:
        self._port.close()

    def _off_commands(self) -> list[str]:
        return []

    def _send(self, command: str) -> None:
        """Only once the link is in step, which also shows who is listening."""
        self._sync.resync()
        self._port.write(command)

    def _send_off(self, command: str) -> None:
        """A command that stops a heater. It goes out even while the link is out of step."""
        if self._wrong_instrument:
            self._sync.resync()
        self._port.write(command)

    def _ask(self, query: str, parse: Callable[[str], _Value], extra_s: float = 0.0) -> _Value:
        with self._sync.exchange():
            return parse(replies.text_of(self._port.ask(query, self._timeout_s + extra_s)))

    def _configure(self, commands: Iterable[str]) -> None:
        self._send("*CLS")
        for command in commands:
            self._send(command)
            if error := self._ask("SYST:ERR?", replies.error_in, self._timeout_s):
                raise DeviceError(f'it refused "{command}": {error}')

    def _confirm(self, query: str, wanted: float, within: float, what: str) -> None:
        found = self._ask(query, replies.number)
        if not abs(found - wanted) <= within:
            raise DeviceError(f"its {what} reads back as {found:g}, not {wanted:g}")

    def _identify(self) -> None:
        self._port.clear()
        self._identity = self._read_up_to("*IDN?", replies.is_identity)
        self._wrong_instrument = True
        self._setup.check_identity(Identity(self._identity))
        self._wrong_instrument = False

    def _complete(self) -> None:
        self._read_up_to("*OPC?", lambda reply: reply in ("1", "+1"))

    def _read_up_to(self, query: str, is_answer: Callable[[str], bool]) -> str:
        deadline = time.monotonic() + self._timeout_s
        reply = replies.text_of(self._port.ask(query, self._timeout_s))
        while not is_answer(reply):
            left_s = deadline - time.monotonic()
            if left_s < 0.002:
                raise replies.garbled(reply)
            try:
                reply = replies.text_of(self._port.ask(None, left_s))
            except DeviceError:
                raise replies.garbled(reply) from None
        return reply
