"""Checks a job's inputs and builds its bench. Nothing is written or switched on yet."""

import math
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, cast

from ...drivers.protocols import Camera, Reader
from ..errors import InputError
from ..record.reader import RunReader
from ..record.recorder import EarlierPart, check_free
from ..rig.forecast import forecast, in_bytes
from ..rig.limit_warnings import limit_warnings
from ..rig.loading import Source, load_plan, load_rig, stored_calibrations
from ..rig.plan import Conditions, Step
from ..rig.rig import Rig
from .analysers.fluid import fluid_of
from .bench import Bench, poll_hz_at
from .clock import RealClock, SteppedClock
from .instruments.faults import faults_of
from .instruments.hardware import check_rig_connects, make_device
from .instruments.identities import known_identities
from .instruments.simulation import check_plan_simulates, check_rig_simulates, simulated_devices
from .job import Job, PlanJob, ResumeJob
from .remote.demands import stored_steps
from .safety.notify import read_addresses
from .safety.safe_state import ended_safe
from .sequencer import Sequencer
from .stored import (
    check_no_links,
    check_resumable,
    checking,
    hand_set_watts,
    stored_plan,
    stored_rig,
)

_SIMULATED_HAND_S = 6.0  # long enough to see the prompt in the window


def prepare(job: Job) -> Bench:
    """Load and check all that a job needs. Raises `InputError`, and touches no instrument."""
    if isinstance(job, ResumeJob):
        return _resumed_bench(job)
    check_free(Path(job.out))
    if isinstance(job, PlanJob):
        return _plan_bench(job)
    from .replaying.replay import replay_bench

    return replay_bench(job)


def _plan_bench(job: PlanJob) -> Bench:
    rig_file = Source.find("rig", job.rig)
    rig = load_rig(rig_file)
    plan_file = Source.find("plan", job.plan)
    plan, steps = load_plan(plan_file, rig)
    with rig_file.checking():
        check_rig_simulates(rig) if job.simulate else check_rig_connects(rig)
        fluid_of(rig)
    if job.simulate:
        with plan_file.checking():
            check_plan_simulates(plan, rig)
    about = {
        "source": "simulation" if job.simulate else "instruments",
        "simulated": job.simulate or rig.emulated,
        "seed": job.seed if job.simulate else None,
        "speed": job.speed,
        "details": rig.details | job.details,
        "rig_name": rig.name or rig_file.path.stem,
        "rig_path": str(rig_file.path.absolute()),
        "rig_toml": rig_file.text,
        "calibrations": stored_calibrations(rig_file, rig, simulated=job.simulate or rig.emulated),
        "plan_name": plan.name or plan_file.path.stem,
        "plan_toml": plan_file.text,
        "steps_done": 0,
        **stored_steps(rig, steps),
    }
    return _bench(job, rig, steps, about, start_s=0.0)


def _resumed_bench(job: ResumeJob) -> Bench:
    run = RunReader(Path(job.out))
    check_no_links(run.folder)
    about = check_resumable(run)
    rig = stored_rig(run, job.addresses)
    with checking(run, "rig"):
        fluid_of(rig)
    steps = stored_plan(run, rig)
    earlier = EarlierPart.of(run)
    start_s = earlier.end_s + 1.0
    if about["source"] == "instruments":
        # No monotonic clock survives a restart. If the wall clock has been put back, the gap only
        # looks shorter than it was.
        began = datetime.fromisoformat(about["started_utc"])
        start_s = max(start_s, (datetime.now(UTC) - began).total_seconds())
    elif job.speed is None and about["speed"]:
        job = replace(job, speed=about["speed"])
    bench = _bench(job, rig, steps, about, math.ceil(start_s))
    moved = [f"The address of {name} is now {address}" for name, address in job.addresses.items()]
    left_on = None if ended_safe(run.events()) else hand_set_watts(run, rig)
    return replace(bench, earlier=earlier, left_on=left_on, notices=moved + bench.notices)


def _bench(
    job: PlanJob | ResumeJob, rig: Rig, steps: list[Step], about: dict[str, Any], start_s: float
) -> Bench:
    simulate = about["source"] == "simulation"
    speed = job.speed or 1.0
    identities = known_identities(rig, about.get("identities", {}))
    if simulate:
        clock = SteppedClock(speed, start_s=start_s)
        plant, devices = simulated_devices(rig, clock, about["seed"])
        arrange = plant.arrange
    elif speed != 1.0:
        raise InputError("--speed: instruments run in real time. Only a simulation can be sped up")
    else:
        clock = RealClock(start_s)
        arrange = _by_hand
        devices = {name: make_device(rig, name, clock, identities[name]) for name in rig.devices}
    automatic = job.unattended and about["simulated"]
    camera = cast(Camera, devices.pop(rig.camera[0])) if rig.camera else None
    notices, warnings = _outlook(rig, steps[about["steps_done"] :], Path(job.out))
    notify_file = rig.safety.notify_file
    return Bench(
        rig,
        clock,
        cast(dict[str, Reader], devices),
        camera,
        poll_hz={name: min(each.rate_hz, poll_hz_at(speed)) for name, each in rig.devices.items()},
        direct=partial(
            Sequencer,
            plan=steps,
            arrange=arrange,
            first=about["steps_done"],
            wait_for_start=job.wait_for_start,
            answer_prompts=automatic,
        ),
        longest_average_s=max(step.settings.average for step in steps),
        about=about,
        notices=notices,
        warnings=[each.text for each in limit_warnings(rig)] + warnings,
        attended=not job.unattended,
        simulated_hand_s=0.0 if automatic else _SIMULATED_HAND_S if simulate else None,
        identities=identities,
        faults=faults_of(rig, devices),
        notify=read_addresses(
            Path(about["rig_path"]).parent / notify_file if notify_file else None
        ),
    )


def _outlook(rig: Rig, steps: list[Step], out: Path) -> tuple[list[str], list[str]]:
    """Notices and warnings for the start of the run. Refuses a plan that cannot fit the disk."""
    need = forecast(rig, steps)
    existing = next(
        folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists()
    )
    free = shutil.disk_usage(existing).free
    reserve = rig.safety.end_run_below_mb * 1e6
    if free < need.min_bytes + reserve:
        raise InputError(
            f"{out}: the disk has {in_bytes(free)} free. This plan needs at least "
            f"{in_bytes(need.min_bytes)}, and {in_bytes(reserve)} are kept in reserve"
        )
    warnings = []
    if rig.camera and any(step.settings.captures for step in steps):
        reserve = max(reserve, rig.safety.stop_infrared_below_mb * 1e6)
    elif any(step.settings.captures for step in steps):
        warnings.append("The plan asks for infrared captures, but the rig has no camera")
    if free < need.max_bytes + reserve:
        warnings.append("The disk may run low before the plan ends")
    return [
        f"The plan takes {need.length} and {need.size}; the disk has {in_bytes(free)} free"
    ], warnings


def _by_hand(conditions: Conditions) -> None:
    """A real bench is mounted by its operator."""
