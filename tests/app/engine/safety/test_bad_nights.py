"""The safety rules over random sequences. benchmarks/bench_nights.py runs 10,000 of them."""

import pytest

from support.bad_nights import live_through

# Two faults that meet in a way that the first forty nights lack.
RARE = (765, 1247, 1258, 1674, 5435, 8942, 9240, 9386, 9907)


@pytest.mark.parametrize("seed", [*range(40), *RARE])
def test_the_rules_hold_whatever_happens(tmp_path, seed):
    live_through(tmp_path, seed)
