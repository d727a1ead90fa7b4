"""Heat flux: error against walls whose flux is known, and speed against a plain FFT filter."""

import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft
from table import print_table

from heatbench.analysis.flux import wall_flux
from heatbench.analysis.modes import classify, measure_activity

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.walls import AMBIENT_C, RATE_HZ, WALL, Z_M, Known, front, wave

METHODS = ("adaptive", "wiener", "pagliarini")
DRAWS = 20
NAMED = {
    "wave, 0.3 Hz, 6 kW/m²": partial(wave, 0.3, 6000, 0.3),
    "wave, 1 Hz, 3 kW/m²": partial(wave, 1, 3000, 0.3),
    "wave, 2 Hz, 1 kW/m²": partial(wave, 2, 1000, 0.3),
    "the same, 40 mm long": partial(wave, 2, 1000, 0.04),
    "front, 15 mm, 0.5 Hz, 3 kW/m²": partial(front, 0.5, 3000, 0.015),
    "front, 10 mm, 1 Hz, 3 kW/m²": partial(front, 1, 3000, 0.01),
    "the same, with abrupt stops": partial(front, 1, 3000, 0.01, stop_s=0.01),
    "front, 5 mm, 0.5 Hz, 4 kW/m², irregular": partial(front, 0.5, 4000, 0.005, irregular=0.7),
    "front, 8 mm, 1.5 Hz, 2 kW/m²": partial(front, 1.5, 2000, 0.008),
    "front, 3 mm, 2 Hz, 1 kW/m²": partial(front, 2, 1000, 0.003),
}


def errors_percent(known: Known, seed: int) -> list[float]:
    """Of each method, and last the default's own estimate."""
    seen_c = known.seen(seed)
    found = [wall_flux(known.time_s, seen_c, WALL, AMBIENT_C, method=name) for name in METHODS]
    estimate = 100 * found[0].error_w_per_m2[0] / np.sqrt(np.mean(known.w_per_m2[:, 20:-20] ** 2))
    return [*(known.error_percent(flux.w_per_m2) for flux in found), estimate]


def random_wall(family: str, seed: int) -> Known:
    draw = np.random.default_rng(seed).uniform
    still = {"mean_c": draw(15, 70), "drop_k": draw(0, 20), "seconds": draw(20, 90)}
    if family == "waves":
        wavelength_m = np.exp(draw(np.log(0.04), np.log(0.5)))
        return wave(draw(0.3, 2), draw(1000, 6000), wavelength_m, phase=draw(0, 6), **still)
    moves = {"stroke_m": draw(0.01, 0.03), "irregular": draw(0, 0.6), "stop_s": draw(0.02, 0.6)}
    return front(draw(0.3, 1.2), draw(2500, 6000), draw(0.008, 0.02), **moves, **still)


def accuracy() -> None:
    rows = [(name, *errors_percent(make(), 0)) for name, make in NAMED.items()]
    for family in ("waves", "fronts"):
        found = np.array([errors_percent(random_wall(family, n), n) for n in range(DRAWS)])
        rows.append((f"{DRAWS} random {family}, mean", *found.mean(axis=0)))
        rows.append((f"{DRAWS} random {family}, worst", *found.max(axis=0)))
    headings = ("flux error (%)", *METHODS, "estimate shown")
    print_table(headings, [(name, *(f"{x:.1f}" for x in cells)) for name, *cells in rows])


def plain_fft_cv(wall_c: np.ndarray) -> list[float]:
    """The paper's method as one would first write it: 25 halvings, each with an inverse FFT."""
    step_m, cv = Z_M[1], []
    hertz, per_m = fft.fftfreq(wall_c.shape[1], 1 / RATE_HZ), fft.fftfreq(len(Z_M), step_m)
    squared = hertz[:, None] ** 2 + per_m**2
    for tube_c in wall_c:
        trend_c = np.polyval(np.polyfit(Z_M, tube_c.mean(axis=0), 4), Z_M)
        spectrum, low, high = fft.fft2(tube_c - trend_c), 0.01, 1e4
        for _ in range(25):
            cut_off = (low * high) ** 0.5
            smooth_c = fft.ifft2(spectrum * np.exp(-squared / (2 * cut_off**2))).real + trend_c
            too_smooth = np.sqrt(np.mean((smooth_c - tube_c) ** 2)) > 0.05
            low, high = (cut_off, high) if too_smooth else (low, cut_off)
        curvature = np.gradient(np.gradient(smooth_c, step_m, axis=1), step_m, axis=1)
        size = np.abs(
            WALL.storage_j_per_m2_k * np.gradient(smooth_c, 1 / RATE_HZ, axis=0)
            - WALL.conduction_w_per_k * curvature
            + WALL.loss_w_per_m2_k * (smooth_c - AMBIENT_C)
        )
        cv.append(np.mean(size.std(axis=0) / size.mean(axis=0)))
    return cv


def cpu_s(work: partial) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def speed() -> None:
    known = front(0.8, 3000, 0.01, irregular=0.5)
    wall_c = known.seen(tubes=13)

    def mode_by(method: str) -> None:
        classify(measure_activity(wall_flux(known.time_s, wall_c, WALL, AMBIENT_C, method=method)))

    plain_s = cpu_s(partial(plain_fft_cv, wall_c))
    rows = [("plain SciPy FFT filter", f"{1000 * plain_s:.0f}", 1, "")]
    for method in METHODS:
        took_s = min(cpu_s(partial(mode_by, method)) for _ in range(5))
        tracemalloc.start()
        mode_by(method)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append((method, f"{1000 * took_s:.0f}", f"{plain_s / took_s:.0f}", f"{megabytes:.0f}"))
    print_table(("flux and mode, 13 × 1080 × 195", "CPU ms", "times faster", "extra MB"), rows)


if __name__ == "__main__":
    accuracy()
    speed()
