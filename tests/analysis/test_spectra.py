"""Monroe's eq. 2-10 on signals whose amplitude, frequency, lag and gain are known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from heatbench.analysis import spectra
from heatbench.analysis.arrays import Series
from heatbench.analysis.oscillation import Method, measure_swings
from heatbench.analysis.spectra import Spectrum

RATE_HZ = 300.0
BIN_HZ = RATE_HZ / 2048
TIME_S = np.arange(26 * 2048) / RATE_HZ


def tone(hertz, amplitude=1.0, time_s=TIME_S):
    return amplitude * np.cos(2 * np.pi * hertz * time_s + 0.3)


def irregular(time_s, top_hz=3.0):
    rng = np.random.default_rng(1)
    hertz, phases = rng.uniform(0.05, top_hz, 120), rng.uniform(0, 2 * np.pi, 120)
    return np.cos(2 * np.pi * np.outer(time_s, hertz) + phases).sum(axis=1) / 8


def noise(count, seed=0):
    return 0.03 * np.random.default_rng(seed).standard_normal(count)


def test_a_spectrum_gives_each_tones_peak_amplitude():
    signal = 60 + tone(10 * BIN_HZ, 1.5) + tone(27 * BIN_HZ, 0.4)
    hertz, kelvin = spectra.amplitude_spectrum(signal, RATE_HZ)
    assert hertz[1] == pytest.approx(0.146, abs=0.001)
    assert kelvin[[10, 27]] == pytest.approx([1.5, 0.4], rel=1e-3)
    assert np.delete(kelvin, [10, 27]).max() < 1e-3


@pytest.mark.parametrize("samples", [64, 65])
def test_a_spectrum_is_the_papers_sum_written_out(samples):
    half = np.random.default_rng(2).standard_normal((samples + 1) // 2)
    x = np.concatenate([half, half[::-1][samples % 2 :]])  # symmetric, so that it has no trend
    n = np.arange(samples)
    expected = [
        abs(np.sum((x - x.mean()) * np.exp(-2j * np.pi * m * n / samples)))
        * (1 if m in (0, (samples + 1) // 2) else 2)
        / samples
        for m in range(samples // 2 + 1)
    ]
    assert spectra.amplitude_spectrum(x, 1.0, samples).values == pytest.approx(expected, abs=1e-12)


def test_amplitudes_are_averaged_not_powers():
    signal = tone(10 * BIN_HZ) * np.where(np.arange(len(TIME_S)) < 13 * 2048, 1.0, 3.0)
    assert spectra.amplitude_spectrum(signal, RATE_HZ).values[10] == pytest.approx(2.0, rel=1e-3)


def test_segments_with_a_gap_are_left_out():
    signal = 60 + tone(10 * BIN_HZ)
    signal[5000:5600] = np.nan
    assert spectra.amplitude_spectrum(signal, RATE_HZ).values[10] == pytest.approx(1, rel=1e-3)
    signal[::2000] = np.nan
    assert spectra.amplitude_spectrum(signal, RATE_HZ) is None


def test_subtraction_stops_at_zero():
    hertz = np.arange(3.0)
    fluid, wall = (Spectrum(hertz, np.array(each)) for each in ([1, 3, 0.5], [2, 1, 0.5]))
    assert spectra.subtract(fluid, wall).values.tolist() == [0, 2, 0]


def test_mean_frequency_weighs_by_the_square():
    spectrum = Spectrum(np.array([0.0, 1.0, 4.0]), np.array([0.0, 2.0, 1.0]))
    assert spectra.mean_frequency(spectrum) == pytest.approx((4 * 1 + 1 * 4) / 5)


def test_spatial_mean_is_by_trapezoids():
    assert spectra.spatial_mean([0.0, 0.01, 0.04], [2.5, 2.1, 0.5]) == pytest.approx(1.55)
    assert spectra.spatial_mean([0.02], [1.7]) == 1.7


def test_cross_correlation_is_the_papers_sum_written_out():
    x, y = np.random.default_rng(3).standard_normal((2, 50))
    expected = [x[: 50 - d] @ y[d:] / math.sqrt((x @ x) * (y @ y)) for d in range(8)]
    assert spectra.cross_correlation(x, y, 7) == pytest.approx(expected)


@pytest.mark.parametrize(("rate_hz", "lag_s"), [(90, 1.234), (10, 1.75), (90, 0.0)])
def test_the_lag_of_a_delayed_copy_during_a_warm_up(rate_hz, lag_s):
    time_s = np.arange(0, 180, 1 / rate_hz)
    warming = 30 * np.exp(-time_s / 200)
    fluid, wall = irregular(time_s, 1.0) - warming, 0.3 * irregular(time_s - lag_s, 1.0) - warming
    found = spectra.delay(fluid, wall + noise(len(wall)), rate_hz, 5.0)
    assert found.seconds == pytest.approx(lag_s, abs=0.02)
    assert found.correlation > 0.95


def test_unrelated_signals_have_no_lag_and_no_gain():
    x, y = lfilter([1], [1, -0.98], np.random.default_rng(4).standard_normal((2, 16000)))
    assert spectra.delay(x, y, 90.0, 5.0) is None
    assert np.isnan(spectra.gain_db(x, y, 90.0, 615).values).mean() > 0.98


def test_the_gain_of_a_first_order_wall_behind_a_delay():
    keep = math.exp(-1 / (RATE_HZ * 0.3))
    fluid = np.random.default_rng(5).standard_normal(len(TIME_S))
    wall = np.roll(lfilter([1 - keep], [1, -keep], fluid), 450)
    hertz, gain = spectra.gain_db(fluid, wall, RATE_HZ, lag_s=1.5).up_to(5)
    expected = -10 * np.log10(1 + (2 * np.pi * hertz * 0.3) ** 2)
    assert gain[2:] == pytest.approx(expected[2:], abs=0.7)


@pytest.mark.parametrize("rate_hz", [10, 90, 300])
def test_a_pair_gives_frequency_lag_and_gain(rate_hz):
    time_s = np.arange(0, 180, 1 / rate_hz)
    fluid = 60 + tone(0.4, 2.0, time_s) + noise(len(time_s))
    wall = 59 + tone(0.4, 0.2, time_s - 1.3) + noise(len(time_s), 1)
    found = measure_swings(Series(time_s, fluid), Series(time_s, wall), Method(segment_s=20))
    assert found.frequency_hz == pytest.approx(0.4, rel=0.02)
    assert found.lag.seconds == pytest.approx(1.3, abs=0.02)
    assert found.gain_at_frequency_db == pytest.approx(-20, abs=0.3)
    assert found.difference.values.max() == pytest.approx(1.8, rel=0.01)
    assert found.fluid_rms_k == pytest.approx(math.sqrt(2), rel=0.01)


def test_what_the_wall_shares_does_not_count_towards_the_frequency():
    shared = tone(2 * BIN_HZ, 3.0)
    pair = Series(TIME_S, shared + tone(2.5)), Series(TIME_S, shared)
    assert measure_swings(*pair, Method()).frequency_hz == pytest.approx(2.5, rel=0.02)


@pytest.mark.parametrize("quantum_k", [1e-9, 0.25])
@pytest.mark.parametrize("length_s", [10, 180])
def test_a_warm_up_has_no_frequency(quantum_k, length_s):
    time_s = np.arange(0, length_s, 1 / 90)
    true_c = 60 - 30 * np.exp(-time_s / 80)
    fluid, wall = (
        Series(time_s, np.round((true_c + noise(len(time_s), n)) / quantum_k) * quantum_k)
        for n in range(2)
    )
    found = measure_swings(fluid, wall, Method())
    assert math.isnan(found.frequency_hz)
    assert found.lag is None


def test_a_pair_with_a_dead_sensor_keeps_the_others_spectrum_only():
    dead = Series(TIME_S, np.full(len(TIME_S), np.nan))
    found = measure_swings(Series(TIME_S, tone(2.0)), dead, Method())
    assert found.fluid.values.max() > 0.6
    assert found.wall is None
    assert math.isnan(found.frequency_hz)
    assert measure_swings(dead, dead, Method()).fluid is None
