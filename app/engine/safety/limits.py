"""Watches the rig's limits on every reading, whether or not a plan is running."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ....analysis.arrays import Floats
from ...rig.guards import heaters_of, main_heaters, sensors_of, slowest_hz
from ...rig.rig import Rig
from ...rig.tables.limits import Limit
from ..streams import Stream, Streams
from .levels import Breach, Level, rise_per_min
from .sensors import SensorGroup, Sensors

__all__ = ["Breach", "Limits"]


class Limits:
    """All of a rig's limits, and the checks of the sensors that they rest on."""

    def __init__(self, rig: Rig, streams: Streams) -> None:
        self._sensors = Sensors(rig, streams)
        self._watches = [
            _Watch(rig, limit, streams, group)
            for limit, group in zip(rig.limits, self._sensors.of_limits, strict=True)
        ]

    def can_heat(self, now_s: float) -> bool:
        """Whether every limit has a recent reading to go by. No heater may be on without."""
        return not any(watch.silent(now_s) for watch in self._watches)

    def calm(self, now_s: float) -> bool:
        """Whether every limit has its readings, and none is past a level, even a warning's."""
        return self.can_heat(now_s) and not any(any(watch.standing) for watch in self._watches)

    def check(self, now_s: float, heating_w: float) -> list[Breach]:
        """The breaches that have begun since the last call, earliest first."""
        found = [breach for watch in self._watches for breach in watch.check(now_s, heating_w)]
        return sorted(found, key=lambda breach: breach.time_s)

    def check_trends(self, now_s: float, loads_w: Mapping[str, float]) -> list[Breach]:
        """The same for rates of rise and the sensor checks, which are judged once a tick."""
        found = self._sensors.judge(now_s, loads_w)
        return found + [each for watch in self._watches for each in watch.trends(now_s, loads_w)]

    @property
    def standing(self) -> list[Breach]:
        """The breaches whose channel has not come back, and a warning for each sensor left out."""
        levels = [breach for watch in self._watches for breach in watch.standing]
        return levels + self._sensors.standing


class _WatchedChannel:
    """One that a limit names has its levels. One that only feeds a mean is watched for silence."""

    def __init__(self, rig: Rig, limit: Limit, name: str, rate_hz: float) -> None:
        input_hz = slowest_hz(rig, name)
        # A formula holds a slow input's reading over several of its own rows.
        apart_s = 1.2 / input_hz if input_hz < rate_hz else 0.0
        named = name in rig.limited_by(limit)

        def levels(keys: tuple[str, ...], apart_s: float) -> list[Level]:
            given = [key for key in keys if named and getattr(limit, key) is not None]
            return [Level(limit, key, name, rig.signals[name].unit, apart_s) for key in given]

        self.name = name
        self.levels = levels(("high", "low", "warn_high", "warn_low"), apart_s)
        self.rates = levels(("warn_rise_per_min", "rise_per_min"), 0.0)
        self.stride = math.ceil(apart_s * rate_hz) or 1
        self.rise_over_s = max(limit.rise_over, 3.5 * self.stride / rate_hz)
        self.seen_s = self.changed_s = -math.inf
        self.value = math.nan


class _Watch:
    def __init__(self, rig: Rig, limit: Limit, streams: Streams, group: SensorGroup | None) -> None:
        self._limit = limit
        self._streams = streams
        self._group = group
        sensors = sensors_of(rig, rig.limited_by(limit))
        self._channels: list[_WatchedChannel] = []
        self._columns: dict[str, tuple[Stream, list[tuple[int, _WatchedChannel]]]] = {}
        for name in dict.fromkeys(rig.limited_by(limit) + sensors):
            stream, column = streams.place(name)
            channel = _WatchedChannel(rig, limit, name, stream.rate_hz)
            self._channels.append(channel)
            self._columns.setdefault(stream.info.name, (stream, []))[1].append((column, channel))
        self._sensors = [channel for channel in self._channels if channel.name in sensors]
        self._rows = dict.fromkeys(self._columns, 0)
        trip_levels = (limit.high, limit.low, limit.rise_per_min, limit.response)
        warnings = (limit.warn_high, limit.warn_low, limit.warn_rise_per_min)
        self._only_warns = trip_levels == (None,) * 4 and warnings != (None,) * 3
        # A room sensor that works is no stand-in for those on the evaporator.
        heated = group.heated if group and not limit.every_sensor else []
        self._needed = [each for each in self._sensors if each.name in heated] or self._sensors
        self._heaters = main_heaters(rig, heaters_of(rig, limit)) if heated else []
        self._heaters_on = 0
        self._began_s = math.inf

    @property
    def standing(self) -> Iterator[Breach]:
        for channel in self._channels:
            yield from filter(None, (level.breach for level in channel.levels + channel.rates))

    def silent(self, now_s: float) -> str | None:
        """What is wrong, if too many sensors give no fresh reading for the limit to work."""
        silent, stuck = self._failed(now_s)
        if self._only_warns or not self._too_many({*silent, *stuck}):
            return None
        if silent:
            return f"No reading from {', '.join(silent)} for {self._limit.stale:g} s"
        return f"No change in {', '.join(stuck)} for {self._limit.frozen:g} s"

    def check(self, now_s: float, heating_w: float) -> Iterator[Breach]:
        for name, (stream, channels) in self._columns.items():
            ring = stream.ring
            first = max(self._rows[name], ring.oldest)
            if first == ring.written:
                continue
            rows = ring.since(first)
            self._rows[name] = ring.written
            assert rows  # this thread alone writes to the ring
            lows = rows[1].min(axis=0).tolist()
            highs = rows[1].max(axis=0).tolist()
            for column, channel in channels:
                if self._uneventful(channel, lows[column], highs[column]):
                    channel.seen_s = ring.last_s
                elif (present := np.isfinite(rows[1][:, column])).any():
                    yield from self._take(
                        channel, rows[0][present], rows[1][present, column], heating_w
                    )
        # A hand-set heater may be on before the first readings have had their time to come.
        self._began_s = min(self._began_s, now_s)
        fault = self.silent(now_s) if heating_w else None
        if fault and now_s >= self._began_s + self._limit.stale:
            yield Breach(now_s, f"{fault} while heating")

    def trends(self, now_s: float, loads_w: Mapping[str, float]) -> Iterator[Breach]:
        heating_w = sum(loads_w.values())
        self._heaters_on = sum(loads_w[name] > 0 for name in self._heaters)
        for channel in self._channels:
            rate = self._rate_per_min(channel, now_s) if channel.rates else None
            if rate is not None and not all(level.calm(rate, rate) for level in channel.rates):
                yield from self._feed(channel.rates, np.array([now_s]), np.array([rate]), heating_w)
        if heating_w and self._group and self._group.blind:
            yield from self._blinded(self._group, now_s)

    def _failed(self, now_s: float) -> tuple[list[str], list[str]]:
        """The sensors that are stale, and those that have stood still for the limit's `frozen`."""
        frozen_s = self._limit.frozen or math.inf
        return (
            [each.name for each in self._needed if now_s - each.seen_s > self._limit.stale],
            [each.name for each in self._needed if now_s - each.changed_s > frozen_s],
        )

    def _blinded(self, group: SensorGroup, now_s: float) -> Iterator[Breach]:
        """It does not stand: with the heater off, nothing can tell that a sensor is back on."""
        silent, stuck = self._failed(now_s)
        blind = [each.name for each in self._needed if each.name in group.blind]
        if blind and self._too_many(failed := {*blind, *silent, *stuck}):
            text = max((group.faults[name] for name in blind), key=lambda each: each.time_s).text
            if len(failed) == len(self._needed) > 1:
                text += f". None of {', '.join(each.name for each in self._needed)} can be trusted"
            elif len(failed) < len(self._needed) and not self._limit.every_sensor:
                text += ". Too few sensors are left for the heaters that are on"
            yield Breach(now_s, text)

    def _uneventful(self, channel: _WatchedChannel, low: float, high: float) -> bool:
        """Nearly every block is, and needs no closer look. One with a gap has NaN for `low`."""
        calm = all(level.calm(low, high) for level in channel.levels)
        return calm and low <= high and not self._limit.frozen

    def _too_many(self, failed: set[str]) -> bool:
        """Heaters may heat apart, so each that is on needs a sensor."""
        wanted = len(self._needed) if self._limit.every_sensor else max(self._heaters_on, 1)
        return bool(failed) and len(self._needed) - len(failed) < wanted

    def _take(
        self, channel: _WatchedChannel, time_s: Floats, values: Floats, heating_w: float
    ) -> Iterator[Breach]:
        channel.seen_s = float(time_s[-1])
        if self._limit.frozen and (values != channel.value).any():
            channel.changed_s = channel.seen_s
        channel.value = float(values[-1])
        return self._feed(channel.levels, time_s, values, heating_w)

    def _feed(
        self, levels: list[Level], time_s: Floats, values: Floats, heating_w: float
    ) -> Iterator[Breach]:
        for level in levels:
            if self._limit.only_while_heating and not heating_w:
                level.reset()
            else:
                yield from level.feed(time_s, values)

    def _rate_per_min(self, channel: _WatchedChannel, now_s: float) -> float | None:
        after_s = now_s - channel.rise_over_s
        if self._streams.left_out.fault(channel.name, after_s, now_s):
            return 0.0  # it leaps when it is refitted
        time_s, values = self._streams.bridged(channel.name, after_s, now_s, after_s).present()
        time_s = time_s[:: channel.stride]
        values = values[:: channel.stride]
        if len(time_s) < 3 or time_s[-1] - time_s[0] < channel.rise_over_s / 2:
            return None
        return rise_per_min(time_s, values, channel.rates[0].level)
