"""Carries out a calibration of any kind."""

from .bath import calibrate_in_bath
from .dialogue import Dialogue
from .flow import calibrate_flow
from .jobs import BathJob, FlowJob, Job
from .sitting import Outcome, Sitting
from .zero import take_zero


def calibrate(job: Job, dialogue: Dialogue) -> Outcome:
    """Blocks to the end. Raises `InputError` for bad input, or else `NotCalibratedError`."""
    sitting = Sitting(job, dialogue)
    if job.simulate:
        dialogue.say("All readings are simulated")
    if isinstance(job, BathJob):
        return calibrate_in_bath(sitting, job)
    return calibrate_flow(sitting, job) if isinstance(job, FlowJob) else take_zero(sitting, job)
