"""The engine's own thread: it takes in readings, checks limits, and moves the plan on."""

import logging
import math
import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...drivers.protocols import Block, Device, Reader
from ..record.layout import Status
from ..record.recorder import Recorder
from ..results.events import EventKind
from ..results.status import LiveStatus
from ..results.step import EndedBy
from .acquisition import Acquisition
from .analysers import analysers_for
from .analysers.base import Sources
from .bench import Bench
from .camera.infrared import InfraredPath
from .clock import next_beat
from .director import Ending, EngineParts
from .instruments.identities import KnownIdentity, stored_identities
from .journal import Journal
from .live import LiveAnalysis
from .outputs import Outputs
from .remote.commands import CommandQueue
from .remote.server import Server
from .safety.housekeeping import Housekeeping
from .safety.limits import Limits
from .safety.ownership import RUN, owning
from .safety.safe_state import not_safe
from .safety.supervisor import Supervisor
from .settling import Settling
from .steps import StepLog
from .streams import MIN_HORIZON_S, Streams
from .workers import Worker

_log = logging.getLogger(__name__)
_CONNECT_S = 30.0
_DEVICE_TIMEOUT_S = 10.0
_MAX_CONFIRMING_S = 30.0  # of the safe state, at the end
_PAUSE_S = 1.0  # a longer one of the whole process lets the devices catch up for as long


class Engine:
    """Making one claims the instruments and creates the run folder; `run` must follow."""

    def __init__(self, bench: Bench, folder: Path) -> None:
        self._bench = bench
        self._clock = bench.clock
        self._inbox: queue.Queue[tuple[str, Block]] = queue.Queue(4096)
        self._status = LiveStatus()
        self._known = {name: KnownIdentity() for name in bench.rig.devices} | bench.identities
        self._workers_started = self._looping = False
        with ExitStack() as claims:
            if bench.real:
                owner = f"{RUN} {folder.absolute()}"
                claims.enter_context(owning(bench.rig, bench.rig.devices, owner))
            self._open_record(folder)
            self._assemble(folder)
            self._claims = claims.pop_all()

    def _open_record(self, folder: Path) -> None:
        bench = self._bench
        rig = self._bench.rig
        publishers = (Settling, *analysers_for(rig))
        horizon_s = max(MIN_HORIZON_S, 2 * bench.longest_average_s) + 120.0
        self._streams = Streams(
            rig, horizon_s, [each for p in publishers for each in p.layout(rig)]
        )
        about = bench.about | {
            "software": f"heatbench {version('heatbench')}",
            "started_utc": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "rig": rig.model_dump(mode="json"),
        }
        layout = [stream.info for stream in self._streams.by_name.values()]
        self._recorder = Recorder(
            folder, about, layout, may_block=bench.clock.waits_for_work, earlier=bench.earlier
        )
        self._journal = Journal(self._recorder, bench.clock)
        for name, (rows, last_s) in self._recorder.earlier.streams.items():
            self._streams.by_name[name].ring.follow_on(rows, last_s)
        if bench.earlier:
            self._recorder.about("rig", about["rig"])  # with any corrected address
        if bench.real:
            self._recorder.about("folder", str(folder.resolve()))  # which tells a copy of it

    def _room_c(self, after_s: float, until_s: float) -> float:
        return self._bench.rig.flux_room_c(
            lambda name: self._streams.trusted(name, after_s, until_s).values
        )

    def _assemble(self, folder: Path) -> None:
        bench = self._bench
        rig = self._bench.rig
        clock = self._clock
        streams = self._streams
        journal = self._journal
        self._workers = workers = {
            name: self._worker(name, reader, partial(self._read, name, reader))
            for name, reader in bench.readers.items()
        }
        infrared = None
        if bench.camera and rig.camera and rig.infrared:
            name, device = rig.camera
            infrared = InfraredPath(
                name, device, rig.infrared, bench.camera, clock, journal, self._room_c
            )
            workers[name] = self._worker(name, bench.camera, infrared.poll)
            workers[name].on_reconnect = infrared.reconnected
            infrared.wake = workers[name].wake
        self._infrared = infrared
        self._alarm = clock.alarm()  # made last, so that at each tick the devices are read first

        self._acquisition = Acquisition(rig, streams, journal)
        limits = Limits(rig, streams)
        hand_s = bench.simulated_hand_s
        self._outputs = Outputs(
            rig, bench.readers, workers, streams, clock, journal, limits.can_heat, hand_s
        )
        self._outputs.engaged = bench.left_on is not None
        sources = Sources(rig, streams, journal, infrared)
        self._steps = StepLog(sources, clock, [kind(sources) for kind in analysers_for(rig)])
        parts = EngineParts(rig, clock, journal, self._outputs, limits, self._steps)
        self._director = bench.direct(parts)
        self._supervisor = Supervisor(parts, self._director, workers, attended=bench.attended)
        self._commands = CommandQueue(
            parts, self._director, self._supervisor, bench.faults, self._wake
        )
        self._housekeeping = Housekeeping(bench, folder, journal, self._for_guard)
        self._live = LiveAnalysis(self._steps, clock, journal)
        self._server = Server(folder, streams, infrared, self.status, self.request)

    def request_stop(self, reason: str) -> None:
        """Takes no lock, so a signal handler may call it. It acts by the next reading."""
        self._commands.stop_reason = reason

    def request(self, command: str, arguments: dict[str, Any]) -> Future[None]:
        """Hand an operator's command to the engine's thread."""
        return self._commands.request(command, arguments)

    def status(self) -> LiveStatus:
        """For any thread."""
        status = copy(self._status)
        status.saved_samples = self._recorder.saved_samples
        status.revision = self._recorder.revision
        status.now = self._live.figures
        return status

    def run(self, on_ready: Callable[[], None] = lambda: None) -> Ending:
        ending = Ending(Status.INTERRUPTED, "The engine was interrupted", failed=True)
        try:
            self._publish(self._clock.now())
            self._server.start()
            on_ready()
            ending = self._connect() or self._loop()
        except Exception as error:
            _log.exception("the engine failed")
            ending = Ending(Status.INTERRUPTED, f"The engine failed: {error!r}", failed=True)
        finally:
            ending = self._shut_down(ending)
        return ending

    def _worker(self, name: str, device: Device, poll: Callable[[], None]) -> Worker:
        poll_hz = self._bench.poll_hz[name]
        known = self._known[name]
        return Worker(name, device, known, poll, poll_hz, self._clock, self._journal, self._wake)

    def _for_guard(self) -> dict[str, Any]:
        """What the guard needs to know, should this be the last that it hears."""
        outputs = self._outputs
        return {
            # It must know before an output comes on, which a running plan may do at once.
            "engaged": outputs.engaged or (self._looping and self._running),
            "by_hand": [name for name, heater in outputs.hand_set.items() if not heater.is_off],
            "identities": stored_identities(self._known),
        }

    @property
    def _running(self) -> bool:
        return self._director.held_since_s is None

    def _wake(self) -> None:
        self._alarm.ring()

    def _read(self, name: str, reader: Reader) -> None:
        block = reader.read()
        if block.values.size:
            self._inbox.put((name, block), timeout=_DEVICE_TIMEOUT_S)
            self._wake()

    def _connect(self) -> Ending | None:
        bench = self._bench
        journal = self._journal
        if bench.earlier:
            journal.log(EventKind.RESUME, f"Run resumed: {bench.about['plan_name']}")
        else:
            journal.log(EventKind.START, f"Run started: {bench.about['plan_name']}")
        if bench.about["simulated"]:
            journal.log(EventKind.INFO, "All data in this run is simulated")
        for text in bench.notices:
            journal.log(EventKind.INFO, text)
        for text in bench.warnings:
            journal.log(EventKind.WARNING, text)
        for name, watts in (bench.left_on or {}).items():
            self._outputs.hand_set[name].presume_on(watts, self._clock.now())
        self._housekeeping.start()
        self._wait(lambda: self._housekeeping.guarded, math.inf)
        self._outputs.heaters_off()  # whatever was left on before is not ours
        for worker in self._workers.values():
            worker.start()
        self._workers_started = True
        self._wait(self._connected, _CONNECT_S)
        self._recorder.about("identities", stored_identities(self._known))
        if self._commands.stop_reason:
            return Ending(Status.STOPPED, self._commands.stop_reason)
        faults = []
        for name, worker in self._workers.items():
            if not worker.identity.done() or worker.identity.exception():
                faults.append(f"{name}: {worker.last_error or 'no answer'}")
                continue
            for warning in worker.identity.result().warnings:
                journal.log(EventKind.WARNING, f"{name}: {warning}")
        if faults:
            return Ending(Status.INTERRUPTED, f"Could not connect. {'; '.join(faults)}", True)
        self._live.start()
        return None

    def _connected(self) -> bool:
        """Whether there is nothing more to wait for. Commands such as stop are heard meanwhile."""
        if self._bench.real:
            self._commands.serve(self._clock.now(), self._publish)
        workers = self._workers.values()
        if self._commands.stop_reason:
            workers = [link.worker for link in self._outputs.links.values()]
        return all(worker.identity.done() for worker in workers)

    def _wait(self, done: Callable[[], bool], max_s: float) -> None:
        """In real time, whatever the run's clock does."""
        deadline = time.monotonic() + max_s
        while not done() and time.monotonic() < deadline:
            self._housekeeping.beat()
            time.sleep(0.01)

    def _loop(self) -> Ending:
        due_s = now_s = quiet_until_s = self._clock.now()
        self._looping = True
        self._outputs.allow_first_readings(now_s)
        while True:
            self._alarm.wait_until(min(due_s, now_s + self._housekeeping.max_wait_s))
            before_s = now_s
            now_s = self._clock.now()
            if self._bench.real and now_s - before_s > _PAUSE_S:
                quiet_until_s = now_s + _PAUSE_S
                self._supervisor.after_pause(now_s, now_s - before_s)
            self._take_readings()
            at_tick = now_s >= due_s
            self._commands.serve(now_s, self._publish)
            if ending := self._housekeeping.look():
                return ending
            if self._commands.stop_reason:
                return Ending(Status.STOPPED, self._commands.stop_reason)
            self._supervisor.watch(now_s, at_tick=at_tick)
            if at_tick:
                if now_s >= quiet_until_s:
                    self._acquisition.note_silence(now_s)
                if ending := self._tick(now_s):
                    return ending
                due_s = next_beat(now_s, 1.0 / self._bench.tick_s)
            self._publish(now_s)

    def _take_readings(self) -> None:
        if count := self._inbox.qsize():
            self._acquisition.take([self._inbox.get() for _ in range(count)])

    def _tick(self, now_s: float) -> Ending | None:
        self._steps.collect_late_figures()
        if ending := self._supervisor.tick(now_s):
            return ending
        self._outputs.tick(now_s)
        return self._director.tick(now_s)

    def _publish(self, now_s: float) -> None:
        """The status is replaced whole, so that other threads never see half of it."""
        step = self._steps.open
        self._status = LiveStatus(
            **vars(self._director.status(now_s)),
            **vars(self._supervisor.status(now_s)),
            time_s=now_s,
            speed=self._clock.speed if math.isfinite(self._clock.speed) else None,
            bursts=bool(self._infrared and self._infrared.bursts),
            setpoints=self._outputs.setpoints,
            heating=self._outputs.heating,
            load_waits_for=self._outputs.obstacle,
            by_hand=self._outputs.requests,
            step_start_s=step.start_s if step else None,
            settling=self._steps.settling.status(),
            stopping=bool(self._commands.stop_reason),
            faults=self._commands.faults,
            guard_pid=self._housekeeping.guard_pid,
        )

    def _shut_down(self, ending: Ending) -> Ending:
        """Outputs go safe first and files close last. One failure skips nothing else."""
        steps_end_s = self._clock.now()
        journal = self._journal
        if tripped := self._supervisor.ending():
            also = f". {ending.text}" if ending.failed and ending != tripped else ""
            ending = replace(tripped, text=tripped.text + also)
        unconfirmed = self._leave_devices()
        end_s = self._clock.now()
        if unconfirmed:
            ending = replace(ending, text=f"{ending.text}. {not_safe(unconfirmed)}", failed=True)
        self._housekeeping.release_guard(safe=not unconfirmed, failed=ending.failed)
        try:
            with ExitStack() as last_things:  # in reverse order
                last_things.callback(self._housekeeping.close)
                last_things.callback(self._recorder.close, ending.status)
                last_things.callback(self._server.stop)
                last_things.callback(self._recorder.about, "failed", ending.failed)
                last_things.callback(journal.log, EventKind.END, ending.text, end_s)
                if unconfirmed:
                    last_things.callback(
                        journal.log, EventKind.UNSAFE, not_safe(unconfirmed), end_s
                    )
                elif self._bench.rig.outputs:
                    last_things.callback(journal.log, EventKind.SAFE, "Outputs are safe", end_s)
                last_things.callback(self._steps.close)
                if self._infrared:
                    last_things.callback(self._infrared.close)
                ended_by = EndedBy.FAILURE if ending.failed else EndedBy.STOP
                last_things.callback(self._steps.finish, steps_end_s, ended_by)
                last_things.callback(self._take_readings)
                last_things.callback(self._live.stop)
        except Exception as error:
            _log.exception("the engine did not close cleanly")
            return Ending(ending.status, f"{ending.text}. Closing failed: {error!r}", failed=True)
        if self._recorder.failure and not ending.failed:
            return Ending(Status.INTERRUPTED, f"Recording failed: {self._recorder.failure}", True)
        return ending

    def _leave_devices(self) -> dict[str, str]:
        """Returns the outputs that are not confirmed safe."""
        outputs = self._outputs
        outputs.go_safe()
        try:
            self._confirm_safe_state()
        except Exception:
            _log.exception("the safe state could not be confirmed")
        outputs.advance(math.inf)
        for worker in self._workers.values():
            worker.stop()
        self._wait(lambda: not any(w.alive for w in self._workers.values()), _DEVICE_TIMEOUT_S)
        self._alarm.cancel()
        self._claims.close()
        return outputs.unconfirmed()

    def _confirm_safe_state(self) -> None:
        """Goes on reading until each output is confirmed safe, or overdue."""
        outputs = self._outputs
        now_s = self._clock.now()
        deadline_s = now_s + _MAX_CONFIRMING_S
        self._clock.slow_to(math.inf)
        outputs.simulate_hand()
        while self._workers_started and now_s < deadline_s:
            self._take_readings()
            outputs.advance(now_s)
            for heater in outputs.heaters.values():
                heater.supervise(now_s, at_tick=False)
            if outputs.unconfirmed().keys() <= outputs.unconfirmed(now_s).keys():
                return
            self._housekeeping.beat()
            self._alarm.wait_until(now_s + min(self._housekeeping.max_wait_s, 1.0))
            now_s = self._clock.now()
