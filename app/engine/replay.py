"""Builds the bench that plays a log, or one of our own runs, through the live path."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats, Series
from ...analysis.load_steps import find_load_steps
from ...drivers.protocols import Block, Frames, Reader
from ..errors import InputError
from ..files import ReadOptions, read_logs
from ..record.reader import RunReader, is_run
from ..rig.rig import Rig
from ..rig.schema import suggest
from .bench import Bench, poll_hz_at
from .clock import SteppedClock
from .job import ReplayJob
from .log_rig import LogRig
from .playback import LONGEST_STEADY_AVERAGE_S, Playback, RecordedStep, Replayer
from .sequencer import describe

_SHOWN_IN_S = 60.0  # of real time, when no speed is asked for
_SILENCE_S = 120.0
_NO_FRAMES = Frames(np.empty(0), np.empty((0, 0, 0), np.uint16), 0.0)


@dataclass(frozen=True)
class _Recording:
    rig: Rig
    blocks: dict[str, Iterable[Block]]  # a device
    script: list[RecordedStep]
    duration_s: float
    tick_s: float
    silences: list[tuple[float, float]]
    about: dict[str, Any]
    frames: Iterable[Frames] = ()
    notices: list[str] = field(default_factory=list)


def replay_bench(job: ReplayJob) -> Bench:
    paths = [Path(name) for name in job.files]
    recording = _own_run(paths, job) if any(map(is_run, paths)) else _logs(paths, job)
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


def _logs(paths: list[Path], job: ReplayJob) -> _Recording:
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
    return _Recording(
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


def _own_run(paths: list[Path], job: ReplayJob) -> _Recording:
    if len(paths) > 1:
        raise InputError(f"{next(filter(is_run, paths))}: a run is replayed alone")
    run = RunReader(paths[0])
    log_only = [job.evaporator, job.condenser, job.power, *job.read_options.values()]
    if any([*log_only, job.temperature_uncertainty_k, job.power_uncertainty_w]):
        raise InputError(
            f"{paths[0]}: a run carries its own rig; the options for logs do not apply"
        )
    about = run.about()
    rig = Rig.model_validate(about["rig"])
    for name in job.watch:
        if name not in rig.signals:
            raise InputError(
                f'{paths[0]}: --watch: no channel "{name}". {suggest(name, rig.signals)}'
            )
    steady = rig.steady.model_copy(
        update={
            "watch": job.watch or rig.steady.watch,
            "threshold_k_per_min": job.threshold_k_per_min or rig.steady.threshold_k_per_min,
        }
    )
    duration_s = run.duration_s()
    script = [
        RecordedStep(
            step["start_s"],
            step["end_s"],
            describe(rig, step["setpoints"]) or f"{step['load_w'] or 0:.4g} W",
            step["average_from_s"],
            setpoints=step["setpoints"],
            conditions=step["conditions"],
        )
        for step in run.steps()
    ]
    script += _unfinished_step(run, script[-1].end_s if script else -math.inf)
    captures = [(start_s, end_s) for _, start_s, end_s in run.captures()]
    return _Recording(
        rig.model_copy(update={"outputs": {}, "limits": [], "steady": steady}),
        {i.source: run.blocks(i.name) for i in run.streams.values() if i.kind == "device"},
        [replace(step, captures=_captures_in(step, captures)) for step in script],
        max([duration_s, *(step.end_s for step in script)]),
        about.get("tick_s", 1.0),
        [(start_s, end_s) for start_s, end_s in about.get("silences", [])],
        {key: about[key] for key in ("simulated", "rig_name")},
        frames=run.frames(),
    )


def _captures_in(
    step: RecordedStep, captures: list[tuple[float, float]]
) -> list[tuple[float, float]]:
    """Captures made before the final averaging window did not count in the run either."""
    from_s = step.start_s if step.average_from_s is None else step.average_from_s
    return [
        (start, min(end, step.end_s)) for start, end in captures if from_s <= start < step.end_s
    ]


def _unfinished_step(run: RunReader, after_s: float) -> list[RecordedStep]:
    """A killed run has no result for its last step. Its event says where that step began."""
    starts = [e.time_s for e in run.events() if e.kind == "step-start" and e.time_s >= after_s]
    if not starts or starts[-1] >= run.duration_s():
        return []
    return [RecordedStep(starts[-1], run.duration_s(), "unfinished step")]
