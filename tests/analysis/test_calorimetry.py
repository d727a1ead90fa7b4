"""Against Fleming's Tables 3 and 4, the equations as printed, and Monte Carlo."""

import math

import numpy as np
import pytest

from heatbench.analysis import calorimetry
from heatbench.analysis.calorimetry import budget, measured, value_and_uncertainty
from heatbench.analysis.chamber_loss import chamber_loss_w, convection_h, loss_w_per_m, nusselt

D_M, L_M = 0.02286, 0.2032


def inputs(rise_k=26.0, superheat_k=29.0):
    """Values and uncertainties: by default near the second row of Table 4."""
    return {
        "flow": (0.0077, 0.04 * 0.0077),
        "cp": (2250.0, 0.005 * 2250),
        "inlet": (39.6, 0.12),
        "outlet": (39.6 + rise_k, 0.11),
        "evaporator": (78.0 + superheat_k, 0.33),
        "vapour": (78.0, 0.33),
        "diameter": (D_M, 2.54e-5),
        "length": (L_M, 2.54e-5),
    }


def worked_out(given):
    x = {name: measured(name, *pair) for name, pair in given.items()}
    heat = calorimetry.heat_out(x["flow"], x["cp"], x["inlet"], x["outlet"])
    h = calorimetry.evaporator_h(heat, x["diameter"], x["length"], x["evaporator"], x["vapour"])
    plate = calorimetry.cold_plate_c(x["inlet"], x["outlet"])
    return heat, h, calorimetry.loop_resistance(x["evaporator"], plate, heat)


@pytest.mark.parametrize(
    ("evaporator_c", "plate_c", "heat_w", "error_w", "k_per_w", "error_k_per_w"),
    [
        (115, 52.4, 442, 19, 0.142, 0.0060),
        (107, 52.6, 447, 19, 0.122, 0.0052),
        (103, 53.5, 470, 20, 0.106, 0.0045),
        (103, 53.4, 467, 19, 0.106, 0.0045),
    ],
)
def test_table_4(evaporator_c, plate_c, heat_w, error_w, k_per_w, error_k_per_w):
    found = calorimetry.loop_resistance(
        measured("Te", evaporator_c, 0.33),
        measured("Tcp", plate_c, 0.12),
        measured("Q", heat_w, error_w),
    )
    value, error = value_and_uncertainty(found)
    assert value == pytest.approx(k_per_w, abs=0.001)
    assert error == pytest.approx(error_k_per_w, abs=0.00015)  # the table rounds Q's to 1 W


def test_equations_1_to_6_as_printed():
    heat, h, resistance = map(value_and_uncertainty, worked_out(inputs()))
    q = 0.0077 * 2250 * 26
    dq = math.hypot(0.04 * q, 0.005 * q, 0.0077 * 2250 * 0.11, 0.0077 * 2250 * 0.12)
    assert heat == pytest.approx((q, dq))
    mean_h = q / (math.pi * D_M * L_M * 29)
    shares = (dq / q, 2.54e-5 / D_M, 2.54e-5 / L_M, 0.33 / 29, 0.33 / 29)
    assert h == pytest.approx((mean_h, mean_h * math.hypot(*shares)))
    # Eq. 6 takes Q_out and T_cp as independent, though the same two sensors give both.
    dr = math.hypot(54.4 / q**2 * dq, 0.33 / q, 0.12 / q)
    assert resistance == pytest.approx((54.4 / q, dr), rel=0.002)


@pytest.mark.parametrize(("rise_k", "superheat_k"), [(26, 29), (4.5, 3.5)])
def test_uncertainties_agree_with_monte_carlo(rise_k, superheat_k):
    given, rng = inputs(rise_k, superheat_k), np.random.default_rng(0)
    x = {name: rng.normal(value, error / 1.96, 100_000) for name, (value, error) in given.items()}
    heat = x["flow"] * x["cp"] * (x["outlet"] - x["inlet"])
    h = heat / (np.pi * x["diameter"] * x["length"] * (x["evaporator"] - x["vapour"]))
    resistance = (x["evaporator"] - (x["inlet"] + x["outlet"]) / 2) / heat
    for found, drawn in zip(worked_out(given), (heat, h, resistance), strict=True):
        low, high = np.percentile(drawn, [2.5, 97.5])
        assert value_and_uncertainty(found)[1] == pytest.approx((high - low) / 2, rel=0.05)


def test_the_budget_names_what_dominates():
    heat, _, _ = worked_out(inputs())
    shares = budget(heat)
    assert list(shares) == ["flow", "cp", "inlet", "outlet"]
    assert shares["flow"] == pytest.approx(0.04**2 / (0.04**2 + 0.005**2 + 0.0265 / 26**2))
    _, h, _ = worked_out(inputs(superheat_k=2))
    assert next(iter(budget(h))) in ("evaporator", "vapour")
    assert budget(measured("exact", 3.0, 0.0)) == {}


def test_nothing_is_divided_by_what_may_be_zero():
    _, h, resistance = worked_out(inputs(rise_k=0.1, superheat_k=0.2))
    assert math.isnan(h)
    assert math.isnan(resistance)


def test_the_bare_chamber_loses_6_2_watts():
    assert loss_w_per_m(0.06033, 0.3, 59.3, 26.4) == pytest.approx(48.1, rel=0.01)
    assert chamber_loss_w(0.06033, 0.1143, 0.3, 59.3, 26.4) == pytest.approx(6.2, abs=0.05)


def test_convection_and_radiation_in_their_limits():
    assert nusselt(0, 0.7) == pytest.approx(0.36)
    assert nusselt(1e6, 1e12) == pytest.approx((0.60 + 3.87) ** 2)
    assert convection_h(0.1, 26.85, 26.85) == pytest.approx(0.36 * 0.0263 / 0.1, rel=0.01)
    radiated = loss_w_per_m(0.1, 1, 126.85, 26.85) - loss_w_per_m(0.1, 0, 126.85, 26.85)
    assert radiated == pytest.approx(math.pi * 0.1 * 5.67e-8 * (400**4 - 300**4), rel=1e-3)
    assert loss_w_per_m(0.1, 0.3, 10, 30) == pytest.approx(-loss_w_per_m(0.1, 0.3, 30, 10))
