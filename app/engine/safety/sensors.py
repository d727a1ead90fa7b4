"""Runs the sensor checks on the rig's temperatures, and leaves out the sensors that fail them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from ....analysis.sensors import CheckSettings, Finding, SensorCheck, SensorFault
from ...rig.guards import check_settings, heated_sensors, heaters_of, is_temperature, sensors_of
from ...rig.rig import Rig
from ...rig.tables.limits import Limit
from ..streams import Streams
from .levels import Breach

_MAX_ROWS = 8  # of a device's readings, for one update
_WORDS = {
    SensorFault.NO_RESPONSE: (
        "has not warmed with the heater at {load_w:.3g} W, and reads {reading_c:.1f} °C: "
        "it may have come loose, or the heater gives no heat"
    ),
    SensorFault.FALLEN_OFF: (
        "reads {reading_c:.1f} °C with the heater at {load_w:.3g} W, where about "
        "{compared_c:.0f} °C is expected: it may have come loose"
    ),
    SensorFault.REVERSED: (
        "has fallen to {reading_c:.1f} °C with the heater at {load_w:.3g} W, below the cold end's "
        "{compared_c:.1f} °C: its leads may be reversed, or it has come loose"
    ),
    SensorFault.WRONG_END: (
        "reads {reading_c:.1f} °C with the heater at {load_w:.3g} W, below the condenser's "
        "{compared_c:.1f} °C: the ends may be swapped, or it is reversed or has come loose"
    ),
    SensorFault.FROZEN: "repeats {reading_c:.2f} °C exactly: its reading is frozen",
}


class SensorGroup:
    """Sensors that are judged together. `faults` has a warning for each that is left out.

    `blind` are those that the heater may not rely on.
    """

    def __init__(
        self, names: list[str], heated: list[str], heaters: list[str], settings: CheckSettings
    ) -> None:
        self.names = names
        self.heated = heated
        self.heaters = heaters
        self.check = SensorCheck([name in heated for name in names], settings)
        self.faults: dict[str, Breach] = {}
        self.blind: set[str] = set()
        self._findings: list[Finding | None] = [None] * len(names)

    def news(self, now_s: float, load_w: float) -> Iterator[str]:
        """Words the check's findings, and gives the sensors whose finding is a new one."""
        blind = zip(self.names, self.check.blind, strict=True)
        self.blind = {name for name, is_blind in blind if is_blind}
        for name, old, new in zip(self.names, self._findings, self.check.findings, strict=True):
            if new is None:
                self.faults.pop(name, None)
            elif new is not old:
                text = _WORDS[new.fault].format(load_w=load_w, **new._asdict())
                self.faults[name] = Breach(now_s, f"{name} {text}", trips=False)
                yield name
        self._findings = list(self.check.findings)


class Sensors:
    """One group for each temperature limit; limits on the same sensors share theirs."""

    def __init__(self, rig: Rig, streams: Streams) -> None:
        self._rig = rig
        self._streams = streams
        self._groups: dict[tuple[object, ...], SensorGroup] = {}
        self.of_limits = [self._group_for(limit) for limit in rig.limits]
        self._add_unwatched()
        self._room = rig.with_role("ambient")
        self._room_c = rig.ambient_c
        self._room_step_k = math.inf
        self._condenser = rig.with_role("condenser")
        self._cooler = rig.with_role("coolant-in") + [
            name
            for name, channel in rig.channels.items()
            if rig.devices[channel.device].kind == "cooler" and channel.input.startswith("object")
        ]
        self._dial_meters = {
            name: measured
            for name in rig.heaters
            if rig.by_hand(name) and (measured := rig.outputs[name].measured)
        }
        self._every_s = min((g.check.every_s for g in self._groups.values()), default=math.inf)
        self._due_s = -math.inf if self._groups else math.inf
        self._rows: dict[str, int] = {}
        self._news: dict[str, list[list[float]]] = {}
        self.standing: list[Breach] = []

    def judge(self, now_s: float, loads_w: Mapping[str, float]) -> list[Breach]:
        """Called once a tick. Returns a warning for each sensor that has failed or is back."""
        if now_s < self._due_s:
            return []
        self._due_s = now_s + self._every_s - 1e-6
        self._news = {}
        known_w = {name: self._load_w(name, watts, now_s) for name, watts in loads_w.items()}
        self._follow_room()
        left_out = self._streams.left_out
        condenser_c = self._readings([n for n in self._condenser if n not in left_out.now])
        cooler_c = self._readings(self._cooler)
        found: dict[str, Breach] = {}
        for group in self._groups.values():
            load_w = sum(known_w[name] for name in group.heaters)
            presumed_w = sum(loads_w[name] for name in group.heaters)
            group.check.update(
                now_s,
                load_w,
                self._readings(group.names),
                room_c=self._room_c,
                condenser_c=condenser_c if group.heated else (),
                cooler_c=cooler_c if group.heated else (),
                presumed_w=presumed_w,
            )
            if not (group.faults or any(group.check.findings)):
                continue
            for name in group.news(now_s, load_w or presumed_w):
                finding = group.check.findings[group.names.index(name)]
                assert finding
                left_out.begin(name, now_s, finding.fault)
                text = f"{group.faults[name].text}. It is left out of the results"
                found[name] = Breach(now_s, text, trips=False, alarm=name in group.heated)
        faults = {n: each for group in self._groups.values() for n, each in group.faults.items()}
        self.standing = list(faults.values())
        for name in sorted(left_out.now - faults.keys()):
            left_out.end(name, now_s)
            found[name] = Breach(now_s, f"{name} reads well again, and counts", trips=False)
        return list(found.values())

    def _group_for(self, limit: Limit) -> SensorGroup | None:
        rig = self._rig
        wanted = rig.heaters and limit.sensor_checks and is_temperature(rig, limit)
        if not wanted or (limit.high is None and not limit.response):
            return None
        names = sensors_of(rig, rig.limited_by(limit))
        return self._group(names, heated_sensors(rig, limit), limit)

    def _group(self, names: list[str], heated: list[str], limit: Limit) -> SensorGroup:
        heaters = heaters_of(self._rig, limit)
        settings = check_settings(self._rig, limit)
        key = (tuple(names), tuple(heated), tuple(heaters), replace(settings, high_c=0.0))
        if key not in self._groups:
            self._groups[key] = SensorGroup(names, heated, heaters, settings)
        return self._groups[key]

    def _add_unwatched(self) -> None:
        """The sensors that count towards R with no limit on them. They can only warn."""
        rig = self._rig
        if not rig.heaters or not all(limit.sensor_checks for limit in rig.limits):
            return
        watched = {name for group in self._groups.values() for name in group.names}
        hot = [n for n in sensors_of(rig, rig.with_role("evaporator")) if n not in watched]
        cold = [n for n in sensors_of(rig, rig.with_role("condenser")) if n not in watched]
        tuned = (each for each in rig.limits if each.response and not each.response.heater)
        if hot or cold:
            self._group(hot + cold, hot, next(tuned, Limit()))

    def _follow_room(self) -> None:
        """A room changes slowly, so one wild reading hardly moves it."""
        readings = sorted(filter(math.isfinite, chain(*self._readings(self._room))))
        if readings:
            change_k = readings[len(readings) // 2] - self._room_c
            self._room_c += min(max(change_k, -self._room_step_k), self._room_step_k)
            self._room_step_k = 1.0

    def _load_w(self, heater: str, asked_w: float, now_s: float) -> float:
        """A heater that is set by hand warms nothing until its meter says so."""
        if not (asked_w and (meter := self._dial_meters.get(heater))):
            return asked_w
        info = self._streams.place(meter)[0].info
        after_s = now_s - self._every_s - (info.longest_step_s or 0.0)
        values = self._streams.series(meter, after_s, now_s).present().values
        if len(values):
            return min(asked_w, float(np.median(values)))
        typed = info.kind == "device" and self._rig.devices[info.source].kind == "manual"
        return 0.0 if typed else asked_w  # a real meter has failed

    def _readings(self, names: list[str]) -> list[list[float]]:
        """What each has read since the last update, thinned out if that is much."""
        found = []
        for stream, column in map(self._streams.place, names):
            ring = stream.ring
            source = stream.info.name
            if source not in self._news:
                rows = ring.since(max(self._rows.get(source, 0), ring.oldest))
                assert rows  # this thread alone writes to the ring
                self._rows[source] = ring.written
                stride = math.ceil(len(rows[0]) / _MAX_ROWS) or 1
                self._news[source] = rows[1][::stride].T.tolist()
            found.append(self._news[source][column])
        return found
