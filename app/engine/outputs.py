"""Sets the rig's outputs, keeps them there, and brings them to the safe state."""

import math
from collections.abc import Callable, Iterator, Mapping

from ...drivers.protocols import Device
from ..errors import RefusedError
from ..results.events import EventKind
from ..rig.outputs import after_setting
from ..rig.rig import Rig
from .clock import RunClock
from .heaters import HandSetHeater, make_heaters
from .journal import Journal
from .output_link import OutputLink
from .regulation import ThermostatLoop
from .safety.cooling import Cooling
from .safety.safe_state import CONFIRM_S, HEATERS_FIRST_S
from .streams import Streams
from .workers import Worker

NO_SENSORS = "the sensors that guard the heater give no readings"
_FIRST_READINGS_S = 8.0
_SET_COOLER_AGAIN_S = 30.0


class Outputs:
    """The rig's outputs. More heat always waits until whatever it depends on is confirmed.

    `can_heat` says whether the limits have working sensors. `simulated_hand_s` is how soon a
    simulated operator does what is asked, if there is one.
    """

    def __init__(
        self,
        rig: Rig,
        devices: Mapping[str, Device],
        workers: Mapping[str, Worker],
        streams: Streams,
        clock: RunClock,
        journal: Journal,
        can_heat: Callable[[float], bool],
        simulated_hand_s: float | None,
    ) -> None:
        self._rig = rig
        self._streams = streams
        self._clock = clock
        self._journal = journal
        self._can_heat = can_heat
        self._simulated_hand_s = simulated_hand_s
        self.links = {
            name: OutputLink(rig, name, devices[each.device], workers[each.device], clock, journal)
            for name, each in rig.outputs.items()
        }
        self.heaters = make_heaters(rig, self.links, streams, journal)
        self.hand_set = {n: h for n, h in self.heaters.items() if isinstance(h, HandSetHeater)}
        self.setpoints: dict[str, float] = dict.fromkeys(self.heaters, 0.0)
        self.engaged = False  # whether anything has been on in this run
        self.has_heated = False  # since this engine started
        self.waiting: dict[str, float] = {}  # set-points that mean more heat, and are held back
        self.waiting_since_s = 0.0
        self.obstacle: str | None = None  # what holds them back
        self.far_coolers: dict[str, str] = {}
        self._cooling = Cooling(rig, streams)
        self._unmet_need: str | None = None
        self._thermostats: dict[str, ThermostatLoop] = {}
        self._other_requests: dict[str, float] = {}
        self._requests_seen: tuple[dict[str, float], float] = ({}, 0.0)
        self._safe_since_s: dict[str, float] = {}  # of the outputs that are no heaters
        self._rest_due_s = math.inf

    @property
    def wanted(self) -> dict[str, float]:
        """The set-points, with those that are still held back."""
        return after_setting(self._rig, self.setpoints, self.waiting)

    @property
    def requests(self) -> dict[str, float]:
        """What the operator is still to set by hand, heaters first."""
        heaters = {n: h.request for n, h in self.hand_set.items() if h.request is not None}
        return heaters | self._other_requests

    @property
    def loads_w(self) -> dict[str, float]:
        """Each heater's load. One that is set by hand has the most that it may be at."""
        loads_w = {name: heater.watts for name, heater in self.heaters.items()}
        return loads_w | {name: heater.presumed_w for name, heater in self.hand_set.items()}

    @property
    def heating_w(self) -> float:
        return sum(self.loads_w.values())

    @property
    def heating(self) -> bool:
        return self.heating_w > 0 or bool(self._thermostats)

    @property
    def heaters_are_off(self) -> bool:
        return all(heater.is_off for heater in self.heaters.values())

    def set(self, changes: Mapping[str, float]) -> None:
        """Heaters go down before, and up after, whatever they need."""
        now_s = self._clock.now()
        wanted = after_setting(self._rig, self.waiting, changes)
        more_heat = {name: value for name, value in wanted.items() if self._heats_more(name, value)}
        for name in sorted(wanted.keys() - more_heat, key=self._rank):
            self._apply(name, wanted[name], now_s)
        self.waiting = more_heat
        self.waiting_since_s = now_s
        self._look_at_cooling(now_s)
        self.release_heat(now_s)

    def allow_first_readings(self, now_s: float) -> None:
        """The devices have just connected, and their first readings may be a while."""
        for name, heater in self.heaters.items():
            if name not in self.hand_set:
                heater.allow_until(now_s + _FIRST_READINGS_S)

    def cancel_waiting(self) -> None:
        self.waiting = {}
        self.obstacle = None

    def release_heat(self, now_s: float) -> bool:
        """Applies the set-points that were held back, if nothing is in the way any more."""
        self.obstacle = next(self._obstacles(now_s), None) if self.waiting else None
        if self.obstacle or not self.waiting:
            return False
        released = self.waiting
        self.waiting = {}
        for name, value in released.items():
            self._apply(name, value, now_s)
        self.has_heated = True
        return True

    def entered(self, name: str, reading: float) -> None:
        """The operator has set an output by hand, and this is what its meter reads."""
        if name not in self._rig.outputs or not self._rig.by_hand(name):
            raise RefusedError(f"{name!r} is not an output that is set by hand")
        output = self._rig.outputs[name]
        unit = self._rig.output_unit(name)
        spare = 0.2 * (output.max - output.min)
        lowest = output.min if name in self.heaters else output.min - spare
        if not lowest <= reading <= output.max + spare:
            raise RefusedError(f"{reading:g} {unit} is far outside the range of {name}")
        if name in self.heaters and reading > 0 and self.requests.get(name) == 0:
            raise RefusedError(f"{name} must be switched off: type 0 once it is")
        self._journal.log(EventKind.OPERATOR, f"{name} set by hand to {reading:g} {unit}")
        if heater := self.hand_set.get(name):
            self.engaged |= reading > 0
            heater.entered(reading, self._clock.now())
        else:
            self._other_requests.pop(name, None)
            self.links[name].send(reading, safe=True)

    def tick(self, now_s: float) -> None:
        for thermostat in self._thermostats.values():
            heater = self.heaters[thermostat.settings.heater]
            watts = thermostat.demand_w(now_s)
            if watts is not None and watts != heater.watts and not heater.link.pending:
                heater.set(watts, now_s)
        self._look_at_cooling(now_s)
        for name in self.far_coolers:
            link = self.links[name]
            if not self._rig.by_hand(name) and now_s >= link.sent_s + _SET_COOLER_AGAIN_S:
                link.send_again()
        if self._simulated_hand_s is not None:
            requests = self.requests
            if requests != self._requests_seen[0]:
                self._requests_seen = (requests, now_s - 1.0)
            if now_s >= self._requests_seen[1] + self._simulated_hand_s:
                self.simulate_hand()

    def simulate_hand(self) -> None:
        """In a simulation, do at once whatever the operator is asked to."""
        if self._simulated_hand_s is not None:
            for name, value in self.requests.items():
                self.entered(name, value)

    def heaters_off(self, *, urgent: bool = True) -> None:
        """When it is `urgent`, a hand-set heater is an alarm until it is said to be off."""
        self.cancel_waiting()
        now_s = self._clock.now()
        for name in self.heaters:
            self._apply(name, 0.0, now_s)
        if urgent:
            self.hurry_hands()

    def hurry_hands(self) -> None:
        for heater in self.hand_set.values():
            heater.hurry(self._clock.now())

    def go_safe(self) -> None:
        """Heaters now; the rest through `advance`, once their devices have taken it or are late."""
        self.heaters_off()
        self._rest_due_s = min(self._rest_due_s, self._clock.now() + HEATERS_FIRST_S)

    def advance(self, now_s: float) -> None:
        if self._rest_due_s < math.inf:
            pending = any(heater.link.pending for heater in self.heaters.values())
            if not pending or now_s >= self._rest_due_s:
                self.make_rest_safe()

    def make_rest_safe(self) -> None:
        """If the run never switched anything on, it does not start the cooling either."""
        self._rest_due_s = math.inf
        for name, output in self._rig.outputs.items():
            if not self.engaged or name in self.heaters:
                continue
            self.setpoints = {n: value for n, value in self.setpoints.items() if n != name}
            if output.safe is not None:
                self.setpoints[name] = output.safe
            link = self.links[name]
            if not self._rig.by_hand(name):
                if not (link.safe and link.pending):
                    self._safe_since_s[name] = self._clock.now()
                link.send(output.safe, safe=True)
            elif output.safe is not None and self._other_requests.get(name) != output.safe:
                self._ask(name, output.safe)
            elif output.safe is None:
                self._other_requests.pop(name, None)

    def unconfirmed(self, now_s: float = math.inf) -> dict[str, str]:
        """The outputs that should be safe by now and are not known to be, each with the cause."""
        doubts = {name: heater.doubt(now_s) for name, heater in self.heaters.items()}
        for name, since_s in self._safe_since_s.items():
            link = self.links[name]
            if link.pending and link.taken_s < since_s <= now_s - CONFIRM_S:
                doubts[name] = link.cause
        if now_s == math.inf and self._rest_due_s < math.inf and self.engaged:
            doubts |= {n: "it is not set yet" for n in self.links if n not in self.heaters}
        return {name: cause for name, cause in doubts.items() if cause}

    def _heats_more(self, name: str, value: float) -> bool:
        if name in self._rig.thermostats:
            return value > self.setpoints.get(name, -math.inf)
        return name in self.heaters and value > self.heaters[name].watts

    def _rank(self, name: str) -> tuple[bool, int]:
        is_heat = name in self.heaters or name in self._rig.thermostats
        return not is_heat, list(self._rig.settables).index(name)

    def _look_at_cooling(self, now_s: float) -> None:
        """Only at ticks, so that a simulation decides alike at any speed."""
        wanted = self.waiting or self.heating
        self.far_coolers = self._cooling.far_coolers(self.setpoints, now_s) if wanted else {}
        thermostats = self._rig.thermostats
        heaters = (thermostats[n].heater if n in thermostats else n for n in self.waiting)
        self._unmet_need = self._cooling.unmet_need(heaters, now_s)

    def _obstacles(self, now_s: float) -> Iterator[str]:
        for name in self._other_requests:
            yield f"{name} is still to be set by hand"
        for name, link in self.links.items():
            if link.worker.out_since_s is not None:
                yield link.worker.trouble
            if link.pending and name not in self.heaters:
                yield f"{link.worker.name} has not taken the set-point of {name}"
        for name, heater in self.heaters.items():
            if name not in self.hand_set and heater.draws_unasked:
                yield f"{name} should be off, and is not"
        yield from self.far_coolers.values()
        if self._unmet_need:
            yield self._unmet_need
        if not self._can_heat(now_s):
            yield NO_SENSORS

    def _apply(self, name: str, value: float, now_s: float) -> None:
        rig = self._rig
        before = self.setpoints.get(name)
        self.setpoints = after_setting(rig, self.setpoints, {name: value})
        self._thermostats = {n: t for n, t in self._thermostats.items() if n in self.setpoints}
        self.engaged |= value != 0 or name not in self.heaters
        if settings := rig.thermostats.get(name):
            max_w = rig.outputs[settings.heater].max
            loop = ThermostatLoop(settings, value, max_w, self._streams)
            self._thermostats.setdefault(name, loop).target_c = value
        elif name in self.heaters:
            self.heaters[name].set(value, now_s)
        elif not rig.by_hand(name):
            self._safe_since_s.pop(name, None)
            self.links[name].send(value)
        elif value != before:
            self._ask(name, value)

    def _ask(self, name: str, value: float) -> None:
        self._other_requests[name] = value
        unit = self._rig.output_unit(name)
        self._journal.log(EventKind.PROMPT, f"Set {name} to {value:g} {unit} by hand")
