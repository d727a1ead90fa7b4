"""Evaporator traces whose truth is known, and a watch that follows them."""

from itertools import groupby

import numpy as np

from heatbench.analysis.arrays import Series
from heatbench.analysis.pulsation import Rules
from heatbench.analysis.pulsation_watch import Load, PulsationWatch


def warm_up(time_s, rise_k=40.0, lag_s=400.0):
    return 22.0 + rise_k * -np.expm1(-time_s / lag_s)


def stop_overs(time_s, from_s, size_k=4.0, period_s=50.0):
    """A slow climb and a quick drop, over and over."""
    phase = (time_s - from_s) / period_s % 1.0
    return (time_s >= from_s) * size_k * (np.interp(phase, [0, 0.2, 1], [1, 0, 1]) - 1)


def sensed(true_c, noise_k=0.05, quantum_k=0.0, seed=0):
    values = true_c + noise_k * np.random.default_rng(seed).standard_normal(np.shape(true_c))
    return np.round(values / quantum_k) * quantum_k if quantum_k else values


def follow(time_s, channels, load=lambda now_s: Load()):
    """Returns the watch, and (time, mode) at each look."""
    channels = np.atleast_2d(channels)
    watch = PulsationWatch(len(channels), float(np.median(np.diff(time_s))), Rules())
    looks, first = [], 0
    for now_s in np.arange(time_s[0], time_s[-1], watch.every_s):
        rows = slice(first, first := int(np.searchsorted(time_s, now_s, "right")))
        watch.look(now_s, [Series(time_s[rows], each[rows]) for each in channels], load(now_s))
        looks.append((now_s, watch.verdict.mode))
    return watch, looks


def spells(looks):
    """The modes in the order in which they were shown."""
    return [mode for mode, _ in groupby(mode for _, mode in looks)]
