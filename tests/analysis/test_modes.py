import csv

import numpy as np
import pytest

from heatbench.analysis.flux import Flux, wall_flux
from heatbench.analysis.modes import (
    Activity,
    Mode,
    SteadyLabel,
    Thresholds,
    classify,
    confidence,
    mean_activity,
    measure_activity,
    region,
)
from support.walls import AMBIENT_C, WALL, front, idle

TIME_S = np.arange(1080) / 18
SINE = 2000 * np.sin(2 * np.pi * 0.7 * TIME_S)
PAUSING = SINE * (np.abs(TIME_S % 15 - 8) > 3)  # four rests of 6 s
STILL = np.zeros(1080)


def activity_of(*tubes, loss=200.0, **thresholds):
    w_per_m2 = np.repeat(np.array(tubes, np.float32)[:, :, None] + loss, 10, axis=2)
    flux = Flux(TIME_S, w_per_m2, 0.05, 40.0, np.zeros(len(tubes)))
    return measure_activity(flux, Thresholds(**thresholds))


def evidence(cv_percent, swing=150.0):
    return Activity(np.full(13, float(cv_percent)), np.full(13, swing), np.zeros(13, int), 0, 0)


def test_a_sine_has_its_closed_form_figures():
    activity = activity_of(SINE, loss=0)
    assert activity.cv_mean_percent == pytest.approx(48.3, abs=0.1)
    assert activity.q80_w_per_m2 == pytest.approx(2000 * np.sin(0.4 * np.pi), rel=0.005)
    assert activity.swing_w_per_m2 == pytest.approx([2000 / 2**0.5], rel=0.06)


def test_the_spread_is_the_population_deviation():
    assert activity_of(SINE, STILL + 5, loss=0).cv_std_percent == pytest.approx(48.3 / 2, abs=0.1)


def test_noise_has_the_cv_of_full_activation_but_is_conduction():
    activity = activity_of(*np.random.default_rng(0).normal(0, 40, (13, 1080)), loss=0)
    assert activity.cv_mean_percent == pytest.approx(75.5, abs=1)
    assert region(activity.cv_mean_percent, activity.cv_std_percent) is Mode.FULL_ACTIVATION
    assert classify(activity) is Mode.CONDUCTION


@pytest.mark.parametrize("method", ["adaptive", "pagliarini"])
@pytest.mark.parametrize(("noise_k", "mean_c"), [(0.04, 22), (0.2, 22), (0.1, 60)])
def test_an_idle_pipe_is_conduction(noise_k, mean_c, method):
    time_s, wall_c = idle(noise_k, tubes=3, mean_c=mean_c, seconds=30)
    flux = wall_flux(time_s, wall_c, WALL, AMBIENT_C, method=method)
    assert classify(measure_activity(flux)) is Mode.CONDUCTION


def test_a_wall_that_warms_up_is_conduction():
    time_s, wall_c = idle(tubes=3)
    wall_c += 15 * (1 - np.exp(-time_s / 40))[:, None]  # 1200 W/m² at first
    assert classify(measure_activity(wall_flux(time_s, wall_c, WALL, AMBIENT_C))) is Mode.CONDUCTION


@pytest.mark.parametrize(
    ("tubes", "mode"),
    [
        ([STILL] * 13, Mode.CONDUCTION),
        ([PAUSING] + [STILL] * 12, Mode.START_UP),
        ([SINE] * 7 + [STILL] * 6, Mode.START_UP),
        ([PAUSING] * 8 + [STILL] * 5, Mode.INTERMITTENT),
        ([PAUSING] * 13, Mode.INTERMITTENT),
        ([SINE] * 13, Mode.FULL_ACTIVATION),
        ([SINE + 6000] * 13, Mode.FULL_ACTIVATION),
    ],
)
def test_the_papers_descriptions_get_their_modes(tubes, mode):
    assert classify(activity_of(*tubes)) is mode


def test_stop_overs_are_counted_for_each_tube():
    activity = activity_of(SINE, PAUSING, STILL, SINE * (TIME_S < 30), SINE * (TIME_S > 30))
    assert activity.stop_overs.tolist() == [0, 4, 0, 1, 0]
    assert mean_activity([activity, activity]).stop_overs.tolist() == [0, 8, 0, 2, 0]
    assert activity_of(PAUSING, stop_over_s=8).stop_overs.tolist() == [0]
    assert activity_of(PAUSING, stop_over_s=100).stop_overs.tolist() == [0]


def test_the_lulls_of_an_irregular_swing_are_not_stop_overs():
    rng = np.random.default_rng(0)
    phases = 2 * np.pi * (rng.uniform(0.5, 1.2, (13, 40, 1)) * TIME_S + rng.random((13, 40, 1)))
    activity = activity_of(*400 * np.sin(phases).sum(axis=1))
    assert (activity.stop_overs.sum(), classify(activity)) == (0, Mode.FULL_ACTIVATION)


def test_stop_overs_are_seen_through_a_noisy_wall():
    known = front(0.8, 2000, 0.012, seconds=35)  # at rest from 8 s and from 25 s
    flux = wall_flux(known.time_s, known.seen(), WALL, AMBIENT_C)
    assert measure_activity(flux).stop_overs.tolist() == [2]


def test_the_regions_agree_with_the_authors(samples):
    with (samples.parent / "papers" / "pagliarini-2021-modes.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    found = [region(float(r["cv_mean_percent"]), float(r["cv_std_percent"])) for r in rows]
    assert sum(mode == row["mode"] for mode, row in zip(found, rows, strict=True)) >= 56


def test_confidence_falls_at_a_border():
    assert confidence(evidence(85, 190), Mode.FULL_ACTIVATION) == 1
    assert 0.3 < confidence(evidence(104, 190), Mode.FULL_ACTIVATION) < 0.7
    assert confidence(evidence(150, 190), Mode.FULL_ACTIVATION) == 0


def test_the_label_does_not_flicker_at_a_border():
    windows = [evidence(104.5 + n % 2) for n in range(60)]
    assert len({classify(each) for each in windows}) == 2
    label = SteadyLabel(Thresholds())
    assert {label.follow(n, each) for n, each in enumerate(windows)} == {Mode.FULL_ACTIVATION}


def test_the_label_follows_a_lasting_change_after_five_seconds():
    label = SteadyLabel(Thresholds())
    seen = [label.follow(n, evidence(cv)) for n, cv in enumerate([85, 150, 85] + [150] * 6)]
    assert seen == [Mode.FULL_ACTIVATION] * 8 + [Mode.INTERMITTENT]


def test_a_tube_at_the_gate_does_not_flicker_and_an_idle_pipe_is_let_go():
    label = SteadyLabel(Thresholds())
    assert len({label.follow(n, evidence(85, 101 - 2 * (n % 2))) for n in range(30)}) == 1
    assert label.follow(30, evidence(85, 5)) is Mode.CONDUCTION
