"""What the links to instruments share: addresses, the trace, and getting back into step."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .description import Setup, SetupError, library
from .protocols import DeviceError

TRACE = logging.getLogger("heatbench.wire")
CHECK_CABLE = "Check its power, its cable and its address"


def trace(device: str, mark: str, data: object) -> None:
    """Log traffic. `mark` is > for what is sent, and < for what comes back."""
    TRACE.debug("%s %s %a", device, mark, data)


def connected(handle: Any) -> Any:
    """The handle of an open link. Raises `DeviceError` if there is none."""
    if not handle:
        raise DeviceError("it is not connected")
    return handle


def host_and_port(address: str) -> tuple[str, int] | None:
    """The two parts of a TCP address, or None for any other address."""
    match = re.fullmatch(r"(?:socket://)?([\w.-]+):(\d{1,5})", address, re.ASCII)
    return (match[1], int(match[2])) if match and 0 < int(match[2]) < 65536 else None


def is_serial_port(address: str) -> bool:
    """Whether an address is like COM3 or /dev/ttyUSB0."""
    return bool(re.fullmatch(r"(?i:COM)[0-9]+|/.+", address))


def place_of(address: str) -> str:
    """One spelling for a socket or a serial port, however a rig writes it."""
    if found := host_and_port(address):
        return f"{found[0].lower().replace('localhost', '127.0.0.1')}:{found[1]}"
    return os.path.realpath(address) if address.startswith("/") else address.upper()


def explain(error: BaseException) -> str:
    """A failure of the operating system's, with its likely cause."""
    text = str(error).strip().rstrip(".") or type(error).__name__
    for signs, cause in (
        ("denied|busy|exclusively", "Another program has the port, or this user may not open it"),
        ("no such file|cannot find", "There is no such port: check the cable and the address"),
        ("refused|broken pipe", "Nothing listens there: check its power, the host and the port"),
    ):
        if re.search(signs, text, re.IGNORECASE):
            return f"{text}. {cause}"
    return f"{text}. {CHECK_CABLE}"


class ReplySync:
    """Keeps a late reply from being taken for the next, where replies carry no number.

    Replies come in order, so once the answer to a marker query has come, nothing older can. If
    that marker was sent more than once, more of its answers may follow; a second marker, unlike
    the first, then clears those. Each marker sends its query and reads up to its answer. No
    ordinary reply may look like the first one's.
    """

    def __init__(self, first: Callable[[], object], second: Callable[[], object]) -> None:
        self._markers = (first, second)
        self._turn = self._sent = 0
        self.lost = True

    def resync(self) -> None:
        """Send markers until no late reply can follow."""
        while self.lost:
            self._sent += 1
            self._markers[self._turn]()
            self.lost = self._sent > 1
            self._sent = 0
            self._turn = 1 - self._turn if self.lost else 0

    @contextmanager
    def exchange(self) -> Iterator[None]:
        """Wraps a query and its reply. Any failure inside leaves the link out of step."""
        self.resync()
        self.lost = True
        yield
        self.lost = False


def check_serial_address(setup: Setup) -> None:
    """Raises `SetupError` unless the address is a serial port or a TCP server."""
    if setup.address and not (is_serial_port(setup.address) or host_and_port(setup.address)):
        text = 'write a serial port such as "COM3" or "/dev/ttyUSB0", or a server\'s "HOST:PORT"'
        raise SetupError(text, "address")


def serial_links(setup: Setup) -> list[str]:
    """The port that a serial device takes for itself."""
    return [place_of(setup.address)] if setup.address else []


class SerialLink:
    """A serial port, 8N1 with no handshake, or a TCP server that stands for one."""

    def __init__(self, setup: Setup) -> None:
        self._serial = library("serial", "pyserial")
        self._name = setup.name
        self._baud = setup.options.baud
        self._timeout_s = setup.options.timeout_s
        found = host_and_port(setup.address)
        self._url = f"socket://{found[0]}:{found[1]}" if found else setup.address
        self._port: Any = None

    def open(self) -> None:
        self.close()
        with self._errors():
            self._port = self._serial.serial_for_url(
                self._url, self._baud, timeout=0.02, write_timeout=self._timeout_s, exclusive=True
            )

    def close(self) -> None:
        port = self._port
        self._port = None
        with suppress(OSError):
            if link := getattr(port, "_socket", None):
                port.is_open = False  # pyserial would sleep, and leak it if the far end has gone
                link.close()
            elif port:
                port.close()

    def exchange(self, request: bytes) -> Iterator[bytes]:
        """Sends `request`, then yields all that has come, again and again until time runs out."""
        port = connected(self._port)
        received = b""
        deadline = time.monotonic() + self._timeout_s
        trace(self._name, ">", request)
        try:
            with self._errors():
                port.write(request)
            while time.monotonic() < deadline:
                with self._errors():
                    before = received
                    received = received + port.read(1)
                    while len(received) < 4096 and (waiting := port.in_waiting):
                        received += port.read(waiting)
                if received != before:
                    yield received
        finally:
            trace(self._name, "<", received)
        if received.replace(request, b""):
            raise DeviceError(f"its reply is garbled. Check that it is set to {self._baud} baud")
        raise DeviceError(f"no answer in {self._timeout_s:g} s. {CHECK_CABLE}")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyserial lets each platform's own kinds through
            raise DeviceError(explain(error)) from None
