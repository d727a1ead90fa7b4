from types import SimpleNamespace

import numpy as np
import pytest

from heatbench.drivers.timing import TimeBase


@pytest.mark.parametrize("error", [-100e-6, 0.0, 100e-6])
def test_a_drifting_crystal_is_followed_for_a_day(error):
    """Left alone, it would be 8.6 s off by the end."""
    now_s, rng = 5000.0, np.random.default_rng(0)
    base, taken, placed = TimeBase(SimpleNamespace(now=lambda: now_s)), 0, []
    for asked_s in 5000.0 + np.cumsum(rng.uniform(5, 15, 8640)):
        now_s = asked_s + rng.exponential(0.01)
        first, taken = taken, int((asked_s - 5000.0) * (1 + error) * 10) + 1
        placed.append(base.place(np.arange(first, taken) / 10, asked_s, 0.1, 5000.003))
        assert placed[-1][-1] <= now_s
    time_s = np.concatenate(placed)
    true_s = 5000.0 + np.arange(taken) / 10 / (1 + error)
    assert np.abs(time_s - true_s).max() < (0.21 if error else 0.004)
    assert np.abs(np.diff(time_s) / 0.1 - 1).max() < 0.02


def test_time_never_runs_back_when_the_instrument_starts_again():
    now_s = 10.0
    base = TimeBase(SimpleNamespace(now=lambda: now_s))
    before = base.place(np.arange(101) / 10, now_s, 0.1, 0.0)
    base.restart()
    now_s = 10.2
    after = base.place(np.arange(5) / 10, now_s, 0.1, 10.1)
    assert (np.diff([*before, *after]) > 0).all()
    assert after[-1] <= now_s
