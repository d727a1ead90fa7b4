import numpy as np
import pytest

from heatbench.app.errors import InputError
from heatbench.app.rig.formula import Formula
from heatbench.app.rig.loading import Source, stored_calibrations
from support.calibrations import RIG, loaded, write_rig

CURVE = """\
format = 1
made = 2026-03-31
[curves.hot]
unit = "°C"
input = "ai0"
polynomial = [-0.5, 1.01]
uncertainty = 0.05
"""
ZERO = """\
made = 2026-04-01T08:00:00+02:00
[zeros.hot]
raw = 20
temperature_c = 20
uncertainty = 0.01
"""
SURFACE = """\
made = 2026-03-31
[surfaces.flow]
unit = "kg/s"
signal = "meter"
temperature = "rtd"
coefficients = [1, 2, 3, -4, 5, 6]
uncertainty_percent = 1.5
"""


def test_a_curve_replaces_polynomial_and_uncertainty(tmp_path):
    channels = loaded(write_rig(tmp_path, a=CURVE)).channels
    assert (channels["hot"].calibration, channels["hot"].uncertainty) == ([-0.5, 1.01], 0.05)
    assert channels["cold"].calibration == [0, 25]


def test_a_zero_shifts_the_curve_before_it_once_and_keeps_its_uncertainty(tmp_path):
    for zeros in ({"b": ZERO}, {"b": ZERO.replace("raw = 20", "raw = 21"), "c": ZERO}):
        hot = loaded(write_rig(tmp_path, a=CURVE, **zeros)).channels["hot"]
        assert hot.calibration == pytest.approx([-0.2, 1.01])
        assert hot.uncertainty == 0.05


def test_a_poor_zero_raises_the_uncertainty(tmp_path):
    rig = loaded(write_rig(tmp_path, a=CURVE, b=ZERO.replace("0.01", "0.3")))
    assert rig.channels["hot"].uncertainty == 0.3


def test_a_later_curve_replaces_a_zero(tmp_path):
    assert loaded(write_rig(tmp_path, a=ZERO, b=CURVE)).channels["hot"].calibration == [-0.5, 1.01]


def test_a_surface_becomes_the_formula_whatever_the_channels_are_called(tmp_path):
    rig = RIG.replace("\nmeter =", '\n"meter\'s V" =').replace("* meter", '* \\"meter\'s V\\"')
    flow = loaded(write_rig(tmp_path, rig, a=SURFACE.replace('"meter"', '"meter\'s V"'))).derived
    found = Formula(flow["flow"].formula)({"meter's V": np.array(2.0), "rtd": np.array(10.0)})
    assert found == 1 + 2 * 2 + 3 * 10 - 4 * 4 + 5 * 20 + 6 * 100
    assert flow["flow"].uncertainty_percent == 1.5


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (CURVE.replace("format = 1", "format = 2"), "line 1, format: .* newer heatbench"),
        (CURVE.replace("2026-03-31", '"March"'), "line 2, made: expected a date"),
        (CURVE.replace(".hot", ".hott"), 'line 3, .*Did you mean "hot"'),
        (CURVE.replace("°C", "K"), "line 4, .* in K, and the rig's channel in °C"),
        (CURVE.replace("ai0", "ai3"), 'line 5, .*made on input "ai3"'),
        (CURVE.replace("1.01", "0"), "line 6, .*one value"),
        (CURVE.replace("1.01", "1.5, -0.006"), "line 6, .*limit of 105 °C, which would never trip"),
        (CURVE.replace("uncertainty", "uncertanty"), 'line 7, .*Did you mean "uncertainty"'),
        (ZERO.replace(".hot", ".cold"), "line 2, .*made for another curve"),
        (ZERO.replace(".hot", ".meter"), "line 2, .*channel in V"),
        (SURFACE.replace('"rtd"', '"power"'), 'line 5, .*no measured channel "power"'),
        ("made = 2026-03-31", "calibrates nothing"),
    ],
)
def test_a_calibration_that_does_not_fit_names_its_own_line(tmp_path, text, fault):
    with pytest.raises(InputError, match=rf"a\.toml.*{fault}"):
        loaded(write_rig(tmp_path, a=text))


def test_a_simulated_calibration_corrects_only_simulated_readings(tmp_path):
    text = "simulated = true\n" + ZERO
    path = write_rig(tmp_path, a=CURVE, b=text)
    source, rig = Source.read(path), loaded(path)
    stored = stored_calibrations(source, rig, simulated=True)
    assert [(each["kind"], each["toml"]) for each in stored] == [("bath", CURVE), ("zero", text)]
    with pytest.raises(InputError, match=r"line 1, calibrations\[2\].*made in a simulation"):
        stored_calibrations(source, rig, simulated=False)
