"""FLIR thermal cameras over GigE Vision. They are reached by address, never by discovery."""

import ipaddress
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from pydantic import Field

from .description import Driver, Options, Setup, SetupError, Timeout, library
from .links import CHECK_CABLE, connected, trace
from .protocols import DeviceError, Frames, Identity
from .timing import TimeBase

_BUFFER_S = 2.0
_KELVIN = 273.15
_FIREWALL = "Check that the firewall lets the camera's stream in, and lower packet_bytes"


class FlirOptions(Options):
    """The options of `flir-gige`."""

    timeout_s: Timeout = 2.0
    emissivity: float | None = Field(
        default=None, gt=0, le=1, title="Emissivity", description="If empty, as the camera has it."
    )
    reflected_c: float | None = Field(
        default=None,
        gt=-_KELVIN,
        title="Surroundings (°C)",
        description="If empty, as the camera has it.",
    )
    above_380_c: bool = Field(
        default=False, title="Hot scene", description="Ten times coarser counts, for over 382 °C."
    )
    left_px: int = Field(
        default=0, ge=0, title="Left (px)", description="Where the kept part begins."
    )
    top_px: int = Field(
        default=0, ge=0, title="Top (px)", description="Where the kept part begins."
    )
    packet_bytes: int | None = Field(
        default=None,
        ge=576,
        le=16000,
        title="Packet (bytes)",
        description="Try 1400 if no frames come.",
    )


class FlirCamera:
    """A FLIR camera. It is set up by the features that it has, not by its model."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._options = setup.options
        self._gige = library("telegenic", "telegenicam")
        self._time = TimeBase(setup.clock)
        self._camera: Any = None
        self._stream: Any = None
        self._kelvin_per_count = self._last_data_s = 0.0
        self._first_ns: int | None = None
        self._last_ns = 0
        self._shutter_allowed = True

    def open(self) -> Identity:
        self.close()
        with self._doing("connect"):
            timeout_s = self._options.timeout_s / 4
            self._camera = self._gige.Camera(self._setup.address, gvcp_timeout=timeout_s, retries=3)
            self._camera.connect()
            about = self._camera.device_info()
            text = f"{about.manufacturer} {about.model}, serial {about.serial}"
            self._setup.check_identity(Identity(text))
            self._kelvin_per_count = self._make_linear()
            self._fit_image()
            rate_hz = self._set_rate()
            warnings = self._set_scene()
            if not self._set_shutter(self._shutter_allowed):
                warnings.append("its shutter cannot be held, so a capture may hold frozen frames")
        return Identity(text, rate_hz, tuple(warnings))

    def close(self) -> None:
        with suppress(DeviceError):
            self.stop()
        if self._camera and not self._shutter_allowed:
            with suppress(DeviceError), self._doing("free the shutter"):
                self._set_shutter(True)
        if self._camera:
            with suppress(DeviceError), self._doing("disconnect"):
                self._camera.disconnect()
        self._camera = None

    def start(self) -> None:
        self.stop()
        with self._doing("start"):
            self._stream = connected(self._camera).start_acquisition(
                n_buffers=max(math.ceil(_BUFFER_S * self._setup.rate_hz), 8),
                packet_size=self._options.packet_bytes,
            )
        self._first_ns = None
        self._last_data_s = self._setup.clock.now()

    def stop(self) -> None:
        stream = self._stream
        self._stream = None
        if stream:
            with self._doing("stop"):
                stream.stop()

    def allow_shutter(self, allowed: bool) -> None:
        self._shutter_allowed = allowed  # it outlasts a reconnection
        with self._doing(f"allow the shutter: {allowed}"):
            self._set_shutter(allowed)

    def read(self) -> Frames:
        setup = self._setup
        asked_s = self._setup.clock.now()
        if not connected(self._camera).is_connected():
            raise DeviceError(f"the link is lost. {CHECK_CABLE}")
        with self._doing("read"):
            arrived = self._stream.recv_all() if self._stream else []
        whole = [frame for frame in arrived if self._is_complete(frame)]
        trace(setup.name, "<", f"{len(whole)} whole frames of {len(arrived)}")
        if whole:
            self._last_data_s = asked_s
        elif (
            self._stream
            and asked_s - self._last_data_s > self._options.timeout_s + 2 / setup.rate_hz
        ):
            raise DeviceError(f"no whole frame has come. {_FIREWALL}")
        counts = np.empty((len(whole), setup.height_px, setup.width_px), np.uint16)
        for image, frame in zip(counts, whole, strict=True):
            image[:] = self._crop(frame)
        time_s = self._times(whole, asked_s) if whole else np.empty(0)
        return Frames(time_s, counts, self._kelvin_per_count, len(arrived) - len(whole))

    def _is_complete(self, frame: Any) -> bool:
        return frame.is_complete and frame.received_size >= 2 * frame.width * frame.height

    def _crop(self, frame: Any) -> Any:
        setup = self._setup
        left = self._options.left_px
        top = self._options.top_px
        image = np.frombuffer(frame.data(), "<u2", frame.width * frame.height)
        part = image.reshape(frame.height, -1)[top:, left:][: setup.height_px, : setup.width_px]
        if part.shape != (setup.height_px, setup.width_px):
            raise DeviceError(f"its frames are only {frame.width} × {frame.height}")
        return part

    def _times(self, frames: list[Any], asked_s: float) -> Any:
        """From the camera's own stamps, or the computer's where it has none."""
        stamps = [frame.timestamp_ns or frame.system_timestamp_ns for frame in frames]
        if self._first_ns is None:
            self._first_ns = stamps[0]
            self._last_ns = stamps[0] - 1
            self._time.restart()
        if (np.diff([self._last_ns, *stamps]) <= 0).any():
            self._first_ns = None
            raise DeviceError("its clock has jumped back")
        self._last_ns = stamps[-1]
        own_s = np.array([stamp - self._first_ns for stamp in stamps]) / 1e9
        return self._time.place(own_s, asked_s, 1 / self._setup.rate_hz, math.inf)

    def _make_linear(self) -> float:
        """Returns the kelvin of one count."""
        camera = self._camera
        coarse = self._options.above_380_c
        if camera.has_feature("TemperatureLinearMode"):
            self._choose("PixelFormat", "Mono14", "Mono16")
            if camera.has_feature("CMOSBitDepth"):
                self._choose("CMOSBitDepth", "bit14bit")
            self._choose("TemperatureLinearMode", "On")
            self._choose("TemperatureLinearResolution", "Low" if coarse else "High")
            return 0.4 if coarse else 0.04
        if camera.has_feature("IRFormat"):
            self._choose("PixelFormat", "Mono16")
            self._choose("IRFormat", f"TemperatureLinear{100 if coarse else 10}mK")
            return 0.1 if coarse else 0.01
        raise DeviceError("it has no temperature-linear output, so its counts are not temperatures")

    def _choose(self, feature: str, *wanted: str) -> None:
        """The first of `wanted` that the camera offers."""
        camera = self._camera
        offered = [each for each in wanted if each in camera.enum_entries(feature)]
        if not offered:
            raise DeviceError(f"its {feature} cannot be {wanted[0]}. Is a calibration loaded?")
        trace(self._setup.name, ">", f"{feature} = {offered[0]}")
        camera.set_enum(feature, offered[0])
        camera.invalidate_caches()
        found = camera.get_enum(feature)
        if found != offered[0]:
            raise DeviceError(f"its {feature} reads back as {found}, not {offered[0]}")

    def _fit_image(self) -> None:
        """The image is cropped here, since many cameras cannot. It only has to be large enough."""
        camera = self._camera
        setup = self._setup
        for feature, needed in (
            ("Width", self._options.left_px + setup.width_px),
            ("Height", self._options.top_px + setup.height_px),
        ):
            if camera.get_integer(feature) < needed:
                max_px = camera.integer_bounds(feature)[1]
                if needed > max_px:
                    raise DeviceError(
                        f"its {feature} is {max_px} pixels, and the rig needs {needed}"
                    )
                step = camera.integer_increment(feature) or 1
                camera.set_integer(feature, min(math.ceil(needed / step) * step, max_px))

    def _set_rate(self) -> float | None:
        camera = self._camera
        wanted_hz = self._setup.rate_hz
        if not camera.has_feature("AcquisitionFrameRate"):
            return None
        with suppress(self._gige.GenicamError):  # a fixed rate may still be the right one
            camera.set_float("AcquisitionFrameRate", wanted_hz)
        camera.invalidate_caches()
        rate_hz = camera.get_float("AcquisitionFrameRate")
        if not math.isclose(rate_hz, wanted_hz, rel_tol=0.05):
            raise DeviceError(f"it cannot run at {wanted_hz:g} Hz. Set rate_hz = {rate_hz:.4g}")
        return rate_hz

    def _set_scene(self) -> list[str]:
        camera = self._camera
        reflected_c = self._options.reflected_c
        for feature, value in (
            ("ObjectEmissivity", self._options.emissivity),
            ("ReflectedTemperature", None if reflected_c is None else reflected_c + _KELVIN),
        ):
            if value is not None:
                camera.set_float(feature, value)
                camera.invalidate_caches()
                found = camera.get_float(feature)
                if not math.isclose(found, value, rel_tol=0.002):
                    raise DeviceError(f"its {feature} reads back as {found:g}, not {value:g}")
        if self._options.emissivity is None:
            return ["the rig gives no emissivity, so the camera keeps whatever it was last set to"]
        return []

    def _set_shutter(self, allowed: bool) -> bool:
        """Returns whether this camera lets it be set."""
        camera = connected(self._camera)
        if camera.has_feature("NUCMode"):
            self._choose("NUCMode", *(["Automatic"] if allowed else ["Manual", "Off"]))
        elif camera.has_feature("CorrectionAutoEnabled"):
            camera.set_boolean("CorrectionAutoEnabled", allowed)
        else:
            return False
        return True

    @contextmanager
    def _doing(self, what: str) -> Iterator[None]:
        trace(self._setup.name, ">", what)
        try:
            yield
        except self._gige.CameraError as error:
            raise DeviceError(f"{error}. {CHECK_CABLE}, and close FLIR's own software") from None
        except (self._gige.GenicamError, ValueError) as error:
            raise DeviceError(str(error)) from None


def _check(setup: Setup) -> None:
    try:
        address = ipaddress.IPv4Address(setup.address or "127.0.0.1")
    except ValueError:
        address = None
    if not address or address.is_multicast or address.is_reserved or address.is_unspecified:
        raise SetupError('write the camera\'s own IP address, such as "192.168.0.40"', "address")


DRIVER = Driver(
    description="FLIR camera with temperature-linear output, over GigE Vision",
    kinds={"camera": FlirCamera},
    options=FlirOptions,
    example_address="192.168.0.40",
    most_hz=1000,
    check=_check,
)
