import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from heatbench.app.engine.ring import Ring


@given(st.lists(st.integers(0, 25), max_size=12), st.integers(0, 200), st.integers(0, 200))
def test_a_ring_is_the_end_of_a_plain_list(sizes, after, until):
    ring, rows = Ring(10, (1,)), []
    for size in sizes:
        new = np.arange(len(rows), len(rows) + size, dtype=float)
        ring.append(new, -new[:, None])
        rows += new.tolist()
    time_s, values = ring.between(after, until)
    assert (
        time_s.tolist() == (-values[:, 0]).tolist() == [t for t in rows[-10:] if after < t <= until]
    )
    since = ring.since(after)
    assert (since is None) == (after < len(rows) - 10)
    assert since is None or since[0].tolist() == rows[after:]


def test_a_resumed_ring_numbers_on_and_holds_nothing_older():
    ring = Ring(10, (1,))
    ring.follow_on(1003, 50.0)
    ring.append(np.array([60.0]), np.array([[7.0]]))
    assert ring.since(1002) is None
    assert ring.since(1003)[1].tolist() == ring.between(0, 100)[1].tolist() == [[7.0]]
