import numpy as np
import pytest
from scipy.signal import lfilter

from heatbench.analysis.flux import wall_flux
from support.walls import AMBIENT_C, WALL, Z_M, front, idle, wave

SWING = wave(1.1, 3000, seconds=30)


def flux_of(time_s, wall_c, **options):
    return wall_flux(time_s, wall_c, WALL, AMBIENT_C, **options)


def errors(known, flux):
    """Relative rms in per cent, and the worst frame's rms in W/m², away from the ends."""
    true = known.w_per_m2[np.rint(flux.time_s * 18).astype(int)]
    worst = np.sqrt(np.mean((flux.w_per_m2 - true)[:, 18:-18, 20:-20] ** 2, axis=2)).max()
    return known.error_percent(flux.w_per_m2, flux.time_s), worst


@pytest.mark.parametrize("hertz", [0.3, 0.93, 2.0])
@pytest.mark.parametrize("w_per_m2", [1000, 6000])
@pytest.mark.parametrize("wavelength_m", [0.06, 0.3])
def test_travelling_waves(hertz, w_per_m2, wavelength_m):
    known = wave(hertz, w_per_m2, wavelength_m, mean_c=24)
    assert known.error_percent(flux_of(known.time_s, known.seen()).w_per_m2) < 5


@pytest.mark.parametrize(
    "options", [{}, {"stop_s": 0.01}, {"irregular": 0.5}], ids=["regular", "abrupt", "irregular"]
)
def test_a_front_with_stop_overs(options):
    known = front(0.6, 3000, 0.012, seconds=45, **options)
    flux, plain, paper = (
        flux_of(known.time_s, known.seen(), method=name)
        for name in ("adaptive", "wiener", "pagliarini")
    )
    error = known.error_percent(flux.w_per_m2)
    assert error < min(6, known.error_percent(plain.w_per_m2))
    assert 2 * error < known.error_percent(paper.w_per_m2) < 25
    true_w_per_m2 = error / 100 * np.sqrt(np.mean(known.w_per_m2[:, 20:-20] ** 2))
    assert 0.7 < flux.error_w_per_m2[0] / true_w_per_m2 < 1.6


@pytest.mark.parametrize("method", ["adaptive", "pagliarini"])
def test_a_still_parabola_gives_conduction_and_loss(method):
    wall_c = 40 + 2000 * (Z_M - 0.03) ** 2
    seen = wall_c + np.random.default_rng(0).normal(0, 0.01, (1, 600, 195))
    flux = flux_of(np.arange(600) / 18, seen, method=method, noise_k=0.0102)
    expected = (-201 * 4000 * (2.5e-3**2 - 1.5e-3**2) + (wall_c - 22) / 0.1 * 5e-3) / 3e-3  # eq. 3
    np.testing.assert_allclose(flux.w_per_m2[0].mean(axis=0)[20:-20], expected[20:-20], atol=10)


@pytest.mark.parametrize("noise_k", [0.02, 0.2])
def test_noise_is_estimated_while_the_pipe_works(noise_k):
    flux = flux_of(SWING.time_s, SWING.seen(noise_k=noise_k))
    assert flux.noise_k == pytest.approx(noise_k, rel=0.02)
    assert flux_of(SWING.time_s, SWING.seen(), noise_k=noise_k).noise_k == noise_k


def test_a_signal_without_noise_is_followed_closely():
    assert SWING.error_percent(flux_of(SWING.time_s, SWING.wall_c[None]).w_per_m2) < 0.5


@pytest.mark.parametrize("kind", ["pattern", "flicker", "averaged", "rounded"])
def test_noise_that_is_not_white(kind):
    rng, seen = np.random.default_rng(1), SWING.seen()
    seen = {
        "pattern": seen + rng.normal(0, 0.1, 195),
        "flicker": seen + rng.normal(0, 0.02, (len(SWING.time_s), 1)),
        "averaged": SWING.wall_c + lfilter([0.6], [1, -0.8], seen - SWING.wall_c, axis=1),
        "rounded": seen.round(1),
    }[kind]
    assert SWING.error_percent(flux_of(SWING.time_s, seen).w_per_m2) < 3


@pytest.mark.parametrize("fault", ["dead", "zero", "stuck", "hot", "noisy", "blinking", "huge"])
def test_bad_pixels_leave_no_trace(fault):
    seen, rng = SWING.seen(), np.random.default_rng(2)
    clean = seen[0][:, bad := [0, 50, 97, 98, 99, 150]]
    seen[0][:, bad] = {
        "dead": np.nan,
        "zero": 0.0,
        "stuck": 35.0,
        "hot": clean + 4,
        "noisy": clean + rng.normal(0, 2, clean.shape),
        "blinking": clean + 30 * (rng.random(clean.shape) < 0.005),
        "huge": np.where(rng.random(clean.shape) < 0.1, 1e300, clean),
    }[fault]
    before = seen.copy()
    flux = flux_of(SWING.time_s, seen)
    percent, worst = errors(SWING, flux)
    assert (len(flux.time_s), percent < 2, worst < 150) == (len(SWING.time_s), True, True)
    assert flux.noise_k == pytest.approx(0.05, rel=0.05)
    np.testing.assert_array_equal(seen, before)


@pytest.mark.parametrize("fault", ["dropped", "blank", "frozen", "shutter"])
@pytest.mark.parametrize("length", [1, 4, 25])
def test_lost_frames_make_no_spike(fault, length):
    seen, time_s = SWING.seen(), SWING.time_s
    lost = np.r_[100 : 100 + length, 333 : 333 + length]
    if fault == "dropped":
        seen, time_s = np.delete(seen, lost, axis=1), np.delete(time_s, lost)
    elif fault == "frozen":
        seen[:, lost] = seen[:, np.repeat([99, 332], length)]
    else:
        seen[:, lost] = np.nan if fault == "blank" else idle(mean_c=28, tubes=1)[1][:, lost]
    flux = flux_of(time_s, seen)
    np.testing.assert_array_equal(flux.time_s, np.delete(SWING.time_s, lost))
    percent, worst = errors(SWING, flux)
    assert percent < 2.5
    assert worst < 300  # against an rms of 2100


def test_the_frames_own_times_are_used():
    fine = wave(
        2 / 8, 3000, seconds=8 * 30
    )  # eight times slower, so that it can be sampled anywhere
    rows = 8 * np.arange(1, 530) + np.random.default_rng(3).integers(-2, 3, 529)
    seen_c = fine.seen()[:, rows]
    flux = flux_of(fine.time_s[rows], seen_c)
    assert fine.error_percent(flux.w_per_m2, flux.time_s) < 4


def test_a_long_pause_costs_no_memory():
    flux = flux_of(SWING.time_s + 1e9 * (SWING.time_s > 15), SWING.seen())
    assert np.abs(flux.w_per_m2[:, 5:-5, 20:-20]).max() < 3900


@pytest.mark.parametrize(("frames", "points"), [(32, 8), (33, 9), (50, 20), (101, 64)])
@pytest.mark.parametrize("method", ["adaptive", "pagliarini"])
def test_small_records(frames, points, method):
    places = np.linspace(0, 194, points).round().astype(int)
    flux = flux_of(SWING.time_s[:frames], SWING.seen(0, 0.01)[:, :frames, places], method=method)
    true = SWING.w_per_m2[:frames, places]
    assert np.corrcoef(flux.w_per_m2[0, 3:-3].ravel(), true[3:-3].ravel())[0, 1] > 0.9


def test_too_little_gives_nothing():
    assert flux_of(SWING.time_s[:31], SWING.seen()[:, :31]) is None
    assert flux_of(SWING.time_s, np.full((2, 540, 195), 30.0)) is None
    assert flux_of(SWING.time_s, np.full((2, 540, 195), np.nan)) is None


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match=r"not \(tubes, 540 times"):
        flux_of(SWING.time_s, SWING.wall_c)
    with pytest.raises(ValueError, match="choose from adaptive"):
        flux_of(SWING.time_s, SWING.seen(), method="fourier")
