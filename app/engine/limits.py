"""Watches the rig's limits on every reading, whether or not a plan is running."""

from typing import NamedTuple

import numpy as np

from ..rig.rig import Limit, Rig
from .streams import Stream, Streams


class Trip(NamedTuple):
    time_s: float
    text: str


class Limits:
    def __init__(self, rig: Rig, streams: Streams) -> None:
        self._watches = [_Watch(limit, rig.limited_by(limit), streams) for limit in rig.limits]

    def sighted(self, now_s: float) -> bool:
        """Whether every limit has a recent reading to go by. No heater may be on without."""
        return not any(watch.blind(now_s) for watch in self._watches)

    def check(self, now_s: float, heating: bool) -> Trip | None:
        trips = [trip for watch in self._watches for trip in watch.exceeded()]
        if heating and not trips:
            trips = [watch.blind_trip(now_s) for watch in self._watches if watch.blind(now_s)]
        return min(trips, default=None)


class _Watch:
    def __init__(self, limit: Limit, channels: list[str], streams: Streams) -> None:
        self._limit, self._channels = limit, channels
        self._last_seen_s = -np.inf
        self._columns: dict[str, tuple[Stream, list[int]]] = {}
        for stream, column in map(streams.place, channels):
            self._columns.setdefault(stream.info.name, (stream, []))[1].append(column)
        self._rows = dict.fromkeys(self._columns, 0)

    def blind(self, now_s: float) -> bool:
        return now_s - self._last_seen_s > self._limit.stale

    def blind_trip(self, now_s: float) -> Trip:
        names = ", ".join(self._channels)
        return Trip(now_s, f"No reading from {names} for {self._limit.stale:g} s while heating")

    def exceeded(self) -> list[Trip]:
        trips = []
        for name, (stream, columns) in self._columns.items():
            ring = stream.ring
            rows = ring.since(max(self._rows[name], ring.written - ring.capacity))
            self._rows[name] = ring.written
            if rows is None:
                continue
            time_s, values = rows[0], rows[1][:, columns]
            if len(seen := time_s[np.isfinite(values).any(axis=1)]):
                self._last_seen_s = max(self._last_seen_s, seen[-1])
            if (over := values > self._limit.high).any():
                row, index = np.argwhere(over)[0]
                channel = stream.info.columns[columns[index]]
                text = (
                    f"{channel.name} reached {values[row, index]:.2f} {channel.unit}, "
                    f"above its limit of {self._limit.high:g} {channel.unit}"
                )
                trips.append(Trip(float(time_s[row]), text))
        return trips
