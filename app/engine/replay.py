"""Builds the bench that plays a log, or one of our own runs, through the live path."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats, Series
from ...analysis.load_steps import find_load_steps
from ...drivers.protocols import Block, Frames, Reader
from ..files import ReadOptions, read_logs
from ..record.reader import is_run
from .bench import Bench, poll_hz_at
from .clock import SteppedClock
from .job import ReplayJob
from .log_rig import LogRig
from .playback import LONGEST_STEADY_AVERAGE_S, Playback, RecordedStep, Recording, Replayer
from .rerun import own_run

_SHOWN_IN_S = 60.0  # of real time, when no speed is asked for
_SILENCE_S = 120.0
_NO_FRAMES = Frames(np.empty(0), np.empty((0, 0, 0), np.uint16), 0.0)


def replay_bench(job: ReplayJob) -> Bench:
    paths = [Path(name) for name in job.files]
    recording = own_run(paths, job) if any(map(is_run, paths)) else _logs(paths, job)
    rig, tick_s, script = recording.rig, recording.tick_s, recording.script
    busy_s = recording.duration_s - sum(end - start for start, end in recording.silences)
    speed = job.speed or max(1.0, float(f"{busy_s / _SHOWN_IN_S:.1g}"))
    clock = SteppedClock(speed, recording.silences)
    readers: dict[str, Reader] = {}
    for device, blocks in recording.blocks.items():
        empty = Block.of(np.empty(0), np.empty((0, len(rig.channels_on(device)))))
        readers[device] = Playback(device, clock, blocks, empty)
    averages = [step.end_s - (step.average_from_s or step.end_s) for step in script]
    return Bench(
        rig,
        clock,
        readers,
        Playback("captures", clock, recording.frames, _NO_FRAMES) if rig.camera else None,
        poll_hz=dict.fromkeys(rig.devices, poll_hz_at(speed) if tick_s == 1 else 1 / tick_s),
        direct=partial(
            Replayer, script=script, duration_s=recording.duration_s, average_s=job.average_s
        ),
        longest_average_s=max(LONGEST_STEADY_AVERAGE_S, job.average_s or 0.0, *averages),
        about=recording.about
        | {
            "source": "replay",
            "plan_name": f"Replay of {', '.join(path.name for path in paths)}",
            "plan_steps": [step.title for step in script],
            "replayed": [str(path.absolute()) for path in paths],
            "tick_s": tick_s,
            "silences": recording.silences,
        },
        tick_s=tick_s,
        notices=recording.notices,
    )


def _logs(paths: list[Path], job: ReplayJob) -> Recording:
    logs = read_logs(paths, ReadOptions(**job.read_options))
    described = LogRig(logs, job)
    rig, notices = described.rig, described.notices
    time_s = np.unique(np.concatenate([time_s for time_s, _ in described.tables.values()]))
    duration_s = float(time_s[-1])
    if described.power is None:
        script = [RecordedStep(float(time_s[0]), duration_s, "the whole log")]
    elif not (script := _script_from(described.power)):
        notices.append("The heat load is never on for long enough to make a step")
    usual_s = 1.0 / max(device.rate_hz for device in rig.devices.values())
    tick_s = float(min(max(math.floor(usual_s), 1), 60))
    start = logs[0].start
    return Recording(
        rig,
        {name: [Block.of(*table)] for name, table in described.tables.items()},
        script,
        duration_s,
        tick_s,
        _silences(time_s, tick_s),
        {"simulated": False, "rig_name": "", "log_start": start and start.isoformat()},
        notices=notices,
    )


def _script_from(power: Series) -> list[RecordedStep]:
    found = find_load_steps(power)
    return [RecordedStep(step.start_s, step.end_s, f"{step.load_w:.4g} W") for step in found]


def _silences(time_s: Floats, tick_s: float) -> list[tuple[float, float]]:
    """The long stretches without a row, less two ticks at each end."""
    rows = np.flatnonzero(np.diff(time_s) > max(_SILENCE_S, 10 * tick_s))
    return [
        (
            math.ceil(time_s[n] / tick_s + 1) * tick_s,
            math.floor(time_s[n + 1] / tick_s - 1) * tick_s,
        )
        for n in rows
    ]
