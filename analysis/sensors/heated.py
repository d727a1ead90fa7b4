"""Judges one sensor that the heater should warm."""

import math
from operator import attrgetter

from .falling import back_at_room, fallen_from, heading_for, in_air, row_before
from .terms import AIR_K, CheckSettings, Finding, Row, SensorFault, Surroundings
from .wrong_end import WrongEnd, warmer_end_c

_RAISED = 1.3  # times the load that a sensor has answered, it must answer again
_COARSE_K_PER_W = 0.05  # a coarse logger is expected to show a load that is worth one count
_BACK_K = 3.0
_READING = attrgetter("reading_c")
_DUE = 0.9  # of the time allowed, so that the heater is off before that is over


class HeatedSensor:
    """`finding` stays until the sensor has shown life again.

    `confirmed` says that it was made since the heater last came on. One from before leaves the
    sensor time to prove itself, since it may have been refitted.
    """

    def __init__(self, settings: CheckSettings) -> None:
        self.finding: Finding | None = None
        self.confirmed = False
        self._settings = settings
        self._rows: list[Row] = []
        self._wrong_end = WrongEnd(settings)
        self._smooth_c = math.nan
        self._cold_c = math.inf  # its lowest with the heater off
        self._basis_w = settings.max_w  # a bench may be warm from any load
        self._lowered_s = -math.inf
        self._top_w = 0.0  # since the load was last lowered
        self._answered_w = 0.0
        self._asked: Row | None = None  # when a load came that it has yet to answer
        self._min_c = self._max_c = math.nan  # since then
        self._usual: Row | None = None  # when it was last known to be on the pipe
        self._fell = False  # and has not been back at its usual level since
        self._falling_s = math.inf
        self._back_s = math.inf
        self._low_c = math.inf  # since the finding

    def update(
        self,
        reading_c: float,
        around: Surroundings,
        peers_c: float,
        resolution_k: float,
        presumed_w: float,
    ) -> None:
        """`peers_c` is the median of the other sensors beside it, or NaN."""
        self._add(reading_c, around)
        if max(around.load_w, presumed_w) < self._settings.above_w:
            self._rest(reading_c)
            found = None
        elif around.load_w < self._settings.above_w:
            found = self._absurd()
        else:
            found = self._wrong_end.judge(self._rows)
            found = self._unanswered(resolution_k) or found
            found = self._fallen(peers_c, resolution_k) or found
        if found and not self.confirmed:
            self.finding = found
            self.confirmed = True
            self._fell |= found.fault is SensorFault.FALLEN_OFF
            self._low_c = reading_c
        if found:
            self._back_s = math.inf
        elif self.finding:
            self._watch_recovery()

    @property
    def _air_c(self) -> float:
        """The room, or its own cold reading where the room is warmer than it was said to be."""
        room_c = self._rows[-1].around.room_c
        return self._cold_c if room_c < self._cold_c < room_c + AIR_K else room_c

    def _add(self, reading_c: float, around: Surroundings) -> None:
        rows = self._rows
        within_s = self._settings.within_s
        while rows and rows[0].around.time_s < around.time_s - 2 * within_s:
            del rows[0]
        if rows:
            share = min((around.time_s - rows[-1].around.time_s) / (within_s / 15), 1.0)
            self._smooth_c += share * (reading_c - self._smooth_c)
        else:
            self._smooth_c = reading_c
        if around.load_w < 0.9 * self._top_w:
            self._lowered_s = around.time_s
            self._top_w = around.load_w
            self._wrong_end.excuse_fall()
        self._top_w = max(self._top_w, around.load_w)
        self._answered_w = min(self._answered_w, around.load_w)
        level = len(rows) > 2 and reading_c >= max(self._smooth_c, rows[-3].reading_c) - 0.02
        if level and around.time_s - self._lowered_s >= within_s / 3:
            self._basis_w = around.load_w
        self._basis_w = max(self._basis_w, around.load_w)
        rows.append(Row(reading_c, self._basis_w, around))

    def _rest(self, reading_c: float) -> None:
        if not self._rows[-1].around.load_w:
            self._cold_c = min(self._cold_c, reading_c)
        self.confirmed = False
        self._asked = None
        self._answered_w = 0.0
        self._falling_s = math.inf
        self._wrong_end.reset()

    def _absurd(self) -> Finding | None:
        """While the heater may or may not be on: what no sound sensor would read either way."""
        found = self._wrong_end.judge(self._rows)
        reading_c, _, around = self._rows[-1]
        self._asked = None
        self._answered_w = 0.0
        if not found or found.compared_c > self._settings.high_c:
            return found
        return found if reading_c < min(around.room_c, around.sink_c) - AIR_K else None

    def _unanswered(self, resolution_k: float) -> Finding | None:
        """More heat must move the sensor: up, or down along with a sink that is being cooled."""
        settings = self._settings
        now = self._rows[-1]
        around = now.around
        smooth_c = self._smooth_c
        more_w = around.load_w - self._answered_w
        if more_w < settings.above_w or around.load_w < _RAISED * self._answered_w:
            self._asked = None
            if not (self.finding or self._fell) and now.basis_w == around.load_w:
                self._usual = now
            return None
        if self._asked is None:
            before = self._rows[max(len(self._rows) - 2, 0)]
            self._asked = Row(smooth_c, 0.0, before.around._replace(time_s=around.time_s))
            self._min_c = self._max_c = smooth_c
        self._min_c = min(self._min_c, smooth_c)
        self._max_c = max(self._max_c, smooth_c)
        needed_k = settings.needed_k(more_w)
        fall_k = self._asked.reading_c - smooth_c
        sink_fall_k = self._asked.around.sink_c - around.sink_c
        with_sink = needed_k <= fall_k <= sink_fall_k + needed_k and sink_fall_k >= needed_k
        if smooth_c - self._min_c >= needed_k or (with_sink and smooth_c > around.sink_c):
            self._answered_w = around.load_w
            return None
        if not (settings.fixed_rise or more_w * _COARSE_K_PER_W >= resolution_k):
            return None
        waited_s = around.time_s - self._asked.around.time_s
        overdue = waited_s >= _DUE * settings.within_s and self._looks_unheated(needed_k)
        if overdue or (waited_s >= settings.within_s / 3 and self._fell_while_off()):
            return Finding(SensorFault.NO_RESPONSE, around.time_s, now.reading_c)
        return None

    def _fell_while_off(self) -> bool:
        """A bench that cools to the air this quickly also answers the same heat quickly."""
        rows = self._rows
        top = max(rows, key=_READING)
        since = rows[row_before(rows, self._settings.within_s / 3) :]
        heated = min(row.around.load_w for row in since) >= top.basis_w / 2
        was_hot = top.reading_c >= self._air_c + 2 * AIR_K
        hanging = all(in_air(row.reading_c, self._air_c, row.around.room_c) for row in since)
        return was_hot and hanging and heated and not self._answered_w

    def _looks_unheated(self, needed_k: float) -> bool:
        """A bench that was warm already need not rise, and neither need a pipe that regulates."""
        reading_c, _, around = self._rows[-1]
        hanging = in_air(reading_c, self._air_c, around.room_c)
        above_sink_k = reading_c - around.sink_c
        if self._max_c - self._min_c < needed_k:
            at_sink = above_sink_k < AIR_K and not self._answered_w
            return hanging or at_sink or self.finding is not None
        if not hanging:
            return False
        if self._answered_w:  # it came off, not far above the air, just as the load was raised
            resting_c = list(
                map(_READING, self._rows[row_before(self._rows, self._settings.within_s / 2) :])
            )
            return (
                self._max_c - self._min_c < _BACK_K
                and max(resting_c) - min(resting_c) < needed_k / 2
            )
        no_difference = around.sink_measured and above_sink_k < -needed_k
        return no_difference or self.finding is not None or self._far_below_usual()

    def _usual_c(self) -> float:
        """What it would read at this load, going by the last time that it was on the pipe."""
        if self._usual is None:
            return math.nan
        around = self._rows[-1].around
        share = min(around.load_w / self._usual.basis_w, 1.0)
        return around.sink_c + (self._usual.reading_c - self._usual.around.sink_c) * share

    def _far_below_usual(self) -> bool:
        air_c = self._air_c
        usual_c = self._usual_c()
        end_c = heading_for(self._rows, self._settings.within_s / 4)
        hanging = in_air(end_c, air_c, self._rows[-1].around.room_c)
        return hanging and usual_c - end_c >= max(AIR_K, 0.6 * (usual_c - air_c))

    def _fallen(self, peers_c: float, resolution_k: float) -> Finding | None:
        rows = self._rows
        within_s = self._settings.within_s
        air_c = self._air_c
        reading_c, _, around = rows[-1]
        expected_c = None
        if self._fell and reading_c > max(air_c + AIR_K, (air_c + self._usual_c()) / 2):
            self._fell = False
        top_c = max(map(_READING, rows)) if reading_c < self._smooth_c + 1.0 else reading_c
        if top_c - reading_c >= max(_BACK_K, 0.5 * (top_c - air_c)):
            expected_c = fallen_from(rows, air_c, peers_c, within_s)
        if expected_c is None and reading_c < air_c + AIR_K:
            earlier = rows[row_before(rows, (_DUE - 0.15) * within_s)]
            if min(earlier.around.load_w, self._top_w) >= self._settings.above_w:
                expected_c = self._left_behind(peers_c, earlier)
        confirm_s = within_s / 12
        if expected_c is None:
            min_fall_k = max(self._settings.rise_k, 3 * resolution_k)
            expected_c = back_at_room(rows, air_c, min_fall_k, within_s)
            confirm_s = 0.0  # it has rested there for half of the time allowed
        if expected_c is None:
            self._falling_s = math.inf
            return None
        self._falling_s = min(self._falling_s, around.time_s)
        if around.time_s - self._falling_s < confirm_s:
            return None
        if not self._fell:
            self._usual = Row(expected_c, around.load_w, around)
        return Finding(SensorFault.FALLEN_OFF, around.time_s, reading_c, expected_c)

    def _left_behind(self, peers_c: float, earlier: Row) -> float | None:
        """What it should read, if it stays in the air while the others, or it before, got hot."""
        reading_c, _, around = self._rows[-1]
        if self._fell and self._lowered_s < earlier.around.time_s and self._far_below_usual():
            return self._usual_c()
        base_c = max(self._air_c, around.sink_c)
        apart = peers_c - base_c > 2 * AIR_K and reading_c - base_c < 0.15 * (peers_c - base_c)
        return peers_c if apart and in_air(reading_c, self._air_c, around.room_c) else None

    def _watch_recovery(self) -> None:
        reading_c, _, around = self._rows[-1]
        self._low_c = min(self._low_c, reading_c)
        back = reading_c >= self._low_c + _BACK_K and not (self._fell and self.confirmed)
        if self._answered_w and not self.confirmed:
            back = True  # it has answered the heater since that came on again
        if not back or (around.sink_measured and warmer_end_c(reading_c, around) is not None):
            self._back_s = math.inf
            return
        self._back_s = min(self._back_s, around.time_s)
        if around.time_s - self._back_s >= self._settings.within_s / 6:
            self.finding = None
            self.confirmed = False
