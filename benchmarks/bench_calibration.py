"""How well calibrations recover the errors planted in simulated sensors."""

import tempfile
from pathlib import Path

import numpy as np
from table import print_table

from heatbench.analysis.calibration import curve_at
from heatbench.app.engine.calibrating.dialogue import Dialogue
from heatbench.app.engine.calibrating.jobs import BathJob, FlowJob, ZeroJob
from heatbench.app.engine.calibrating.procedures import calibrate
from heatbench.app.rig.formula import Formula
from heatbench.drivers.sim.bath import planted_error_k, planted_flow_ratio

SEEDS = range(40)
FLOW = "2.5e-3 * meter + 1e-5 * rtd"
RIG = f"""
devices.scanner = {{ kind = "reader", rate_hz = 0.5 }}
derived.flow = {{ formula = "{FLOW}", unit = "kg/s" }}
[channels]
a = {{ device = "scanner", unit = "°C" }}
b = {{ device = "scanner", unit = "°C" }}
rtd = {{ device = "scanner", unit = "°C", uncertainty = 0.009 }}
meter = {{ device = "scanner", unit = "V", uncertainty = 0.005 }}
"""

Trial = tuple[float, float, float]  # the largest error before and after, and the stated uncertainty


def bath(rig: str, seed: int) -> list[Trial]:
    job = BathJob(rig=rig, simulate=True, seed=seed, reference="rtd", to_c=140.0, by_k=20.0)
    true_c, trials = np.linspace(20, 140, 121), []
    for name, curve in calibrate(job, Dialogue()).calibration.curves.items():
        planted_k = planted_error_k(seed, name)(true_c)
        left_k = curve_at(curve.polynomial, true_c + planted_k) - true_c
        trials.append((abs(planted_k).max(), abs(left_k).max(), curve.uncertainty))
    return trials


def zero(rig: str, seed: int) -> list[Trial]:
    job, trials = ZeroJob(rig=rig, simulate=True, seed=seed, reference="rtd"), []
    for name, each in calibrate(job, Dialogue()).calibration.zeros.items():
        planted_k = planted_error_k(seed, name)(22.0)
        left_k = planted_k + each.temperature_c - each.raw
        trials.append((abs(planted_k), abs(left_k), each.uncertainty))
    return trials


def flow(rig: str, seed: int) -> list[Trial]:
    outcome = calibrate(FlowJob(rig=rig, simulate=True, seed=seed), Dialogue())
    surface = outcome.calibration.surfaces["flow"]
    volts, celsius = np.meshgrid(np.linspace(2, 8, 25), np.linspace(20, 120, 21))
    old, new = (Formula(text)({"meter": volts, "rtd": celsius}) for text in (FLOW, surface.formula))
    true = old * planted_flow_ratio(seed, celsius)
    before, after = (100 * abs(each / true - 1).max() for each in (old, new))
    return [(before, after, surface.uncertainty_percent)]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        (rig := Path(folder) / "rig.toml").write_text(RIG, encoding="utf-8")
        for procedure, unit in ((bath, "K"), (zero, "K"), (flow, "%")):
            trials = np.array([each for seed in SEEDS for each in procedure(str(rig), seed)])
            medians = (f"{value:.2g} {unit}" for value in np.median(trials, axis=0))
            within = f"{np.sum(trials[:, 1] <= trials[:, 2])} of {len(trials)}"
            rows.append([procedure.__name__, *medians, within])
    print_table(["procedure", "error planted", "error left", "stated", "within stated"], rows)


if __name__ == "__main__":
    main()
