import numpy as np
import pytest

from heatbench.app.rig.formula import Formula

CHANNELS = {"a": np.array([3.0, 0.0, np.nan]), "T 1": np.array([4.0, 4.0, 4.0])}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(a**2 + 'T 1'**2)", [5, 4, np.nan]),
        ("mean(a, 'T 1', 2) - -1", [4, 3, np.nan]),
        ("max(a, 1)", [3, 1, np.nan]),
        ("6 / a", [2, np.nan, np.nan]),
        ("a * 9**9**9", [np.nan] * 3),
    ],
)
def test_arithmetic_with_no_answer_is_a_gap(text, expected):
    np.testing.assert_array_equal(Formula(text)(CHANNELS), expected)


@pytest.mark.parametrize(
    "text",
    ["open('x')", "a.real", "a[0]", "(lambda: a)()", "a if a else 1", "a +", "3", "-" * 5000 + "a"],
)
def test_anything_but_arithmetic_on_channels_is_refused(text):
    with pytest.raises(ValueError, match=r"formula|function"):
        Formula(text)
