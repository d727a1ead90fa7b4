"""Watches the rig's limits on every reading, whether or not a plan is running."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ....analysis.arrays import Floats
from ...rig.limits import Limit
from ...rig.rig import Rig
from ..streams import Stream, Streams

_HYSTERESIS = 0.01  # of the level, where the rig gives none
_WARM_K = 10.0  # a sensor that starts this far above the room began on a warm bench


@dataclass(frozen=True)
class Breach:
    time_s: float
    text: str
    trips: bool = True
    setpoints: Mapping[str, float] = field(default_factory=dict)  # none: the full safe state


class Limits:
    def __init__(self, rig: Rig, streams: Streams) -> None:
        self._watches = [_Watch(rig, limit, streams) for limit in rig.limits]

    def sighted(self, now_s: float) -> bool:
        """Whether every limit has a recent reading to go by. No heater may be on without."""
        return not any(watch.blind(now_s) for watch in self._watches)

    def check(self, now_s: float, heating_w: float) -> list[Breach]:
        """The breaches that have begun since the last call, earliest first."""
        found = [breach for watch in self._watches for breach in watch.check(now_s, heating_w)]
        return sorted(found, key=lambda breach: breach.time_s)

    def check_trends(self, now_s: float, heating_w: float) -> list[Breach]:
        """The same for rates of rise and for loose sensors, which are judged once a tick."""
        return [breach for watch in self._watches for breach in watch.trends(now_s, heating_w)]

    @property
    def standing(self) -> list[Breach]:
        """The breaches whose channel has not come back past the hysteresis."""
        return [breach for watch in self._watches for breach in watch.standing]


class _Level:
    """One threshold on one channel, with its delay and hysteresis."""

    def __init__(self, limit: Limit, key: str, channel: str, unit: str) -> None:
        self.breach: Breach | None = None
        self._limit, self._channel, self._unit = limit, channel, unit
        self._trips = not key.startswith("warn_")
        self._rate = key.endswith("rise_per_min")
        self._sign = -1.0 if key.endswith("low") else 1.0
        self._level: float = getattr(limit, key)
        given = None if self._rate else limit.hysteresis
        self._hysteresis = abs(self._level) * _HYSTERESIS if given is None else given
        self._since_s = math.nan

    def reset(self) -> None:
        self.breach, self._since_s = None, math.nan

    def calm(self, low: float, high: float) -> bool:
        """Whether readings between these would change nothing."""
        within = high <= self._level if self._sign > 0 else low >= self._level
        return within and not self.breach and math.isnan(self._since_s)

    def feed(self, time_s: Floats, values: Floats) -> Breach | None:
        """`values` has at least one reading, and none missing."""
        excess = self._sign * (values - self._level)
        if self.breach:
            if excess[-1] < -self._hysteresis:
                self.reset()
            return None
        beyond = excess > 0
        if not beyond.any():
            self._since_s = math.nan
            return None
        first = np.maximum.accumulate(np.where(beyond, 0, np.arange(1, len(values) + 1)))
        since_s = time_s[np.minimum(first, len(values) - 1)]
        since_s[first == 0] = np.fmin(self._since_s, time_s[0])
        self._since_s = float(since_s[-1]) if beyond[-1] else math.nan
        if len(rows := np.flatnonzero(beyond & (time_s - since_s >= self._limit.delay))):
            text = self._in_words(float(values[rows[0]]))
            self.breach = Breach(float(time_s[rows[0]]), text, self._trips, self._limit.set)
        return self.breach

    def _in_words(self, value: float) -> str:
        unit = f"{self._unit}/min" if self._rate else self._unit
        verb = "rose at" if self._rate else "reached" if self._sign > 0 else "fell to"
        side = "above" if self._sign > 0 else "below"
        what = "limit" if self._trips else "warning level"
        return (
            f"{self._channel} {verb} {value:.2f} {unit}, {side} its {what} of "
            f"{self._level:g} {unit}"
        )


class _Sensor:
    def __init__(self, limit: Limit, name: str, unit: str) -> None:
        def levels(*keys: str) -> list[_Level]:
            return [_Level(limit, k, name, unit) for k in keys if getattr(limit, k) is not None]

        self.name = name
        self.levels = levels("high", "low", "warn_high", "warn_low")
        self.rates = levels("rise_per_min", "warn_rise_per_min")
        self.seen_s = self.changed_s = -math.inf
        self.value = math.nan
        self.cold_c = math.inf  # its lowest reading with every heater off
        self.responded_s = -math.inf
        self.loose: Breach | None = None


class _Watch:
    def __init__(self, rig: Rig, limit: Limit, streams: Streams) -> None:
        self._limit, self._streams, self._room_c = limit, streams, rig.ambient_c
        self._sensors = [_Sensor(limit, n, rig.signals[n].unit) for n in rig.limited_by(limit)]
        self._columns: dict[str, tuple[Stream, list[tuple[int, _Sensor]]]] = {}
        for sensor in self._sensors:
            stream, column = streams.place(sensor.name)
            self._columns.setdefault(stream.info.name, (stream, []))[1].append((column, sensor))
        self._rows = dict.fromkeys(self._columns, 0)
        trip_levels = (limit.high, limit.low, limit.rise_per_min, limit.response)
        warnings = (limit.warn_high, limit.warn_low, limit.warn_rise_per_min)
        self._only_warns = trip_levels == (None,) * 4 and warnings != (None,) * 3

    @property
    def standing(self) -> Iterator[Breach]:
        for sensor in self._sensors:
            breaches = (level.breach for level in sensor.levels + sensor.rates)
            yield from filter(None, (*breaches, sensor.loose))

    def blind(self, now_s: float) -> str | None:
        """What is wrong with the sensors, if too many have failed for the limit to work."""
        limit, frozen_s = self._limit, self._limit.frozen or math.inf
        silent = [s.name for s in self._sensors if now_s - s.seen_s > limit.stale]
        stuck = [s.name for s in self._sensors if now_s - s.changed_s > frozen_s]
        if self._only_warns or not self._too_many(len({*silent, *stuck})):
            return None
        if silent:
            return f"No reading from {', '.join(silent)} for {limit.stale:g} s"
        return f"No change in {', '.join(stuck)} for {frozen_s:g} s"

    def check(self, now_s: float, heating_w: float) -> Iterator[Breach]:
        for name, (stream, sensors) in self._columns.items():
            ring = stream.ring
            if (first := max(self._rows[name], ring.oldest)) == ring.written:
                continue
            rows = ring.since(first)
            self._rows[name] = ring.written
            assert rows  # this thread alone writes to the ring
            lows, highs = rows[1].min(axis=0).tolist(), rows[1].max(axis=0).tolist()
            for column, sensor in sensors:
                if self._uneventful(sensor, lows[column], highs[column]):
                    sensor.seen_s, sensor.value = ring.last_s, rows[1].item(-1, column)
                elif (present := np.isfinite(rows[1][:, column])).any():
                    yield from self._take(
                        sensor, rows[0][present], rows[1][present, column], heating_w
                    )
        if heating_w and (fault := self.blind(now_s)):
            yield Breach(now_s, f"{fault} while heating")

    def trends(self, now_s: float, heating_w: float) -> Iterator[Breach]:
        for sensor in self._sensors:
            rate = self._rate_per_min(sensor.name, now_s) if sensor.rates else None
            if rate is not None and not all(level.calm(rate, rate) for level in sensor.rates):
                yield from self._feed(sensor.rates, np.array([now_s]), np.array([rate]), heating_w)
        if self._limit.response:
            yield from self._find_loose(now_s, heating_w)

    def _uneventful(self, sensor: _Sensor, low: float, high: float) -> bool:
        """Nearly every block is, and needs no closer look. One with a gap has NaN for `low`."""
        calm = all(level.calm(low, high) for level in sensor.levels)
        return calm and low <= high and not self._limit.frozen

    def _too_many(self, failed: int) -> bool:
        return failed >= (1 if self._limit.every_sensor else len(self._sensors))

    def _take(
        self, sensor: _Sensor, time_s: Floats, values: Floats, heating_w: float
    ) -> Iterator[Breach]:
        sensor.seen_s = float(time_s[-1])
        if self._limit.frozen and (values != sensor.value).any():
            sensor.changed_s = sensor.seen_s
        sensor.value = float(values[-1])
        return self._feed(sensor.levels, time_s, values, heating_w)

    def _feed(
        self, levels: list[_Level], time_s: Floats, values: Floats, heating_w: float
    ) -> Iterator[Breach]:
        for level in levels:
            if self._limit.only_while_heating and not heating_w:
                level.reset()
            elif breach := level.feed(time_s, values):
                yield breach

    def _rate_per_min(self, channel: str, now_s: float) -> float | None:
        over_s = self._limit.rise_over
        time_s, values = self._streams.series(channel, now_s - over_s, now_s).present()
        if len(time_s) < 2 or time_s[-1] - time_s[0] < over_s / 2:
            return None
        time_s = time_s - time_s.mean()
        return 60.0 * float(time_s @ (values - values.mean()) / (time_s @ time_s))

    def _find_loose(self, now_s: float, heating_w: float) -> Iterator[Breach]:
        """One loose sensor among several is a warning. With none left it is a trip."""
        response, fresh = self._limit.response, []
        assert response
        for sensor in self._sensors:
            if not heating_w and sensor.value < sensor.cold_c:
                sensor.cold_c = sensor.value
            cold_c = sensor.cold_c if sensor.cold_c < self._room_c + _WARM_K else self._room_c
            if heating_w < response.above_w or abs(sensor.value - cold_c) >= response.rise_k:
                sensor.responded_s, sensor.loose = now_s, None
            elif not sensor.loose and now_s - sensor.responded_s >= response.within:
                text = (
                    f"{sensor.name} has stayed at {sensor.value:.1f} °C for {response.within:g} s "
                    f"with the heater at {heating_w:.0f} W: it may have come loose"
                )
                fresh.append(Breach(now_s, text, trips=False))
                sensor.loose = fresh[-1]
        failed = [s for s in self._sensors if s.loose or now_s - s.seen_s > self._limit.stale]
        if (loose := next((s.loose for s in failed if s.loose), None)) and self._too_many(
            len(failed)
        ):
            yield Breach(now_s, loose.text)
        else:
            yield from fresh
