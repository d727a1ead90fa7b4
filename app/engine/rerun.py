"""One of our own runs as a recording, to be played through the live path again."""

import math
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..record.reader import RunReader, is_run
from ..rig.plan import describe
from ..rig.rig import Rig
from ..rig.schema import suggest
from .job import ReplayJob
from .playback import RecordedStep, Recording


def own_run(paths: list[Path], job: ReplayJob) -> Recording:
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
    return Recording(
        rig.model_copy(update={"outputs": {}, "thermostats": {}, "limits": [], "steady": steady}),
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
