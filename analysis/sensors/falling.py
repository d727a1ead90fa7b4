"""Tells a sensor that has fallen off from a pipe that has started, reprimed or been turned down.

Both fall. But a loose sensor heads for the air, whatever the load, and the condenser knows nothing
of it; a pipe that starts hands its stored heat to the condenser.
"""

import math
from collections.abc import Sequence

from .terms import AIR_K, Row, Surroundings

_MIN_FALL_K = 8.0
_MIN_FALL_TO_ROOM_K = 4.0
_AT_ROOM_K = 1.5
_BELOW_ROOM_K = 5.0
_SURGE_K = 0.15
_FLAT_K = 0.15


def fallen_from(rows: Sequence[Row], air_c: float, peers_c: float, within_s: float) -> float | None:
    """What the sensor should still read, if its rows show that it has come off.

    `peers_c` is what the other sensors on the evaporator read, or NaN.
    """
    now = rows[-1]
    expected = _expected_c(rows)
    expected_c = max(expected)
    fall_k = expected_c - now.reading_c
    if fall_k < max(_MIN_FALL_TO_ROOM_K, 0.5 * (expected_c - air_c)):
        return None
    was_warm = expected_c - air_c >= _MIN_FALL_TO_ROOM_K
    if was_warm and peers_c - now.reading_c >= max(_MIN_FALL_K, 0.5 * (peers_c - air_c)):
        return expected_c
    top = max(n for n, each in enumerate(expected) if each >= expected_c - 0.05 * fall_k)
    since_s = now.around.time_s - rows[top].around.time_s
    sink_fall_k = max(row.around.sink_c for row in rows) - now.around.sink_c
    if since_s > 1.4 * within_s or sink_fall_k > 0.5 * (rows[top].reading_c - now.reading_c):
        return None  # how it began is forgotten, or the cold end has led the way
    end_c = heading_for(rows, min(since_s / 2.5, within_s / 4))
    if not in_air(end_c, air_c, now.around.room_c) or fall_k < 0.6 * (expected_c - end_c):
        return None
    if fall_k < _MIN_FALL_K and abs(end_c - air_c) > _AT_ROOM_K:
        return None
    return None if _condenser_surged(rows, top, fall_k) else expected_c


def back_at_room(
    rows: Sequence[Row], air_c: float, min_fall_k: float, within_s: float
) -> float | None:
    """What the sensor should still read, if it rose a little and now rests at the room again.

    A pipe that is past its peak falls no further than its sink has since.
    """
    now = rows[-1]
    if abs(now.reading_c - air_c) > _AT_ROOM_K:
        return None
    readings_c = [row.reading_c for row in rows]
    top_c = max(readings_c)
    top = readings_c.index(top_c)
    fall_k = top_c - now.reading_c
    if fall_k < min_fall_k or top_c - min(readings_c[: top + 1]) < min_fall_k:
        return None
    resting_c = readings_c[row_before(rows, within_s / 2) :]
    since = [row.around for row in rows[top:]]
    lowered = min(around.load_w for around in since) < rows[top].basis_w
    led_by_sink = since[0].sink_c - min(around.sink_c for around in since) > 0.5 * fall_k
    if max(resting_c) - min(resting_c) > 0.2 * fall_k or lowered or led_by_sink:
        return None
    return None if _condenser_surged(rows, top, fall_k) else top_c


def in_air(reading_c: float, air_c: float, room_c: float) -> bool:
    """Whether a sensor that hangs beside the bench could read this."""
    return room_c - _BELOW_ROOM_K <= reading_c <= air_c + AIR_K


def heading_for(rows: Sequence[Row], spacing_s: float) -> float:
    """Where a first-order curve through three of the last rows ends; infinite if it does not."""
    back = max(len(rows) - 1 - row_before(rows, spacing_s), 1)
    if len(rows) <= 2 * back:
        return math.inf
    first, middle, last = (rows[-1 - n * back].reading_c for n in (2, 1, 0))
    early_k = middle - first
    late_k = last - middle
    if abs(late_k) < _FLAT_K or early_k * late_k < 0:
        return last
    if abs(late_k) > 0.9 * abs(early_k):
        return math.copysign(math.inf, late_k)
    return last + late_k * late_k / (early_k - late_k)


def row_before(rows: Sequence[Row], age_s: float) -> int:
    """The index of the latest row that is at least this old, or else of the first."""
    until_s = rows[-1].around.time_s - age_s
    index = len(rows) - 1
    while index and rows[index].around.time_s > until_s:
        index -= 1
    return index


def _expected_c(rows: Sequence[Row]) -> list[float]:
    """What each row says the sensor should read now, given any fall of the load or the sink."""
    expected = []
    load_w = sink_c = math.inf
    for reading_c, basis_w, around in reversed(rows):
        load_w = min(load_w, around.load_w)
        sink_c = min(sink_c, around.sink_c)
        share = load_w / max(basis_w, load_w) if load_w > 0 else 0.0
        expected.append(min(reading_c, sink_c + (reading_c - around.sink_c) * share))
    return expected[::-1]


def _k_per_s(before: Surroundings, after: Surroundings) -> float:
    return (after.mean_condenser_c - before.mean_condenser_c) / (after.time_s - before.time_s)


def _condenser_surged(rows: Sequence[Row], top: int, fall_k: float) -> bool:
    """Whether the condenser warmed as the fall began, by more than it was doing anyway."""
    start = max(top - 2, 0)
    before = [row.around for row in rows[max(start - 6, 0) : start + 1]]
    means_c = [around.mean_condenser_c for around in before]
    if len(before) < 3 or math.isnan(sum(means_c)):
        return False
    first, *_, last = before
    middle = before[len(before) // 2]
    early = _k_per_s(first, middle)
    late = _k_per_s(middle, last)
    bend = (late - early) / (last.time_s - first.time_s)

    def off_parabola_k(around: Surroundings, slope: float, bend: float) -> float:
        since_s = around.time_s - last.time_s
        trend_k = since_s * (slope + bend * (around.time_s - middle.time_s))
        return around.mean_condenser_c - last.mean_condenser_c - trend_k

    scatter_k = max(abs(off_parabola_k(around, late, bend)) for around in before)
    needed_k = _SURGE_K + 0.005 * fall_k + 2 * scatter_k
    for row in rows[start + 1 :]:
        # During a warm-up the condenser gathers pace by itself.
        if off_parabola_k(row.around, max(late, 0.0), max(bend, 0.0)) > needed_k:
            return True
        if row.reading_c < rows[top].reading_c - 0.6 * fall_k:
            break
    return False
