"""The sensor checks of a group of temperatures, from past readings only."""

import math
from collections import deque
from collections.abc import Sequence

from .heated import HeatedSensor
from .repeats import Repeats
from .terms import CheckSettings, Finding, SensorFault, Surroundings

_MAX_EVERY_S = 5.0

Readings = Sequence[Sequence[float]]  # for each sensor, its new readings; NaN is a missing one


class SensorCheck:
    """Judges each sensor by its own past, the load and the cold end.

    `heated` says of each sensor whether the heater should warm it; the others can only be found
    frozen. After each `update`, `findings` has each sensor's fault or None, and `blind` whether
    that fault must stop the heater from relying on it. Memory and the cost of an update do not
    grow with time.
    """

    def __init__(self, heated: Sequence[bool], settings: CheckSettings) -> None:
        self.findings: list[Finding | None] = [None] * len(heated)
        self.blind = [False] * len(heated)
        self.every_s = min(settings.within_s / 30, _MAX_EVERY_S)  # between updates
        self._sensors = [HeatedSensor(settings) if each else None for each in heated]
        self._repeats = [Repeats(settings) for _ in heated]
        self._frozen: list[Finding | None] = [None] * len(heated)
        self._levels: dict[tuple[str, int], deque[float]] = {}
        self._seen_s: dict[tuple[str, int], float] = {}
        self._settings = settings
        self._within_s = settings.within_s

    def update(
        self,
        time_s: float,
        load_w: float,
        sensors_c: Readings,
        *,
        room_c: float,
        condenser_c: Readings = (),
        cooler_c: Readings = (),
        presumed_w: float = 0.0,
    ) -> None:
        """Takes the readings since the last update. `cooler_c` is a cooler's plate or coolant.

        `presumed_w` is what a heater that is set by hand may be at, before that is known.
        """
        around = self._surroundings(time_s, load_w, room_c, condenser_c, cooler_c)
        fresh = [_present(values) for values in sensors_c]
        levels = [self._level(("sensor", n), values, time_s) for n, values in enumerate(fresh)]
        beside = {
            n: level
            for n, level in enumerate(levels)
            if self._sensors[n] and not (self.findings[n] or math.isnan(level))
        }
        for number, values in enumerate(fresh):
            if not values:
                continue
            sensor = self._sensors[number]
            repeats = self._repeats[number]
            if repeats.take(values, around):
                if self._frozen[number] and sensor:  # what it has learnt meanwhile is worthless
                    sensor = self._sensors[number] = HeatedSensor(self._settings)
                self._frozen[number] = None
            elif not self._frozen[number] and repeats.frozen(around, heated=sensor is not None):
                self._frozen[number] = Finding(SensorFault.FROZEN, time_s, values[-1])
            if sensor and not math.isnan(levels[number]):
                peers_c = _median([level for n, level in beside.items() if n != number])
                sensor.update(levels[number], around, peers_c, repeats.resolution_k, presumed_w)
        if any(self._frozen):
            self._freeze_together(time_s, levels)
        for number, sensor in enumerate(self._sensors):
            self.findings[number] = self._frozen[number] or (sensor.finding if sensor else None)
            self.blind[number] = bool(self._frozen[number] or (sensor and sensor.confirmed))

    def _freeze_together(self, time_s: float, levels: list[float]) -> None:
        """Sensors that all stopped when a frozen one did are frozen too: it is their instrument."""
        changed_s = [each.changed_s for each in self._repeats if each.changed_s < math.inf]
        if max(changed_s) - min(changed_s) > self._within_s / 3:
            return
        if time_s - max(changed_s) >= 0.85 * self._within_s:
            for number, level in enumerate(levels):
                if not (self._frozen[number] or math.isnan(level)):
                    self._frozen[number] = Finding(SensorFault.FROZEN, time_s, level)

    def _surroundings(
        self, time_s: float, load_w: float, room_c: float, condenser_c: Readings, cooler_c: Readings
    ) -> Surroundings:
        condenser = self._group("condenser", condenser_c, time_s)
        cooler = self._group("cooler", cooler_c, time_s)
        return Surroundings(
            time_s,
            load_w,
            room_c,
            min(condenser + cooler, default=room_c),
            _median(condenser),
            max(condenser, default=math.nan),
            sum(condenser) / len(condenser) if condenser else math.nan,
            max(cooler, default=math.nan),
        )

    def _group(self, name: str, readings: Readings, time_s: float) -> list[float]:
        levels = [self._level((name, n), _present(each), time_s) for n, each in enumerate(readings)]
        return _present(levels)

    def _level(self, key: tuple[str, int], values: list[float], time_s: float) -> float:
        """The median of three readings or more, so that one wild reading changes nothing."""
        last = self._levels.get(key)
        if last is None:
            last = self._levels[key] = deque(maxlen=3)
        if values:
            self._seen_s[key] = time_s
            last.extend(values)
        if len(last) < 3 or time_s - self._seen_s[key] > self._within_s / 3:
            return math.nan
        return _median(values if len(values) > 3 else last)


def _present(values: Sequence[float]) -> list[float]:
    return list(filter(math.isfinite, values))


def _median(values: Sequence[float]) -> float:
    """The lower of the two in the middle; NaN of none."""
    return sorted(values)[(len(values) - 1) // 2] if values else math.nan
