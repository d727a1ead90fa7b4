"""What the commands do: run in the terminal or in the window, attach, stop."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from pathlib import Path

from ..engine.job import Job
from ..engine.process import Launch, stop_on_signals
from ..errors import InputError, RefusedError
from ..results.events import EventKind

_STOP_TIMEOUT_S = 60.0


def has_display() -> bool:
    """Whether a window can be opened."""
    if sys.platform in ("win32", "darwin"):
        return True
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def _need_display(instead: str) -> None:
    if not has_display():
        raise InputError(f"there is no display to open a window on. {instead}")


def start_window() -> int:
    """Show the start window. Returns the exit status."""
    _need_display('Try "heatbench demo", or see "heatbench --help"')
    from ..ui.application import Desktop

    return Desktop().show_start()


def carry_out(job: Job, *, headless: bool, as_json: bool) -> int:
    """Run a job in the terminal or in a window. Returns the exit status."""
    if headless:
        return _in_terminal(job, as_json)
    if not has_display():
        from ..engine.prepare import prepare

        prepare(job)  # a fault in the files is the more useful thing to hear of
        _need_display("Add --headless")
    from ..ui.application import Desktop

    desktop = Desktop()  # first: if Qt cannot start, no heater may have been switched on
    launch = Launch(job, held=True)
    desktop.load()
    launch.wait_until_ready()
    print(f"Recording to {job.out}", file=sys.stderr, flush=True)
    desktop.show_run(Path(job.out), on_shown=launch.release)
    if desktop.interrupted:
        _cancel_start(Path(job.out))
    if as_json:
        from .printing import print_summary

        print_summary(Path(job.out), as_json=True)
    return _after_window(Path(job.out))


def attach(folder: Path) -> int:
    """Show a run, going or finished. Returns the exit status."""
    from ..record.reader import RunReader

    folder = RunReader(folder).folder
    _need_display('"heatbench summary" and "heatbench stop" work without one')
    from ..ui.application import Desktop

    Desktop().show_run(folder)
    return _after_window(folder)


def consent_to_resume(folder: Path, *, ask: bool) -> Path:
    """Returns the run's folder. In the window, consent is given by pressing Start."""
    from ..engine.stored import check_resumable
    from ..record.reader import RunReader
    from ..results.words import printable

    run = RunReader(folder)
    about = check_resumable(run)
    if ask:
        done = about["steps_done"]
        titles = about["plan_steps"]
        why = [event.text for event in run.events() if event.kind == EventKind.END][-1:]
        print(printable(". ".join([f"This run is {run.status()}", *why]) + "."), file=sys.stderr)
        question = f"Start again at step {done + 1} of {len(titles)} ({printable(titles[done])})?"
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        if (sys.stdin.readline() if sys.stdin else "").strip().lower() not in ("y", "yes"):
            raise InputError(f"{folder}: not resumed. To agree without being asked, add --yes")
    return run.folder


def answer(folder: Path, value: float | None) -> int:
    """Answer a run's prompt, or type a hand-set value. Returns the exit status."""
    from ..engine.remote.client import Client, EngineError
    from ..engine.safety.dead_run import is_unconfirmed
    from ..record.reader import RunReader

    run = RunReader(folder)
    if value == 0 and is_unconfirmed(run) and any(map(run.rig().by_hand, run.rig().heaters)):
        return _make_safe(run.folder, {}, off_by_hand=True)
    with Client(run.folder) as client:
        try:
            status = client.status()
            if asked := next(iter(status.by_hand), None):
                if value is None:
                    raise InputError(f"{folder}: add what {asked} now reads, as a number")
                client.ask("enter", output=asked, value=value)
            else:
                client.ask("start" if status.state == "ready" else "answer")
        except EngineError as error:
            raise InputError(f"{folder}: {error}") from None
    return 0


def stop(folder: Path, addresses: dict[str, str], *, off_by_hand: bool) -> int:
    """End a run, or make a dead one safe. Returns the exit status."""
    from ..engine.remote.client import Client, EngineError
    from ..engine.safety.dead_run import is_unconfirmed
    from ..record.layout import Status
    from ..record.reader import RunReader

    run = RunReader(folder)
    fault = "the engine has not ended"
    deadline = time.monotonic() + _STOP_TIMEOUT_S
    status = run.status()
    if status is not Status.RUNNING:
        print(f"{folder} is not running: its status is {status}.", flush=True)
        if is_unconfirmed(run):
            return _make_safe(run.folder, addresses, off_by_hand)
        return _after_safe_end(run.folder, addresses)
    with Client(run.folder) as client:
        try:
            client.ask("stop")
        except EngineError as error:
            fault = str(error)
            deadline = time.monotonic() + 5.0  # it may have been ending anyway
    while run.status() is Status.RUNNING:
        if time.monotonic() > deadline:
            print(f"heatbench: {folder}: {fault}. Switch the heater off by hand", file=sys.stderr)
            return 1
        time.sleep(0.1)
    ends = [event.text for event in run.events() if event.kind == EventKind.END]
    print(ends[-1] if ends else "Ended", flush=True)
    if is_unconfirmed(run):
        return _make_safe(run.folder, addresses, off_by_hand)
    return _exit_status(folder)


def _make_safe(folder: Path, addresses: dict[str, str], off_by_hand: bool) -> int:
    from ..engine.safety.dead_run import make_safe
    from ..record.reader import RunReader
    from ..results.words import printable

    try:
        print(printable(make_safe(RunReader(folder), addresses, off_by_hand=off_by_hand)))
    except RefusedError as error:
        print(f"heatbench: {folder}: {printable(str(error))}", file=sys.stderr)
        print(f'Once it is off: heatbench stop "{folder}" --off-by-hand', file=sys.stderr)
        return 1
    return 0


def _after_safe_end(folder: Path, addresses: dict[str, str]) -> int:
    """A trip's cause may stand, so its heaters are checked again. Others may be in use by now."""
    from ..engine.safety.dead_run import check_still_off
    from ..record.layout import Status
    from ..record.reader import RunReader
    from ..results.words import printable

    run = RunReader(folder)
    if run.about()["source"] != "instruments" or not run.rig().heaters:
        return 0
    if run.status() is not Status.TRIPPED:
        print("Its outputs were safe when it ended. The instruments were not asked again.")
        return 0
    try:
        print(check_still_off(run, addresses))
    except RefusedError as error:
        print(f"heatbench: {folder}: {printable(str(error))}", file=sys.stderr)
        return 1
    return 0


def _cancel_start(folder: Path) -> None:
    """Ctrl-C ends a run that is still to heat for the first time, and leaves any other alone."""
    from ..engine.remote.client import Client, EngineError
    from ..record.layout import Status
    from ..record.reader import RunReader

    with Client(folder) as client, suppress(EngineError):
        client.ask("cancel-start")
        deadline = time.monotonic() + _STOP_TIMEOUT_S
        while client.status().stopping and time.monotonic() < deadline:
            if RunReader(folder).status() is not Status.RUNNING:
                break
            time.sleep(0.1)


def _after_window(folder: Path) -> int:
    from ..record.layout import Status
    from ..record.reader import RunReader

    if not folder.is_dir():
        print(f"heatbench: {folder}: the run's folder has gone", file=sys.stderr)
        return 1
    if RunReader(folder).status() is Status.RUNNING:
        commands = f'  heatbench attach "{folder}"\n  heatbench stop "{folder}"'
        print(f"The run goes on without its window:\n{commands}", file=sys.stderr)
    return _exit_status(folder)


def _exit_status(folder: Path) -> int:
    from ..record.layout import Status
    from ..record.reader import RunReader

    run = RunReader(folder)
    return int(run.status() is Status.INTERRUPTED or run.about().get("failed", False))


def _in_terminal(job: Job, as_json: bool) -> int:
    """This process is the engine. It prints from another thread, since a terminal can block."""
    from ..engine.engine import Engine
    from ..engine.prepare import prepare
    from ..record.finding import holds_run
    from ..record.reader import RunReader
    from ..results.status import LiveStatus
    from .printing import print_summary
    from .progress import Progress

    folder = Path(job.out)
    bench = prepare(job)
    said = len(RunReader(folder).events()) if bench.earlier else 0
    engine = Engine(bench, folder)
    with stop_on_signals(engine.request_stop), ThreadPoolExecutor(1, "engine") as thread:
        running = thread.submit(engine.run)
        stream = sys.stderr if as_json else sys.stdout
        with closing(Progress(folder, stream, bench.rig, said)) as progress:
            while not wait([running], timeout=0.25).done:
                progress.catch_up(engine.status())
            progress.catch_up(LiveStatus())
    ending = running.result()
    if ending.failed:
        print(f"heatbench: {ending.text}", file=sys.stderr)
    if holds_run(folder):
        print_summary(folder, as_json=as_json, with_events=False)
    return int(ending.failed)
