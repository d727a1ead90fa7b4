import math

import numpy as np
import pytest

from heatbench.analysis.loop import ReversalDetector, StartUpDetector, resultant, two_phase_end

TIME_S = np.arange(0.0, 2400.0, 2.0)


@pytest.mark.parametrize(
    ("along_c", "expected"),
    [
        ([58, 57.6, 57.2, 46, 40], (2, 3)),
        ([58, 40, 38, 37, 37], (0, 1)),
        ([70, 69.8, 69.5, 69.3, 69], (4, None)),
        ([58, 57.6, math.nan, 46, 40], (1, 3)),
        ([35.5, 35.2, 35, 35, 35], None),
        ([math.nan, 58], None),
    ],
)
def test_where_condensation_ends(along_c, expected):
    assert two_phase_end(along_c, 35.0, 2.0) == expected


def test_the_resultant_acceleration():
    assert resultant(0, 1, 0) == (1, 0)
    assert resultant(1, -1, 0) == pytest.approx((math.sqrt(2), 45))
    assert resultant(3, 12, 4) == pytest.approx((13, math.degrees(math.asin(5 / 13))))


def reversals(inlet_c, outlet_c):
    detector = ReversalDetector(2.0)
    noisy_c = inlet_c + np.random.default_rng(0).normal(0, 0.1, len(TIME_S))
    for row in zip(TIME_S, noisy_c, outlet_c + 0 * TIME_S, strict=True):
        detector.update(*row)
    return detector


@pytest.mark.parametrize("period_s", [150, 175, 350])
def test_the_period_of_reversals_outlasts_a_dropout(period_s):
    inlet_c = 38 + 15 * np.maximum(np.sin(2 * np.pi * TIME_S / period_s), 0)
    inlet_c[(TIME_S > 1390) & (TIME_S < 1600)] = np.nan
    detector = reversals(inlet_c, 40)
    assert detector.period_s(0, 2400) == pytest.approx(period_s, abs=2)
    assert detector.period_s(0, 2400 + 3 * period_s) is None


@pytest.mark.parametrize(
    ("inlet_c", "outlet_c"),
    [
        (38 + TIME_S / 80, 40 + TIME_S / 80),  # both warm up
        (60 - TIME_S / 200, np.maximum(62 - TIME_S / 10, 36)),  # the condenser floods first
        (50 + 5 * np.sin(TIME_S / 25), 52 + 5 * np.sin(TIME_S / 25)),  # the sink swings
    ],
)
def test_what_is_not_a_reversal(inlet_c, outlet_c):
    assert reversals(inlet_c, outlet_c).onsets_s(0, 2400) == []


def test_start_up_is_when_the_vapour_line_follows():
    detector, found = StartUpDetector(), []
    for time_s in range(400):
        evaporator_c = 25 + 0.3 * max(time_s - 100, 0)
        vapour_c = min(25 + 3 * max(time_s - 160, 0), evaporator_c)
        found.append(detector.update(time_s, 600 * (time_s > 100), evaporator_c, vapour_c))
    [start_up] = filter(None, found)
    assert (start_up.delay_s, start_up.superheat_k) == pytest.approx((62, 18))
    detector.update(900, 0, 40, 39)
    assert detector.running is False


def test_a_record_that_begins_under_load_has_no_start_up():
    detector = StartUpDetector()
    assert not any(detector.update(n, 400, 90 + n, 70 + n) for n in range(30))
    assert detector.running
