"""Lines of text to and from an instrument: through PyVISA, or through a Prologix GPIB adapter."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Annotated, Any, Literal

from pydantic import Field

from ..description import Baud, Driver, Options, Setup, SetupError, Timeout, library
from ..links import CHECK_CABLE, connected, explain, host_and_port, is_serial_port, place_of, trace
from ..protocols import DeviceError

GpibAddress = tuple[int, int | None]  # primary and secondary

_GPIB = re.compile(r"GPIB(\d*)::(\d\d?)(?:::(\d\d?))?(?:::INSTR)?", re.IGNORECASE | re.ASCII)
_VISA = re.compile(r"(?:ASRL|GPIB|TCPIP|USB|VXI|visa://)\S*::\S.*", re.IGNORECASE)
_MAX_LINE_BYTES = 1 << 16
# Without the first, the adapter would write every change of address to its EEPROM.
_ADAPTER_SET_UP = ("++savecfg 0", "++mode 1", "++auto 0", "++eoi 1", "++eos 2", "++eot_enable 0")
_INSTALL_VISA = "For a GPIB card or USB, install NI-VISA or the Keysight IO Libraries"
Handshake = Annotated[
    Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"],
    Field(title="Handshake", description="On a serial port."),
]


class PortOptions(Options):
    """The options of every SCPI driver."""

    timeout_s: Timeout = 1.0
    baud: Annotated[Baud, Field(ge=300)] = 9600
    handshake: Handshake = "none"
    gateway: str = Field(
        default="",
        title="Gateway",
        description="A Prologix GPIB adapter's HOST:1234 or serial port. It may be shared.",
    )


def prologix_address(numbers: GpibAddress) -> str:
    """A GPIB address as the adapter's ++addr takes it."""
    primary, secondary = numbers
    return str(primary) if secondary is None else f"{primary} {secondary + 96}"


def gpib_numbers(address: str) -> GpibAddress | None:
    """The numbers in a VISA name such as GPIB0::9::INSTR, or None for any other address."""
    match = _GPIB.fullmatch(address)
    return match and (int(match[2]), int(match[3]) if match[3] else None)


def check_port(setup: Setup) -> None:
    """Raises `SetupError` for an address or a gateway in no known form."""
    address = setup.address
    gateway = setup.options.gateway
    if address and not (_plain(address) or _VISA.fullmatch(address)):
        text = 'write "COM3", "/dev/ttyUSB0", "HOST:PORT", or a VISA name such as "GPIB0::9::INSTR"'
        raise SetupError(text, "address")
    if gateway and not _plain(gateway):
        raise SetupError('write the adapter\'s "HOST:1234" or its port', "options", "gateway")
    if gateway and address and not gpib_numbers(address):
        raise SetupError('behind a gateway, write it like "GPIB0::9::INSTR"', "address")


def _port_links(setup: Setup) -> list[str]:
    if match := _GPIB.fullmatch(setup.address):
        gateway = _plain(setup.options.gateway)
        bus = place_of(gateway) if gateway else f"GPIB{int(match[1] or 0)}"
        return ["::".join([bus, *(str(int(each)) for each in match.groups()[1:] if each)])]
    if plain := _plain(setup.address):
        return [place_of(plain)]
    name = re.sub(r"^([A-Z]+)0?::|(::INST0)?(::INSTR)?$", r"\1 ", setup.address.upper()).strip()
    return [name] if name else []


scpi_driver = partial(Driver, options=PortOptions, check=check_port, links=_port_links)


def _plain(address: str) -> str | None:
    """A socket or a serial port without VISA's wrapping. None for any other kind of address."""
    if match := re.fullmatch(r"TCPIP\d*::(.+)::(\d+)::SOCKET", address, re.IGNORECASE):
        address = f"{match[1]}:{match[2]}"
    elif match := re.fullmatch(r"ASRL(.+)::INSTR", address, re.IGNORECASE):
        address = f"COM{match[1]}" if match[1].isdigit() else match[1]
    return address if host_and_port(address) or is_serial_port(address) else None


class VisaPort:
    """A port through PyVISA. Only GPIB, USB and the like need a vendor's VISA library."""

    def __init__(self, name: str, address: str, options: PortOptions) -> None:
        self._visa = library("pyvisa", "PyVISA")
        library("pyvisa_py", "PyVISA-py")
        self._name = name
        self._options = options
        self._plain = plain = _plain(address)
        if found := host_and_port(plain or ""):
            address = f"TCPIP0::{found[0]}::{found[1]}::SOCKET"
        elif plain:
            address = f"ASRL{re.sub('^(?i:COM)', '', plain)}::INSTR"
        self._address = address
        self._resource = None
        with self._errors(0.0):
            self._manager = self._visa.ResourceManager("@py" if plain else "")

    def open(self) -> None:
        self.close()
        options = self._options
        with self._errors(options.timeout_s):
            resource: Any = self._manager.open_resource(
                self._address, open_timeout=round(options.timeout_s * 1000)
            )
            self._resource = resource
            resource.read_termination = "\n"
            resource.timeout = options.timeout_s * 1000
            if self._address.startswith("ASRL"):
                resource.baud_rate = options.baud
                flow = self._visa.constants.ControlFlow
                resource.flow_control = flow[options.handshake.replace("-", "_")]

    def close(self) -> None:
        resource = self._resource
        self._resource = None
        if resource:
            with suppress(Exception):  # the link is given up, whatever state it is in
                resource.close()

    def clear(self) -> None:
        """Abandon a query, on a bus that can."""
        if not self._plain:
            with self._errors(self._options.timeout_s):
                connected(self._resource).clear()

    def write(self, line: str) -> None:
        trace(self._name, ">", line)
        with self._errors(self._options.timeout_s):
            connected(self._resource).write_raw(line.encode("ascii") + b"\n")

    def ask(self, query: str | None, timeout_s: float) -> bytes:
        """Send the query, if there is one, and return the next line."""
        if query:
            self.write(query)
        with self._errors(timeout_s):
            resource = connected(self._resource)
            resource.timeout = timeout_s * 1000
            line = resource.read_bytes(_MAX_LINE_BYTES, break_on_termchar=True)
        trace(self._name, "<", line)
        return line

    @contextmanager
    def _errors(self, timeout_s: float) -> Iterator[None]:
        try:
            yield
        except DeviceError:
            raise
        except Exception as error:  # PyVISA-py raises every kind, down to a bare Exception
            trace(self._name, "<", error)
            if getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
                text = f"no answer in {timeout_s:g} s. {CHECK_CABLE}"
                if self._address.startswith("ASRL"):
                    text += f", and that it is set to {self._options.baud} baud"
                raise DeviceError(text) from None
            if not self._plain and re.search("install|locate|no class", str(error), re.IGNORECASE):
                raise DeviceError(f"no library reaches {self._address}. {_INSTALL_VISA}") from None
            raise DeviceError(explain(error)) from None


class _Gateway:
    """An adapter takes one connection, so the devices on its bus share it, a line at a time.

    PyVISA-py's own Prologix session is not used: it spins for ever once the adapter hangs up.
    """

    def __init__(self, address: str) -> None:
        self._port = VisaPort(address, address, PortOptions())
        self._lock = threading.Lock()
        self._open = False
        self.users: set[object] = set()

    @contextmanager
    def turn(self, target: str) -> Iterator[VisaPort]:
        with self._lock:
            try:
                if not self._open:
                    self._port.open()
                    self._port.write("\n".join(_ADAPTER_SET_UP))
                    self._open = True
                self._port.write(f"++addr {target}")
                yield self._port
            except DeviceError:
                self._disconnect()  # so that one device's late reply never reaches another
                raise

    def leave(self, user: object) -> None:
        with self._lock:
            self.users.discard(user)
            if not self.users:
                self._disconnect()

    def _disconnect(self) -> None:
        self._open = False
        self._port.close()


_gateway_at = cache(_Gateway)


class GatewayPort:
    """A port to one instrument behind a Prologix adapter, with the methods of `VisaPort`."""

    def __init__(self, address: str, options: PortOptions) -> None:
        self._target = prologix_address(gpib_numbers(address) or (0, None))
        self._gateway = _gateway_at(place_of(_plain(options.gateway) or ""))

    def open(self) -> None:
        self._gateway.users.add(self)

    def close(self) -> None:
        self._gateway.leave(self)

    def clear(self) -> None:
        with self._gateway.turn(self._target) as port:
            port.write("++clr")

    def write(self, line: str) -> None:
        with self._gateway.turn(self._target) as port:
            port.write(_escaped(line))

    def ask(self, query: str | None, timeout_s: float) -> bytes:
        # The adapter gives up first, and waits for 3 s at the most.
        lines = [f"++read_tmo_ms {min(round(timeout_s * 900), 3000)}", "++read eoi"]
        with self._gateway.turn(self._target) as port:
            return port.ask("\n".join([_escaped(query), *lines] if query else lines), timeout_s)


def _escaped(line: str) -> str:
    return line.replace("+", "\x1b+")


def port_for(setup: Setup) -> VisaPort | GatewayPort:
    """The port that a device's address and options call for."""
    if setup.options.gateway:
        return GatewayPort(setup.address, setup.options)
    return VisaPort(setup.name, setup.address, setup.options)
