"""Checks a job's inputs and builds its bench. Nothing is written or switched on yet."""

from pathlib import Path

from ..errors import InputError
from ..record.recorder import check_free
from ..rig.loading import Source, load_plan, load_rig
from .bench import Bench
from .job import Job, PlanJob
from .replay import replay_bench
from .sequencer import describe
from .simulation import check_plan_simulates, check_rig_simulates, simulated_bench


def prepare(job: Job) -> Bench:
    check_free(Path(job.out))
    return _plan_bench(job) if isinstance(job, PlanJob) else replay_bench(job)


def _plan_bench(job: PlanJob) -> Bench:
    rig_file = Source.find("rig", job.rig)
    rig = load_rig(rig_file)
    plan_file = Source.find("plan", job.plan)
    plan, steps = load_plan(plan_file, rig)
    if not job.simulate:
        raise InputError(
            f"{rig_file.path}: this heatbench has no drivers for real instruments. "
            "Add --simulate to run the plan on the simulated bench"
        )
    with rig_file.checking():
        check_rig_simulates(rig)
    with plan_file.checking():
        check_plan_simulates(plan)
    about = {
        "rig_name": rig.name or rig_file.path.stem,
        "rig_toml": rig_file.text,
        "plan_name": plan.name or plan_file.path.stem,
        "plan_toml": plan_file.text,
        "plan": plan.model_dump(mode="json"),
        "plan_steps": [describe(rig, step.setpoints) or step.settings.prompt for step in steps],
    }
    return simulated_bench(
        rig,
        steps,
        about,
        speed=job.speed or 1.0,
        seed=job.seed,
        wait_for_start=job.wait_for_start,
        unattended=job.unattended,
    )
