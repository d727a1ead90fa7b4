"""The simulated pulsating heat pipe: heater, evaporator, fluid, walls and Peltier-cooled condenser.

It moves on in whole seconds, each worked out once when first needed. So what the sensors see does
not depend on how often they are read, or on how fast the clock runs.
"""

import math
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import ClassVar

import numpy as np

from ..protocols import Clock
from .php_fluid import TUBES, Fluid, Motion
from .php_wall import GRID_M, LENGTH_M, STEPS, Walls, mode_shapes
from .plant import Array, Conditions, Point

AMBIENT_C = 22.0
_ORIENTATIONS = {"bottom": 90.0, "horizontal": 0.0, "top": -90.0}
_HEATER_OHM = 9.25  # two 18 Ω cartridges in parallel, a little off their nominal value
_HEATER_PER_K = 4e-4
_HEATER_LAG_S = 8.0
_EVAPORATOR_J_PER_K = 130.0
_CONDENSER_J_PER_K = 500.0
_IDLE_W_PER_K = 1 / 1.3
_FLUID_W_PER_K = 3.25
_INSULATION_W_PER_K = 0.007
_PELTIER_MOST_W = 320.0
_PELTIER_OFF_W_PER_K = 2.0
_WALL_LAG_S = 40.0
_VIEW_M = 0.069
_KEPT_S = 120


class Quantity(StrEnum):
    """What a sensor can be attached to. Temperatures are in °C and pressures in Pa."""

    EVAPORATOR = "evaporator"
    CONDENSER = "condenser"
    AMBIENT = "ambient"
    EVAPORATOR_PRESSURE = "evaporator-pressure"
    CONDENSER_PRESSURE = "condenser-pressure"
    VOLTAGE = "voltage"
    CURRENT = "current"
    OBJECT = "object"
    SINK = "sink"


@dataclass(frozen=True)
class _State:
    heat_w: float  # arriving at the evaporator
    evaporator_c: float
    condenser_c: float
    peltier_w: float
    hot_spots_k: Array  # a tube: stopped ones run hotter
    wall_ends_c: Array
    motion: Motion


@dataclass(frozen=True)
class _Second:
    start_s: int
    before: _State
    after: _State
    volts: float
    amps: float
    wall_modes: Array


def _tilt_of(orientation: str | float) -> float:
    """Degrees from horizontal, positive with the evaporator below."""
    tilt = _ORIENTATIONS.get(orientation, math.nan) if isinstance(orientation, str) else orientation
    if not -90.0 <= tilt <= 90.0:
        raise ValueError(
            f'the orientation {orientation!r} is not "bottom", "horizontal", "top" '
            "or a tilt from -90 to 90 degrees"
        )
    return tilt


class PulsatingPipe:
    NOISE: ClassVar[Mapping[str, float]] = {
        **dict.fromkeys((Quantity.EVAPORATOR, Quantity.CONDENSER, Quantity.AMBIENT), 0.03),
        **dict.fromkeys((Quantity.EVAPORATOR_PRESSURE, Quantity.CONDENSER_PRESSURE), 40.0),
        **dict.fromkeys((Quantity.OBJECT, Quantity.SINK), 0.005),
        Quantity.VOLTAGE: 0.004,
        Quantity.CURRENT: 0.002,
    }
    PARTS: ClassVar[Sequence[str]] = ("heater", "cooler")

    def __init__(self, clock: Clock, seed: int) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._fluid = Fluid(np.random.default_rng([seed, 0]), GRID_M)
        self._walls = Walls(self._fluid)
        self._pressure_swing = self._fluid.oscillating[:, 0, 0]
        self._volts = 0.0
        self._target_c: float | None = None
        self._integral_w = 0.0
        self._tilt_deg = 0.0
        still = Motion(np.zeros(TUBES), 0.0, 0.0, 0.0)
        self._state = _State(
            0.0, AMBIENT_C, AMBIENT_C, 0.0, np.zeros(TUBES), np.full(2, AMBIENT_C), still
        )
        self._seconds: deque[_Second] = deque(maxlen=_KEPT_S)
        self._first_s = self._done_s = math.floor(clock.now())

    def drive(self, part: str, level: float | None) -> None:
        self._run_to(self._clock.now())
        if part == "heater":
            self._volts = level or 0.0
        else:
            self._target_c = level

    def arrange(self, conditions: Conditions) -> None:
        self._run_to(self._clock.now())
        self._tilt_deg = _tilt_of(conditions.get("orientation", self._tilt_deg))

    def sense(self, points: Sequence[Point], time_s: Array) -> Array:
        values = np.empty((len(time_s), len(points)))
        for second, rows in self._split(time_s):
            parts = {
                part: self._sense(second, Quantity(part[0]), part[1], time_s[rows])
                for part in {(point.quantity, point.places) for point in points}
            }
            for column, point in enumerate(points):
                values[rows, column] = parts[point.quantity, point.places][:, point.place]
        return values

    def wall_c(self, time_s: Array, points: int) -> Array:
        """Outer wall temperatures where the camera looks: (times, tubes, points)."""
        z_m = np.linspace(LENGTH_M - _VIEW_M, LENGTH_M + _VIEW_M, points) / 2
        values = np.empty((len(time_s), TUBES, points))
        for second, rows in self._split(time_s):
            share = time_s[rows] - second.start_s
            step = np.minimum((share * STEPS).astype(int), STEPS - 1)
            part = (share * STEPS - step)[:, None, None]
            modes = second.wall_modes[step] * (1 - part) + second.wall_modes[step + 1] * part
            ends = _between(second.before.wall_ends_c, second.after.wall_ends_c, share)
            straight = ends[:, :1] + (ends[:, 1:] - ends[:, :1]) * z_m / LENGTH_M
            values[rows] = straight[:, None, :] + modes @ mode_shapes(z_m)
        return values

    def _split(self, time_s: Array) -> Iterator[tuple[_Second, slice]]:
        first = 0
        while first < len(time_s):
            end_s = max(math.ceil(time_s[first]), self._first_s + 1)
            last = int(np.searchsorted(time_s, end_s, side="right"))
            self._run_to(end_s)
            with self._lock:
                second = self._seconds[max(end_s - 1 - self._seconds[0].start_s, 0)]
            yield second, slice(first, last)
            first = last

    def _sense(self, second: _Second, quantity: Quantity, places: int, time_s: Array) -> Array:
        share = time_s - second.start_s
        if quantity in (Quantity.VOLTAGE, Quantity.CURRENT):
            return np.full(
                (1, places), second.volts if quantity is Quantity.VOLTAGE else second.amps
            )
        if quantity in (Quantity.EVAPORATOR_PRESSURE, Quantity.CONDENSER_PRESSURE):
            mean_pa, difference_pa = self._pressures(second, time_s)
            side = 0.5 if quantity is Quantity.EVAPORATOR_PRESSURE else -0.5
            return np.repeat(mean_pa + side * difference_pa, places, axis=1)
        before, after = (_temperatures(s, quantity, places) for s in (second.before, second.after))
        return _between(before, after, share)

    def _pressures(self, second: _Second, time_s: Array) -> tuple[Array, Array]:
        before, after = (
            np.array([_methanol_pa(_vapour_c(s)), s.motion.moving.mean() * s.motion.swing_k])
            for s in (second.before, second.after)
        )
        mean_pa, shaking = _between(before, after, time_s - second.start_s).T
        swing = (self._fluid.tones(time_s) * self._pressure_swing).real.sum(axis=1)
        head_pa = 2200.0 * second.after.motion.circulation
        return mean_pa[:, None], (head_pa + 900.0 * shaking * swing)[:, None]

    def _run_to(self, time_s: float) -> None:
        with self._lock:
            while self._done_s < time_s:
                self._seconds.append(self._next_second())
                self._done_s += 1

    def _next_second(self) -> _Second:
        old = self._state
        ohms = _HEATER_OHM * (1.0 + _HEATER_PER_K * (old.evaporator_c - AMBIENT_C))
        amps = self._volts / ohms
        heat_w = old.heat_w + (amps * amps * ohms - old.heat_w) / _HEATER_LAG_S

        motion = self._fluid.step(heat_w, old.condenser_c, self._tilt_deg)
        moving = float(motion.moving.mean())
        difference_k = old.evaporator_c - old.condenser_c
        carried_w = difference_k * (_IDLE_W_PER_K + _FLUID_W_PER_K * motion.mobility * moving)
        lost_w = _INSULATION_W_PER_K * (old.evaporator_c - AMBIENT_C)
        peltier_w = self._peltier_w(old.condenser_c)
        hot_spots_k = 0.12 * difference_k * (moving - motion.moving)
        ends_c = old.condenser_c + difference_k * np.array([0.75, 0.35])
        self._state = _State(
            heat_w,
            old.evaporator_c + (heat_w - carried_w - lost_w) / _EVAPORATOR_J_PER_K,
            old.condenser_c + (carried_w - peltier_w) / _CONDENSER_J_PER_K,
            peltier_w,
            old.hot_spots_k + (hot_spots_k - old.hot_spots_k) / 12.0,
            old.wall_ends_c + (ends_c - old.wall_ends_c) / _WALL_LAG_S,
            motion,
        )
        modes = self._walls.step(self._done_s, old.motion, motion)
        return _Second(self._done_s, old, self._state, amps * ohms, amps, modes)

    def _peltier_w(self, condenser_c: float) -> float:
        if self._target_c is None:
            self._integral_w = 0.0
            return _PELTIER_OFF_W_PER_K * (condenser_c - AMBIENT_C)
        error_k = condenser_c - self._target_c
        demand_w = self._integral_w + 60.0 * error_k
        if abs(demand_w) < _PELTIER_MOST_W:
            self._integral_w += 1.5 * error_k
        return min(max(demand_w, -_PELTIER_MOST_W), _PELTIER_MOST_W)


def _temperatures(state: _State, quantity: Quantity, places: int) -> Array:
    """Parts are not quite even in temperature; the unevenness averages to nothing."""
    uneven = _unevenness(places)
    match quantity:
        case Quantity.EVAPORATOR:
            spots = state.hot_spots_k[(2 * np.arange(places) + 1) * TUBES // (2 * places)]
            return state.evaporator_c + 0.006 * state.heat_w * uneven + spots - spots.mean()
        case Quantity.CONDENSER | Quantity.OBJECT:
            return state.condenser_c + 0.004 * state.peltier_w * uneven
        case Quantity.SINK:
            return np.full(places, AMBIENT_C + 0.05 * abs(state.peltier_w))
        case _:
            return np.full(places, AMBIENT_C)


@cache
def _unevenness(places: int) -> Array:
    return np.linspace(-1.0, 1.0, places) if places > 1 else np.zeros(1)


def _between(before: Array, after: Array, share: Array) -> Array:
    return before + share[:, None] * (after - before)


def _vapour_c(state: _State) -> float:
    return state.condenser_c + 0.6 * (state.evaporator_c - state.condenser_c)


def _methanol_pa(celsius: float) -> float:
    """Saturation pressure by Antoine's equation."""
    return 1e5 * 10 ** (5.20409 - 1581.341 / (celsius + 273.15 - 33.5))
