"""Heated benches as the sensor checks meet them: other labs' logs, and faults to plant in them."""

from typing import NamedTuple

import numpy as np

from heatbench.analysis.sensors import CheckSettings, SensorCheck
from heatbench.app.files import read_log, read_logs

ROOM_C = 22.0  # the rig file's default; none of the logs says what the room was


class Heated(NamedTuple):
    name: str
    time_s: np.ndarray
    hot_c: np.ndarray  # (rows, sensors)
    cold_c: np.ndarray
    load_w: np.ndarray


def _columns(log, names, offset=0.0):
    values = {column.name: column.values for column in log.columns}
    return np.reshape([values[name] for name in names], (len(names), len(log.time_s))).T + offset


def _php_water(folder):
    """One for each stretch of the log without a break."""
    log, power = read_logs([folder / "php-water-temperatures.csv", folder / "php-water-power.csv"])
    hot_c = _columns(log, [f"TC-{n}" for n in range(1, 6)])
    cold_c = _columns(log, [f"TC-{n}" for n in range(6, 10)])
    load_w = np.interp(log.time_s, power.time_s, _columns(power, ["power"])[:, 0])
    stretches = np.split(np.arange(len(load_w)), np.flatnonzero(np.diff(log.time_s) > 60) + 1)
    for number, rows in enumerate(stretches, start=1):
        yield Heated(
            f"php-water {number}", log.time_s[rows], hot_c[rows], cold_c[rows], load_w[rows]
        )


def real_logs(samples):
    """Every heated log among the samples, with the columns that their README names."""
    folder = samples / "logs"
    found = list(_php_water(folder))

    def add(name, hot, cold, power, offset=0.0, watts=1.0):
        log = read_log(folder / name)
        ends = [_columns(log, names, offset) for names in (hot, cold)]
        found.append(Heated(name, log.time_s, *ends, watts * _columns(log, power).prod(axis=1)))

    add(
        "php-water-80w.xlsx",
        [f"Evaporator {n} (oC)" for n in range(1, 6)],
        [f"Condenser {n} (oC)" for n in range(1, 5)],
        ["Q (W)"],
    )
    for name, pipe in (("ohp-asets-1-40w.xlsx", "OHP 1"), ("ohp-asets-3-runaway.xlsx", "OHP 3")):
        cold = [f"{pipe} Temperature {n}" for n in (1, 8)]
        add(name, [f"{pipe} Temperature 4"], cold, [f"{pipe} Heater Power"], -273.15)
    for name in ("boiling-rod-dropouts.csv", "boiling-rod-overshoot.csv"):
        rod = [f"T{n}cal (C)" for n in range(6)]
        add(name, rod, [f"Tw{n}cal (C)" for n in (1, 2, 3)], ["V (V)", "I (A)"])
    add("tclab-step.csv", ["T1"], [], ["Q1"], watts=0.04)  # per cent of a heater taken as 4 W
    return found


class Outcome(NamedTuple):
    trip_s: float | None  # when no sensor was left
    faults: dict  # each sensor's first finding


def judge(log, max_w=None, cooler_c=None):
    """Feeds a log to the checks with their default settings, until they trip."""
    max_w = max_w or max(1.5 * float(np.nanmax(log.load_w)), 1.0)
    check = SensorCheck([True] * log.hot_c.shape[1], CheckSettings(max_w, above_w=0.05 * max_w))
    beats_s = np.arange(log.time_s[0], log.time_s[-1], check.every_s)
    faults, first = {}, 0
    for now_s, last in zip(beats_s, np.searchsorted(log.time_s, beats_s, "right"), strict=True):
        rows, first = slice(first, last), last
        check.update(
            float(now_s),
            float(np.nan_to_num(log.load_w[last - 1])),
            log.hot_c[rows].T.tolist(),
            room_c=ROOM_C,
            condenser_c=log.cold_c[rows].T.tolist(),
            cooler_c=() if cooler_c is None else [cooler_c[rows].tolist()],
        )
        faults = {n: each for n, each in enumerate(check.findings) if each} | faults
        if all(check.blind):
            return Outcome(float(now_s), faults)
    return Outcome(None, faults)


def reversed_leads(log, at_s, sensors=slice(None), junction_c=ROOM_C):
    hot_c, after = log.hot_c.copy(), log.time_s >= at_s
    hot_c[after, sensors] = 2 * junction_c - hot_c[after, sensors]
    return log._replace(hot_c=hot_c)


def swapped(log):
    return log._replace(hot_c=log.cold_c, cold_c=log.hot_c)


def fallen_off(log, at_s, lag_s, air_c, sensors=slice(None)):
    hot_c, row = log.hot_c.copy(), np.searchsorted(log.time_s, at_s)
    left = np.exp(-(log.time_s[row:, None] - at_s) / lag_s)
    loose_c = air_c + (hot_c[row] - air_c) * left
    loose_c += np.random.default_rng(0).normal(0, 0.03, loose_c.shape)
    hot_c[row:, sensors] = loose_c[:, sensors]
    return log._replace(hot_c=hot_c)


def frozen(log, at_s, sensors=slice(None)):
    hot_c, row = log.hot_c.copy(), np.searchsorted(log.time_s, at_s)
    hot_c[row:, sensors] = hot_c[row, sensors]
    return log._replace(hot_c=hot_c)
