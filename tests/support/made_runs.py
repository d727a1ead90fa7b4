"""Runs written straight to disk, so that a test knows every number in them."""

import numpy as np

from heatbench.app.engine.streams import Streams
from heatbench.app.record.layout import Status
from heatbench.app.record.recorder import Recorder
from heatbench.app.results.events import Event
from heatbench.app.results.step import StepResult
from heatbench.app.rig.rig import Rig
from heatbench.drivers.protocols import Block, Frames

FORMULA = "=1+1"
SCRIPT = "<script>alert(1)</script>"
AWKWARD = "_a/b'$\\frac{$ 温度"
NOTES = [FORMULA, SCRIPT, "@SUM(A1)\n-2;=3", "<r><t>&</t></r>", "nul\0 bell\a"]

RIG = {
    "devices": {
        "fast": {"kind": "reader", "rate_hz": 2},
        "slow/1": {"kind": "reader", "rate_hz": 0.8},
        "chiller": {"kind": "cooler", "rate_hz": 1},
        "heater": {"kind": "manual", "rate_hz": 1},
    },
    "channels": {
        FORMULA: {"device": "fast", "unit": "°C", "role": "evaporator", "uncertainty": 0.1},
        SCRIPT: {"device": "fast", "unit": "°C", "role": "condenser", "uncertainty": 0.1},
        AWKWARD: {"device": "slow/1", "unit": "$<b>^$", "calibration": [1, 10]},
        "time_s": {"device": "slow/1", "unit": "W", "role": "power", "uncertainty": 2},
    },
    "outputs": {
        "power": {"device": "heater", "unit": "W", "max": 300, "measured": "time_s"},
        "condenser": {"device": "chiller", "max": 40},
    },
}
# The fast device repeats a time stamp, and the two meet at 0 s and 2.5 s.
FAST = Block(
    np.array([0.0, 0.5, 1.0, 1.0, 2.5]),
    np.array([[50.1, 20.0], [0.1 + 0.2, -1e-7], [9.9e37, 20.2], [50.4, 20.3], [50.5, np.nan]]),
    np.array([[0, 0], [0, 0], [3, 0], [0, 0], [0, 1]], np.uint8),
)
SLOW = Block(
    np.array([0.0, 1.25, 2.5]),
    np.array([[1.0, 30.0], [2.0, 31.0], [11.0, 32.0]]),
    np.array([[0, 0], [0, 0], [2, 0]], np.uint8),
)
FRAMES = Frames(np.array([0.5, 1.0]), np.arange(29315, 29339, dtype="u2").reshape(2, 3, 4), 0.01)


def step(number, load_w, resistance, **others):
    return {
        "number": number,
        "setpoints": {"power": load_w, "condenser": 20.0},
        "conditions": {"orientation": "bottom"},
        "start_s": number - 1.0,
        "end_s": float(number),
        "steady_at_s": number - 0.5,
        "average_from_s": number - 0.5,
        "settled": True,
        "state": "steady",
        "ended_by": "plan",
        "load_w": load_w + 0.04,
        "resistance_k_per_w": resistance,
        "resistance_uncertainty_k_per_w": resistance and resistance / 10,
        "evaporator_c": 50.0,
        "condenser_c": 20.1,
        "mode": None,
        "flow": None,
        "sensors_left_out": [],
        "sensors_without_uncertainty": [],
        "means": {FORMULA: 50.25},
    } | others


STEPS = [
    step(1, 30.0, 1 / 3, mode="start-up", conditions={"orientation": FORMULA}),
    step(2, 60.0, None, settled=False, steady_at_s=None, later={"key": 7, "list": [1, SCRIPT]}),
]


def begin_run(folder, rig=RIG, **about):
    """Returns the recorder, and the streams by their device."""
    rig = Rig.model_validate(rig)
    streams = {each.info.source: each.info for each in Streams(rig, 1.0).by_name.values()}
    defaults = {
        "source": "simulation",
        "simulated": True,
        "software": "heatbench 9.9",
        "started_utc": "2030-01-02T03:04:05.250+00:00",
        "rig": rig.model_dump(mode="json"),
        "rig_name": SCRIPT,
        "rig_toml": f"name = '{SCRIPT}'\n=1+1",
        "plan_name": FORMULA,
        "details": {"operator": FORMULA, SCRIPT: SCRIPT},
    }
    return Recorder(folder, defaults | about, list(streams.values()), may_block=True), streams


def made_run(folder, fast=(FAST,), slow=(SLOW,), steps=STEPS, **about):
    recorder, streams = begin_run(folder, **about)
    for device, blocks in (("fast", fast), ("slow/1", slow)):
        for block in blocks:
            recorder.block(streams[device], block)
    for result in steps:
        recorder.step(StepResult(result))
    for note in NOTES:
        recorder.event(Event(1.5, "note", note))
    recorder.gap(FORMULA, 1.0, 2.5, "no readings")
    recorder.command(0.0, "heater", "make_safe", None)
    for number, later_s in ((1, 0.0), (2, 1.0)):
        recorder.capture(number, number, later_s, later_s + 1.0)
        recorder.frames(number, Frames(FRAMES.time_s + later_s, FRAMES.counts * number, 0.01))
    recorder.close(Status.COMPLETED)
    return folder


def empty_run(folder):
    """Killed before its first reading."""
    begin_run(folder)[0].close(Status.RUNNING)
    return folder
