"""Sets the rig's outputs, keeps them there, and brings them to the safe state."""

import math
from collections.abc import Container, Mapping
from functools import partial

from ...drivers.protocols import Device
from ..errors import RefusedError
from ..rig.outputs import after_setting
from ..rig.rig import Rig
from .clock import RunClock
from .journal import Journal
from .regulation import PowerLoop, ThermostatLoop
from .safety import safe_state
from .streams import Streams
from .workers import Worker

HEATERS_FIRST_S = 1.0  # how long the other outputs wait for the heaters to be confirmed off
_CONFIRM_S = 2.0
_BY_HAND = "it is set by hand"


class Outputs:
    """`simulated_hand_s` is how soon a simulated operator does what is asked, if there is one."""

    def __init__(
        self,
        rig: Rig,
        devices: Mapping[str, Device],
        workers: Mapping[str, Worker],
        streams: Streams,
        clock: RunClock,
        journal: Journal,
        simulated_hand_s: float | None,
    ) -> None:
        self._rig, self._devices, self._streams = rig, devices, streams
        self._clock, self._journal, self._simulated_hand_s = clock, journal, simulated_hand_s
        self._heaters = rig.heaters
        self._workers = {name: workers[output.device] for name, output in rig.outputs.items()}
        self._loops = {
            name: PowerLoop(rig, name, streams, journal)
            for name, output in rig.outputs.items()
            if output.heater_ohm
        }
        self._thermostats: dict[str, ThermostatLoop] = {}
        self.setpoints: dict[str, float] = dict.fromkeys(self._heaters, 0.0)
        self.engaged = False  # whether anything has been switched on in this run
        self.requests: dict[str, float] = {}  # what the operator is still to set by hand
        self._asked_s = 0.0
        self._watts = dict.fromkeys(self._heaters, 0.0)
        self._safe_since_s: dict[str, float] = {}
        self._rest_due_s = math.inf

    @property
    def heating_w(self) -> float:
        """A heater that is set by hand counts from when it is asked for until it is said off."""
        return sum(max(watts, self.requests.get(n, 0.0)) for n, watts in self._watts.items())

    @property
    def heating(self) -> bool:
        return self.heating_w > 0 or bool(self._thermostats)

    def set(self, changes: Mapping[str, float]) -> None:
        """Heaters go off before, and on after, whatever they need."""
        rig, before = self._rig, self.setpoints
        self.setpoints = after_setting(rig, before, changes)
        self._thermostats = {n: t for n, t in self._thermostats.items() if n in self.setpoints}
        for name in sorted(changes, key=lambda n: self._rank(n, changes[n])):
            value = changes[name]
            self.engaged |= value != 0 or name not in self._heaters
            if settings := rig.thermostats.get(name):
                most_w = rig.outputs[settings.heater].max
                loop = ThermostatLoop(settings, value, most_w, self._streams)
                self._thermostats.setdefault(name, loop).target_c = value
            elif rig.by_hand(name):
                if value != before.get(name):
                    self._ask(name, value)
            elif name in self._heaters:
                self._heat(name, value)
            else:
                self._send(name, value)

    def entered(self, name: str, reading: float) -> None:
        """The operator has set an output by hand, and this is what its meter reads."""
        if name not in self._rig.outputs or not self._rig.by_hand(name):
            raise RefusedError(f"{name!r} is not an output that is set by hand")
        output, unit = self._rig.outputs[name], self._rig.output_unit(name)
        spare = 0.2 * (output.max - output.min)
        if not output.min - spare * (name not in self._heaters) <= reading <= output.max + spare:
            raise RefusedError(f"{reading:g} {unit} is far outside the range of {name}")
        if name in self._heaters and reading > 0 and self.requests.get(name) == 0:
            raise RefusedError(f"{name} must be switched off: type 0 once it is")
        self.requests = {other: value for other, value in self.requests.items() if other != name}
        if name in self._heaters:
            self._watts[name] = reading
        self._send(name, reading)
        self._journal.log("operator", f"{name} set by hand to {reading:g} {unit}")

    def regulate(self, now_s: float) -> None:
        for thermostat in self._thermostats.values():
            heater, watts = thermostat.settings.heater, thermostat.demand_w(now_s)
            if watts is not None and watts != self._watts[heater]:
                self._heat(heater, watts)
        for name, loop in self._loops.items():
            if (volts := loop.correct(now_s)) is not None:
                self._send(name, volts)
        if self._simulated_hand_s is not None and now_s >= self._asked_s + self._simulated_hand_s:
            self._simulate_hand()

    def heaters_off(self) -> None:
        self.set(dict.fromkeys(self._heaters, 0.0))

    def go_safe(self) -> None:
        """Heaters now; the rest through `advance`, once those are confirmed off or overdue."""
        self.heaters_off()
        self._rest_due_s = min(self._rest_due_s, self._clock.now() + HEATERS_FIRST_S)

    def advance(self, now_s: float) -> None:
        if self._rest_due_s < math.inf:
            owed = any(self._workers[name].owes(name) for name in self._heaters)
            if not owed or now_s >= self._rest_due_s:
                self._rest_due_s = math.inf
                self.make_rest_safe(self._rig.devices)

    def make_rest_safe(self, devices: Container[str]) -> None:
        """If the run never switched anything on, it does not start the cooling either."""
        for name, output in self._rig.outputs.items():
            if self.engaged and name not in self._heaters and output.device in devices:
                self.setpoints = {n: value for n, value in self.setpoints.items() if n != name}
                if output.safe is not None:
                    self.setpoints[name] = output.safe
                if not self._rig.by_hand(name):
                    self._send(name, output.safe, safe=True)
                elif output.safe is not None:
                    self._ask(name, output.safe)

    def leave(self) -> None:
        """The first step of ending a run."""
        self.heaters_off()
        if self._simulated_hand_s is not None:
            self._simulate_hand()

    def unconfirmed(self, now_s: float = math.inf) -> dict[str, str]:
        """The outputs that should be safe by now and are not known to be, each with the cause."""
        late = {}
        for name, since_s in self._safe_since_s.items():
            if (worker := self._workers[name]).owes(name) and now_s - since_s >= _CONFIRM_S:
                late[name] = f"{worker.name}: {worker.last_error or 'no answer'}"
        if now_s == math.inf:
            late |= {name: _BY_HAND for name in self.requests if self._watts.get(name)}
        return late

    def _rank(self, name: str, value: float) -> int:
        if name in self._rig.thermostats or name in self._heaters:
            return 2 if value or name in self._rig.thermostats else 0
        return 1

    def _heat(self, name: str, watts: float) -> None:
        self._watts[name] = watts
        volts = self._loops[name].aim(watts, self._clock.now())
        self._send(name, volts or None, safe=not volts)

    def _ask(self, name: str, value: float) -> None:
        self.requests, self._asked_s = self.requests | {name: value}, self._clock.now()
        unit = self._rig.output_unit(name)
        self._journal.log("prompt", f"Set {name} to {value:g} {unit} by hand")

    def _simulate_hand(self) -> None:
        for name, value in self.requests.items():
            self.entered(name, value)

    def _send(self, name: str, level: float | None, *, safe: bool = False) -> None:
        worker = self._workers[name]
        if not safe:
            self._safe_since_s.pop(name, None)
        elif name not in self._safe_since_s or not worker.owes(name):
            self._safe_since_s[name] = self._clock.now()
        insist = safe or self._rig.by_hand(name)
        worker.order(name, partial(self._carry_out, name, level), insist=insist)

    def _carry_out(self, name: str, level: float | None) -> None:
        """In the device's own thread."""
        device = self._rig.outputs[name].device
        command = safe_state.drive(self._rig, name, self._devices[device], level)
        self._journal.recorder.command(self._clock.now(), device, *command)
