"""A run's stored rig and plan, checked as their files would be before they drive anything."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..record.layout import DATABASE, Status
from ..record.reader import RunReader
from ..rig.plan import Step, check_step
from ..rig.rig import Rig
from ..rig.rig_checks import check_rig
from ..rig.schema import Place, Problem, suggest
from .instruments.hardware import check_rig_connects
from .instruments.simulation import check_rig_simulates
from .safety.safe_state import hand_set_key

_GATEWAY = ".gateway"


def check_resumable(run: RunReader) -> dict[str, Any]:
    """Returns what the run says about itself."""
    status = run.status()
    about = run.about()
    if about["source"] == "replay":
        raise InputError(f"{run.folder}: this is a replay; run it again instead")
    if status is Status.RUNNING:
        raise InputError(f'{run.folder}: this run is still going; use "heatbench attach"')
    done = about.get("steps_done")
    steps = about.get("steps")
    if type(done) is not int or done < 0 or not isinstance(steps, list):
        raise InputError(f"{run.folder}: this run does not say how far its plan had come")
    if status is Status.COMPLETED or done >= len(steps):
        raise InputError(f"{run.folder}: this run has no step left to do")
    if original := _original_of(run, about):
        raise InputError(f"{run.folder}: this is a copy of the run {original}. Resume that one")
    return about


def check_no_links(folder: Path) -> None:
    """Whatever is written into a run must stay in it, whoever made the folder."""
    inside = folder.resolve()
    for path in [*folder.iterdir(), *folder.glob("private/*")]:
        linked = path.resolve() != inside / path.relative_to(folder)  # a junction too
        if path.is_symlink() or linked or (path.is_file() and path.stat().st_nlink > 1):
            raise InputError(f"{path}: this is a link, and a run writes through none. Remove it")


def stored_rig(run: RunReader, addresses: Mapping[str, str]) -> Rig:
    """The run's rig, with corrected `addresses` by device, or by `DEVICE.gateway`."""
    rig = _readdressed(run.rig(), addresses)
    simulated = run.about()["source"] == "simulation"
    with checking(run, "rig"):
        check_rig(rig)
        check_rig_simulates(rig) if simulated else check_rig_connects(rig)
    return rig


def stored_plan(run: RunReader, rig: Rig) -> list[Step]:
    """The run's steps, as they were last edited."""
    steps = []
    for number, each in enumerate(run.about()["steps"], start=1):
        with checking(run, f"plan, step {number}"):
            steps.append(Step.model_validate(each))
            check_step(steps[-1], rig)
    return steps


def hand_set_watts(run: RunReader, rig: Rig) -> dict[str, float]:
    """The hand-set heaters that were on when the run last knew, each with its power."""
    about = run.about()
    typed = {device: value for _, device, action, value in run.commands() if action == "enter"}
    watts = {
        name: about.get(hand_set_key(name), typed.get(rig.outputs[name].device))
        for name in filter(rig.by_hand, rig.heaters)
    }
    return {name: float(each) for name, each in watts.items() if each}


@contextmanager
def checking(run: RunReader, what: str) -> Iterator[None]:
    """Faults raised inside are reported against this part of the run."""

    def fault(place: Place, text: str) -> InputError:
        keys = ".".join(str(key + 1) if isinstance(key, int) else key for key in place)
        where = ", ".join(filter(None, [f"its stored {what}", keys]))
        return InputError(f"{run.folder}: {where}: {text}")

    try:
        yield
    except ValidationError as error:
        raise fault(error.errors()[0]["loc"], error.errors()[0]["msg"]) from None
    except Problem as problem:
        raise fault(problem.place, str(problem)) from None


def _readdressed(rig: Rig, addresses: Mapping[str, str]) -> Rig:
    devices = dict(rig.devices)
    for key, address in addresses.items():
        name = key if key in devices else key.removesuffix(_GATEWAY)
        if name not in devices:
            raise InputError(f'--address: there is no device "{name}". {suggest(name, devices)}')
        options = devices[name].options | {"gateway": address}
        change = {"address": address} if name == key else {"options": options}
        devices[name] = devices[name].model_copy(update=change)
    return rig.model_copy(update={"devices": devices})


def _original_of(run: RunReader, about: dict[str, Any]) -> Path | None:
    """The folder in which a bench recorded this run, if that is another and still holds it."""
    if about["source"] == "instruments" and isinstance(about.get("folder"), str):
        with suppress(InputError, OSError):
            original = RunReader(Path(about["folder"]))
            same_run = original.about()["started_utc"] == about["started_utc"]
            if same_run and not (original.folder / DATABASE).samefile(run.folder / DATABASE):
                return original.folder
    return None
