"""Makes a bench safe with no engine: for the guard, and for `stop` on a run that has died."""

import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, cast

import numpy as np

from ....drivers.protocols import Device, Reader
from ...errors import InputError
from ...record.layout import StreamColumn, StreamInfo
from ...rig.formula import Formula
from ...rig.guards import sources_of
from ...rig.rig import Rig
from ..clock import RealClock
from ..instruments.hardware import make_device
from ..instruments.identities import known_identities
from . import safe_state
from .ownership import InUseError, owning

_READ_EVERY_S = 0.1
_VISIT_S = 4.0  # after which a device is closed and unlocked, so that others can have it
_RETRY_S = 0.5


class SafeStateKeeper:
    """Drives each output to its safe level until that is confirmed, a heater's by its power.

    Making one loads the drivers, so that `start` acts at once. `owner` is the name under which it
    locks the instruments. Hand-set outputs are beyond it, but with `read_hand_set` it reads the
    meters of such heaters.
    """

    def __init__(self, rig: Rig, owner: str, *, read_hand_set: bool = False) -> None:
        self.unconfirmed: dict[str, str] = {}  # each with its cause
        self._rig = rig
        self._owner = owner
        self._clock = RealClock()
        self._outputs = [name for name in safe_state.safe_order(rig) if not rig.by_hand(name)]
        self._read_only = [
            name
            for name in rig.heaters
            if read_hand_set and rig.by_hand(name) and safe_state.meter_of(rig, name)
        ]
        self._outputs += self._read_only
        heaters = [name for name in self._outputs if name in rig.heaters]
        self._meters = {
            name: meter for name in heaters if (meter := safe_state.meter_of(rig, name))
        }
        self._known = known_identities(rig, {})
        names = dict.fromkeys(each for name in self._outputs for each in self._devices_of(name))
        self._devices = {n: make_device(rig, n, self._clock, self._known[n]) for n in names}
        self._taken_s: dict[str, float] = {}  # when each heater's device first took the command
        self._readings: dict[str, tuple[float, float]] = {}  # each channel's newest, with its time
        self._watts: dict[str, list[float]] = {}
        self._judged_s: dict[str, float] = {}
        self._with_a_run: set[str] = set()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._began_s = 0.0

    @property
    def in_other_hands(self) -> bool:
        """Whether another run has, and so supervises, every output that is not confirmed."""
        devices = {self._rig.outputs[name].device for name in self.unconfirmed}
        return bool(devices) and devices <= self._with_a_run

    @property
    def still_drawing(self) -> bool:
        """Whether a heater's newest reading shows it on."""
        newest = ((name, watts[-1]) for name, watts in list(self._watts.items()) if watts)
        return any(abs(watts) > safe_state.off_below_w(self._rig, name) for name, watts in newest)

    @property
    def usual_s(self) -> float:
        """The time in which sound instruments confirm the safe state."""
        return 3.0 + 2.5 / min((self._rig.devices[n].rate_hz for n in self._devices), default=1.0)

    def start(self, identities: Mapping[str, Any], *, heaters_only: bool) -> None:
        """`identities` are as the run stored them. Any other instrument is left alone."""
        for name, known in known_identities(self._rig, identities).items():
            self._known[name].identity = known.identity
        wanted = [name for name in self._outputs if name in self._rig.heaters or not heaters_only]
        self.unconfirmed = dict.fromkeys(wanted, "no answer")
        self._began_s = self._clock.now()
        for name in self._read_only:
            self._await_readings(name)
        self._threads = [
            threading.Thread(target=self._keep_trying, args=each, daemon=True)
            for each in self._devices.items()
        ]
        for thread in self._threads:
            thread.start()

    def wait(self, max_s: float) -> None:
        """Until every output is confirmed, or for this long."""
        deadline_s = self._clock.now() + max_s
        while self.unconfirmed and self._clock.now() < deadline_s:
            time.sleep(0.02)

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join(2.0)

    def _devices_of(self, output: str) -> list[str]:
        """The one that drives it, and those that measure a heater."""
        rig = self._rig
        meter = self._meters.get(output)
        sources = sources_of(rig, meter) if meter else []
        meters = [rig.channels[each].device for each in sources]
        return meters if rig.by_hand(output) else [rig.outputs[output].device, *meters]

    def _needed_for(self, device: str) -> list[str]:
        if self._stopping.is_set():
            return []
        return [name for name in self.unconfirmed if device in self._devices_of(name)]

    def _keep_trying(self, name: str, device: Device) -> None:
        """A thread for each device, so that one which fails never holds up another."""
        while self._needed_for(name):
            try:
                self._visit(name, device)
            except Exception as error:
                if isinstance(error, InUseError) and error.by_a_run:
                    self._with_a_run.add(name)
                cause = str(error) if isinstance(error, InputError) else f"{name}: {error}"
                for output in self._needed_for(name):
                    if self._rig.outputs[output].device == name or output in self._taken_s:
                        self._note(output, cause)
            if self._needed_for(name):
                self._stopping.wait(_RETRY_S)

    def _visit(self, name: str, device: Device) -> None:
        rig = self._rig
        with ExitStack() as visit:
            visit.enter_context(owning(rig, [name], self._owner, _RETRY_S))
            self._with_a_run.discard(name)
            visit.callback(device.close)
            self._known[name].learn(device.open())
            for output in self._needed_for(name):
                if rig.outputs[output].device == name:
                    self._drive(output, device)
            until_s = self._clock.now() + max(_VISIT_S, self.usual_s)
            while self._clock.now() < until_s and self._meters.keys() & self._needed_for(name):
                self._read(name, cast(Reader, device))
                time.sleep(_READ_EVERY_S)

    def _drive(self, output: str, device: Device) -> None:
        rig = self._rig
        while output not in rig.heaters and self._heaters_go_first():
            time.sleep(0.01)
        try:
            safe_state.drive(rig, output, device, safe_state.safe_level(rig, output))
        except Exception as error:
            self._taken_s.pop(output, None)
            self._note(output, f"{rig.outputs[output].device}: {error}")
            return
        if output not in self._meters:
            self._note(output, None)
        elif output not in self._taken_s:
            self._await_readings(output)

    def _await_readings(self, heater: str) -> None:
        self._watts[heater] = []
        self._judged_s[heater] = self._clock.now()
        self._taken_s[heater] = self._clock.now()
        self._note(heater, safe_state.why_not_off([], 0.0))

    def _heaters_go_first(self) -> bool:
        untaken = (self.unconfirmed.keys() & self._rig.heaters) - self._taken_s.keys()
        return bool(untaken) and self._clock.now() < self._began_s + safe_state.HEATERS_FIRST_S

    def _read(self, name: str, reader: Reader) -> None:
        block = reader.read()
        channels = self._rig.channels_on(name)
        if not (len(block.time_s) and channels):
            return
        columns = tuple(
            StreamColumn(n, each.unit, tuple(each.calibration)) for n, each in channels.items()
        )
        values = StreamInfo("device", name, columns).readings(block)[-1]
        for channel, value in zip(channels, values.tolist(), strict=True):
            self._readings[channel] = (float(block.time_s[-1]), value)
        for heater in self._meters.keys() & self._needed_for(name) & self._taken_s.keys():
            self._judge(heater)

    def _judge(self, heater: str) -> None:
        """Adds a reading of its power, once every channel behind that has a new one."""
        meter = self._meters[heater]
        sources = sources_of(self._rig, meter)
        times_s = [self._readings.get(each, (-np.inf,))[0] for each in sources]
        if min(times_s) <= self._judged_s[heater]:
            return
        self._judged_s[heater] = max(times_s)
        if np.isfinite(watts := self._value_of(meter)):
            watts = max(abs(watts), self._watts_by_volts(heater))
            self._watts[heater] = [*self._watts[heater][-1:], watts]
            off_w = safe_state.off_below_w(self._rig, heater)
            self._note(heater, safe_state.why_not_off(self._watts[heater], off_w))

    def _watts_by_volts(self, heater: str) -> float:
        """A current reading that has failed reads as off, so the supply's volts count as well."""
        voltmeter = safe_state.voltmeter_of(self._rig, heater)
        ohms = self._rig.outputs[heater].heater_ohm
        if not (ohms and voltmeter in self._readings):
            return 0.0
        return float(np.nan_to_num(self._readings[voltmeter][1])) ** 2 / ohms

    def _value_of(self, signal: str) -> float:
        if signal in self._rig.channels:
            return self._readings[signal][1]
        formula = Formula(self._rig.derived[signal].formula)
        return float(
            formula({name: np.array([self._value_of(name)]) for name in formula.inputs})[0]
        )

    def _note(self, output: str, cause: str | None) -> None:
        """With no cause, the output is confirmed. The table is replaced whole, for its readers."""
        with self._lock:
            if cause is None:
                self.unconfirmed = {n: why for n, why in self.unconfirmed.items() if n != output}
            elif output in self.unconfirmed:
                self.unconfirmed = self.unconfirmed | {output: cause}
