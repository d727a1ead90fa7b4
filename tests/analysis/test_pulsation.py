import numpy as np
import pytest
from scipy.signal import lfilter

from heatbench.analysis.modes import Mode
from heatbench.analysis.pulsation_watch import Load
from heatbench.app.files import find_column, read_log
from support.pulsing import follow, sensed, spells, stop_overs, warm_up

SECONDS = np.arange(1500.0)


def times(rate_hz):
    return np.arange(0, max(700, 120 / rate_hz), 1 / rate_hz)


@pytest.mark.parametrize("rate_hz", [0.033, 0.5, 100])
@pytest.mark.parametrize(("noise_k", "quantum_k"), [(0.04, 0), (0.2, 0), (0.05, 0.25)])
def test_a_noisy_warm_up_is_conduction(rate_hz, noise_k, quantum_k):
    time_s = times(rate_hz)
    watch, looks = follow(time_s, sensed(warm_up(time_s), noise_k, quantum_k))
    assert spells(looks) == [None, Mode.CONDUCTION]
    assert watch.started_s is None


@pytest.mark.parametrize(
    "upset",
    [
        12 * np.exp(-SECONDS / 200) * np.sin(SECONDS / 100),
        30.0 * (SECONDS % 97 == 0),
        (np.abs(SECONDS - 900) < 60) * sensed(0 * SECONDS, 1.0, seed=1),
        0.4 * np.sin(SECONDS / 40),
        lfilter([0.6], [1, -0.8], sensed(0 * SECONDS, 0.1, seed=2)),
        stop_overs(SECONDS, 600, size_k=70),
    ],
    ids=["overshoot", "glitches", "interference", "room", "filtered", "loose sensor"],
)
def test_other_upsets_are_not_pulsation(upset):
    watch, looks = follow(SECONDS, sensed(warm_up(SECONDS) + upset, 0.02))
    assert set(spells(looks)) <= {None, Mode.CONDUCTION}
    assert watch.started_s is None


@pytest.mark.parametrize(("rate_hz", "held"), [(1, 5), (100, 83)])
def test_noise_that_a_scanner_repeats_is_not_pulsation(rate_hz, held):
    time_s = times(rate_hz)
    values = np.repeat(sensed(warm_up(time_s[::held]), 0.2), held)[: len(time_s)]
    assert set(spells(follow(time_s, values)[1])) <= {None, Mode.CONDUCTION}


@pytest.mark.parametrize(("rate_hz", "period_s"), [(0.033, 130), (1, 50), (1, 250), (5, 30)])
def test_stop_overs_are_intermittent_and_their_start_is_found(rate_hz, period_s):
    time_s = np.arange(0, max(1800, 150 / rate_hz), 1 / rate_hz)
    start_s = time_s[-1] / 3
    true_c = warm_up(time_s, lag_s=200) + stop_overs(time_s, start_s, 5.0, period_s)
    watch, looks = follow(time_s, sensed(true_c, quantum_k=0.1))
    shown = [mode for mode in spells(looks) if mode not in (None, Mode.START_UP)]
    assert shown == [Mode.CONDUCTION, Mode.INTERMITTENT]
    assert watch.started_s == pytest.approx(start_s, abs=0.2 * period_s + 1 / rate_hz)


@pytest.mark.parametrize(("rate_hz", "hertz"), [(2, 0.15), (100, 1.5)])
def test_quick_even_swings_are_full_activation(rate_hz, hertz):
    time_s = times(rate_hz)
    _, looks = follow(time_s, sensed(60 + 0.6 * np.sin(2 * np.pi * hertz * time_s)))
    assert spells(looks) == [None, Mode.FULL_ACTIVATION]


def test_even_swings_that_begin_late_are_never_intermittent():
    time_s = np.arange(0, 900, 0.5)
    _, looks = follow(time_s, sensed(60 + 0.6 * np.sin(time_s) * (time_s > 400)))
    shown = [mode for mode in spells(looks) if mode is not Mode.START_UP]
    assert shown == [None, Mode.CONDUCTION, Mode.FULL_ACTIVATION]


def test_a_flicker_of_one_count_at_a_high_rate_is_not_pulsation():
    time_s = times(100)
    smoothed = lfilter([0.6], [1, -0.8], sensed(0 * time_s, 0.1))
    assert follow(time_s, sensed(warm_up(time_s) + smoothed, 0.0, 1.0))[0].started_s is None


def test_the_climb_after_a_higher_load_is_no_stop_over():
    time_s = np.arange(0, 400, 0.5)
    _, looks = follow(time_s, sensed(warm_up(time_s, 60, 12) + 0.7 * np.sin(time_s)))
    assert spells(looks) == [None, Mode.FULL_ACTIVATION]


def test_one_channel_of_five_is_start_up():
    true_c = np.tile(warm_up(SECONDS), (5, 1))
    true_c[2] += stop_overs(SECONDS, 600)
    assert follow(SECONDS, sensed(true_c))[0].verdict.mode is Mode.START_UP


@pytest.mark.parametrize(
    "values",
    [
        sensed(warm_up(SECONDS), 0.3, 1.0),
        np.full(1500, 50.0),
        np.full(1500, np.nan),
        sensed(50 + 0.18 * np.sin(SECONDS / 3), 0.01),
    ],
    ids=["whole degrees", "frozen", "missing", "tiny swings"],
)
def test_it_says_nothing_where_it_cannot_tell(values):
    assert spells(follow(SECONDS, values)[1]) == [None]


def test_a_cycling_heater_is_not_pulsation():
    values = sensed(50 + stop_overs(SECONDS, 0))
    watch, looks = follow(SECONDS, values, lambda now_s: Load(30.0, 40.0, 20.0))
    assert spells(looks) == [None]
    assert watch.started_s is None


@pytest.mark.parametrize(
    ("later", "mode"),
    [(Load(30.0, 120.0, 0.0), Mode.FULL_ACTIVATION), (Load(60.0, 40.0, 0.0), Mode.CONDUCTION)],
)
def test_the_resistance_tells_a_calm_circulation_from_a_stop(later, mode):
    time_s = np.arange(2400.0)
    values = sensed(50 + stop_overs(time_s, 0) * (time_s < 1000))
    watch, _ = follow(
        time_s, values, lambda now_s: Load(30.0, 40.0, 0.0) if now_s < 1000 else later
    )
    assert watch.verdict.mode is mode
    assert follow(time_s, values)[0].verdict.mode is None


def test_swings_at_the_threshold_do_not_flicker():
    time_s = np.arange(0, 2000, 0.5)
    size_k = 0.27 + 0.04 * np.sin(time_s / 25)
    _, looks = follow(time_s, sensed(50 + size_k * np.sin(time_s / 2), 0.02))
    assert len(spells(looks)) <= 3


def test_in_a_real_log_it_starts_when_the_condenser_first_warms(samples):
    """The condenser's thermocouples are a witness that the method does not use."""
    log = read_log(samples / "logs" / "php-water-temperatures.csv")
    run = np.split(np.arange(len(log.time_s)), np.flatnonzero(np.diff(log.time_s) > 600) + 1)
    rows = [each for each in run if len(each) > 500][3]
    values = np.array([find_column(log.columns, f"TC-{n}").values[rows] for n in range(1, 10)])
    warmed_s = log.time_s[rows][np.argmax(values[5] > values[5, 0] + 2)]
    assert follow(log.time_s[rows], values[:5])[0].started_s == pytest.approx(warmed_s, abs=30)
