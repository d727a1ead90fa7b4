"""A connection to NI-DAQmx: the library on this computer, or NI's gRPC server on another."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from pydantic import Field

from ..description import Options, Setup, SetupError, Timeout, library
from ..links import CHECK_CABLE, connected, host_and_port, place_of, trace
from ..protocols import DeviceError, Identity

_PACKAGE = "nidaqmx[grpc]"
_CAUSES = {
    (-200279, -200361): "readings were not fetched in time, and some are lost",
    (-200284,): "no readings came",
    (-50103, -200022): "another task or program has this module. Close NI MAX's test panels",
    (-200220,): "there is no such module. NI MAX shows the names, such as cDAQ1Mod1",
    (-200170,): "the module has no such channel",
    (-200077,): "it does not take one of the settings",
    (-200045, -201003, -88705, -88708, -88709, -88710, -50405): f"it is gone. {CHECK_CABLE}",
}


class NiOptions(Options):
    """The options of `ni-daqmx`."""

    timeout_s: Timeout = 2.0
    adc_mode: Literal["high-speed", "high-resolution"] | None = Field(
        default=None,
        title="ADC mode",
        description="If empty, an NI 9213 gets high resolution if that keeps up with the rate.",
    )
    watchdog_s: float = Field(
        default=10.0,
        ge=0,
        le=100,
        title="Watchdog (s)",
        description="On a cDAQ-9185, 9189 or 9188XT, such silence makes outputs safe. 0 is off.",
    )


def module_of(channel: str) -> str:
    """The module of a channel such as cDAQ1Mod1/ai0."""
    return channel.partition("/")[0]


def check(setup: Setup) -> None:
    """Raises `SetupError` for a bad address, or a watchdog that would not be fed in time."""
    if setup.address and not host_and_port(setup.address):
        text = 'leave it out for this computer, or write the "HOST:PORT" of an NI gRPC server'
        raise SetupError(text, "address")
    min_s = 3 / setup.rate_hz
    if setup.terminals and 0 < setup.options.watchdog_s < min_s:
        text = f"the outputs' watchdog is fed at rate_hz, and needs {min_s:.3g} s or more"
        raise SetupError(text, "options", "watchdog_s")


def links(setup: Setup) -> list[str]:
    """The modules that a device takes. A module's inputs belong to one task, as do its outputs."""
    names = [each.name for each in setup.inputs] + list(setup.terminals)
    server = place_of(setup.address) if setup.address else "NI-DAQmx"
    return sorted({f"{server} {name.lower().rstrip('0123456789')}" for name in names})


class Session:
    """One device's connection to NI-DAQmx. Closing it closes the tasks that it made."""

    def __init__(self, setup: Setup) -> None:
        self.daq = library("nidaqmx", _PACKAGE)
        self._system = library("nidaqmx.system", _PACKAGE)
        self._setup = setup
        self._server = host_and_port(setup.address)
        self._channel: Any = None
        self._tasks: list[Any] = []
        if self._server:
            self._grpc = library("grpc", _PACKAGE)
            library("nidaqmx._grpc_interpreter", _PACKAGE)
        else:
            with suppress(self.daq.errors.Error):  # opening will say what is wrong
                _ = self._system.System.local().driver_version  # loads NI's library

    def open(self) -> None:
        self.close()
        if self._server:
            settings = {
                "grpc.enable_http_proxy": 0,
                "grpc.use_local_subchannel_pool": 1,  # or it inherits the last one's back-off
                "grpc.max_receive_message_length": -1,
            }
            channel = self._grpc.insecure_channel(
                place_of(self._setup.address), [*settings.items()]
            )
            self._channel = _WithDeadline(channel, self._setup.options.timeout_s)

    def close(self) -> None:
        while self._tasks:
            with suppress(self.daq.errors.Error):  # the hardware may have gone
                self._tasks.pop().close()
        if self._channel:
            self._channel.close()
        self._channel = None

    def task(self, about: str) -> Any:
        """A new task. `about` names it on a server."""
        return self._create_task(self.daq.Task, about)

    def watchdog(self, chassis: str, timeout_s: float) -> Any:
        """A new watchdog task on a chassis."""

        def make(name: str, **server: Any) -> Any:
            return self._system.WatchdogTask(chassis, name, timeout_s, **server)

        return self._create_task(make, f"{chassis} watchdog")

    def device(self, name: str) -> Any:
        """NI's object for a module or a chassis."""
        return self._system.Device(name, **self._server_options())

    def products(self, channels: Iterable[str]) -> dict[str, str]:
        """The product type of each module that these channels are on."""
        modules = dict.fromkeys(map(module_of, channels))
        return {name: self.device(name).product_type for name in modules}

    def identify(self, products: dict[str, str]) -> Identity:
        """The identity of these modules. Raises `DeviceError` unless they are the run's own."""
        text = "; ".join(f"{product} ({name})" for name, product in products.items())
        serials = {}
        for name in products:
            with suppress(self.daq.errors.Error):  # without it, the product must do
                serials[name] = f"{self.device(name).serial_num:X}"
        identity = Identity(text, serials=serials)
        self._setup.check_identity(identity)
        return identity

    @contextmanager
    def doing(self, what: str) -> Iterator[None]:
        """Traces an operation, and turns NI's errors in it into `DeviceError`."""
        errors = self.daq.errors
        trace(self._setup.name, ">", what)
        try:
            yield
        except errors.Error as error:
            trace(self._setup.name, "<", error)
            raise DeviceError(self._explain(error)) from None

    def _explain(self, error: Any) -> str:
        errors = self.daq.errors
        if isinstance(error, errors.DaqNotFoundError):
            return "NI-DAQmx is not installed. Install it with: python -m nidaqmx installdriver"
        if isinstance(error, errors.RpcError):
            return f"no valid answer from the NI server ({error.rpc_code.name}). {CHECK_CABLE}"
        said = " ".join(str(error).split("\n\nTask Name")[0].split())[:300]
        code = getattr(error, "error_code", None)
        cause = next((text for codes, text in _CAUSES.items() if code in codes), None)
        return f"{cause} (NI-DAQmx: {said})" if cause else f"NI-DAQmx: {said}"

    def _create_task(self, make: Any, about: str) -> Any:
        name = ""
        if self._server:  # it keeps a dead client's task, and that task keeps the module
            name = re.sub(r"\W", "_", f"heatbench {about}")
            make(name, **self._server_options()).close()
        task = make(name, **self._server_options())
        self._tasks.append(task)
        return task

    def _server_options(self) -> dict[str, Any]:
        options = self._server and self.daq.GrpcSessionOptions(connected(self._channel), "")
        return {"grpc_options": options}


class _WithDeadline:
    """A gRPC channel on which every call has a timeout. `nidaqmx` itself sets none."""

    def __init__(self, channel: Any, timeout_s: float) -> None:
        self._channel = channel
        self._timeout_s = timeout_s
        self.unary_stream = channel.unary_stream
        self.close = channel.close

    def unary_unary(self, *method: Any, **codecs: Any) -> Any:
        def call(request: Any, **more: Any) -> Any:
            send = self._channel.unary_unary(*method, **codecs)
            return send(request, timeout=self._timeout_s, **more)

        return call
