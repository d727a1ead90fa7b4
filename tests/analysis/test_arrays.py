import math

import numpy as np
import pytest

from heatbench.analysis.arrays import Series, mean_of_present


def series(*values):
    return Series(np.arange(len(values), dtype=float), np.array(values, float))


def test_a_mean_leaves_out_missing_readings():
    assert series(1, math.nan, 5, math.inf).mean() == 3


@pytest.mark.parametrize("values", [(), (math.nan, math.nan)])
def test_the_mean_of_nothing_is_nan(values):
    assert math.isnan(series(*values).mean())


def test_each_channel_is_averaged_over_its_own_readings():
    values = np.array([[1, math.nan, math.nan], [3, 8, math.nan]])
    np.testing.assert_array_equal(mean_of_present(values), [2, 8, math.nan])
    np.testing.assert_array_equal(mean_of_present(values, axis=1), [1, 5.5])
