"""The engine's own thread: it takes in readings, checks limits, and moves the plan on."""

import logging
import math
import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...drivers.protocols import Block, Device, Reader
from ..record.layout import Status
from ..record.recorder import Recorder
from .acquisition import Acquisition
from .analysers import analysers_for
from .bench import Bench
from .camera.infrared import InfraredPath
from .camera.motion import LiveMotion
from .clock import next_beat
from .director import Ending, Stage
from .journal import Journal
from .live import LiveAnalysis
from .outputs import HEATERS_FIRST_S, Outputs
from .remote.desk import Desk
from .remote.server import Server
from .safety.caretaker import Caretaker
from .safety.interlock import Interlock
from .safety.limits import Breach, Limits
from .safety.ownership import owning
from .safety.safe_state import not_safe
from .settling import Settling
from .steps import StepLog
from .streams import LEAST_HORIZON_S, Streams
from .workers import Worker

_log = logging.getLogger(__name__)
_CONNECT_S = 30.0
_DEVICE_TIMEOUT_S = 10.0


class Engine:
    """Making one claims the instruments and creates the run folder; `run` must follow."""

    def __init__(self, bench: Bench, folder: Path) -> None:
        self._bench, self._clock = bench, bench.clock
        self._inbox: queue.Queue[tuple[str, Block]] = queue.Queue(4096)
        self._status: dict[str, Any] = {}
        with ExitStack() as claims:
            if bench.real:
                owner = f"the run {folder.absolute()}"
                claims.enter_context(owning(bench.rig, bench.rig.devices, owner))
            self._open_record(folder)
            self._assemble(folder)
            self._claims = claims.pop_all()

    def _open_record(self, folder: Path) -> None:
        bench, rig = self._bench, self._bench.rig
        parts = (Settling, LiveMotion, *analysers_for(rig))
        horizon_s = max(LEAST_HORIZON_S, 2 * bench.longest_average_s) + 120.0
        self._streams = Streams(rig, horizon_s, [each for p in parts for each in p.layout(rig)])
        about = bench.about | {
            "software": f"heatbench {version('heatbench')}",
            "started_utc": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "rig": rig.model_dump(mode="json"),
        }
        layout = [stream.info for stream in self._streams.by_name.values()]
        self._recorder = Recorder(
            folder, about, layout, patient=bench.clock.patient, earlier=bench.earlier
        )
        self._journal = Journal(self._recorder, bench.clock)
        for name, (rows, last_s) in self._recorder.earlier.streams.items():
            self._streams.by_name[name].ring.follow_on(rows, last_s)

    def _assemble(self, folder: Path) -> None:
        bench, rig, clock = self._bench, self._bench.rig, self._clock
        streams, journal = self._streams, self._journal
        self._workers = workers = {
            name: self._worker(name, reader, partial(self._read, name, reader))
            for name, reader in bench.readers.items()
        }
        infrared, wake_camera = None, lambda: None
        if bench.camera and rig.camera and rig.infrared:
            name, device = rig.camera
            infrared = InfraredPath(name, device, rig.infrared, bench.camera, clock, journal)
            workers[name] = self._worker(name, bench.camera, infrared.poll)
            workers[name].on_reconnect, wake_camera = infrared.reconnected, workers[name].wake
        self._infrared = infrared
        self._alarm = clock.alarm()  # made last, so that at each tick the devices are read first

        self._acquisition = Acquisition(rig, streams, journal)
        self._outputs = Outputs(
            rig, bench.readers, workers, streams, clock, journal, bench.simulated_hand_s
        )
        analysers = [kind(rig, streams, journal) for kind in analysers_for(rig)]
        self._steps = StepLog(rig, streams, clock, journal, analysers, infrared, wake_camera)
        stage = Stage(rig, clock, journal, self._outputs, Limits(rig, streams), self._steps)
        self._director = bench.direct(stage)
        self._interlock = Interlock(stage, self._director, workers, attended=bench.attended)
        self._desk = Desk(stage, self._director, self._interlock, bench.faults, self._wake)
        self._caretaker = Caretaker(bench, folder, journal)
        motion = LiveMotion(rig, streams, infrared, journal)
        self._live = LiveAnalysis(self._steps, motion, clock, journal)
        self._server = Server(folder, streams, self._live, infrared, self.status, self.request)

    def request_stop(self, reason: str) -> None:
        """Takes no lock, so a signal handler may call it. It acts by the next reading."""
        self._desk.stop_reason = reason

    def request(self, command: str, arguments: dict[str, Any]) -> Future[None]:
        """Hand an operator's command to the engine's thread."""
        return self._desk.request(command, arguments)

    def status(self) -> dict[str, Any]:
        saved = {"saved_samples": self._recorder.saved_samples, "revision": self._recorder.revision}
        return self._status | saved | {"now": self._live.figures}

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
        return Worker(name, device, poll, poll_hz, self._clock, self._journal, self._wake)

    def _wake(self) -> None:
        self._alarm.ring()

    def _read(self, name: str, reader: Reader) -> None:
        if (block := reader.read()).values.size:
            self._inbox.put((name, block), timeout=_DEVICE_TIMEOUT_S)
            self._wake()

    def _connect(self) -> Ending | None:
        bench, journal = self._bench, self._journal
        verb = "resumed" if bench.earlier else "started"
        journal.log(
            "resume" if bench.earlier else "start", f"Run {verb}: {bench.about['plan_name']}"
        )
        if bench.about["simulated"]:
            journal.log("info", "All data in this run is simulated")
        for kind, texts in (("info", bench.notices), ("warning", bench.warnings)):
            for text in texts:
                journal.log(kind, text)
        self._caretaker.start()
        self._wait(lambda: self._caretaker.guarded, math.inf)
        self._outputs.heaters_off()  # whatever was left on before is not ours
        for worker in self._workers.values():
            worker.start()
        self._wait(lambda: all(w.identity.done() for w in self._workers.values()), _CONNECT_S)
        identities, faults = {}, []
        for name, worker in self._workers.items():
            if not worker.identity.done() or worker.identity.exception():
                faults.append(f"{name}: {worker.last_error or 'no answer'}")
                continue
            identity = worker.identity.result()
            identities[name] = {"identity": identity.text, "rate_hz": identity.rate_hz}
            for warning in identity.warnings:
                journal.log("warning", f"{name}: {warning}")
        self._recorder.about("identities", identities)
        if faults:
            return Ending(Status.INTERRUPTED, f"Could not connect. {'; '.join(faults)}", True)
        self._live.start()
        return None

    def _wait(self, done: Callable[[], bool], most_s: float) -> None:
        """In real time, whatever the run's clock does."""
        deadline = time.monotonic() + most_s
        while not done() and time.monotonic() < deadline:
            self._caretaker.wait(engaged=self._outputs.engaged)

    def _loop(self) -> Ending:
        due_s = now_s = self._clock.now()
        while True:
            self._alarm.wait_until(min(due_s, now_s + self._caretaker.longest_wait_s))
            now_s = self._clock.now()
            if (slept := self._caretaker.slept(now_s)) and self._outputs.heating:
                self._interlock.act(Breach(now_s, slept))
            elif slept:
                self._journal.log("warning", slept)
            self._take_readings()
            self._interlock.watch(now_s)
            self._desk.serve(now_s, self._publish)
            # The guard must know before an output comes on, which a running plan may do at once.
            engaged = self._outputs.engaged or self._status["state"] == "running"
            if ending := self._caretaker.look(engaged=engaged):
                return ending
            if self._desk.stop_reason:
                return Ending(Status.STOPPED, self._desk.stop_reason)
            if now_s >= due_s:
                due_s = next_beat(now_s, 1.0 / self._bench.tick_s)
                if ending := self._tick(now_s):
                    return ending
            self._publish(now_s)

    def _take_readings(self) -> None:
        if count := self._inbox.qsize():
            self._acquisition.take([self._inbox.get() for _ in range(count)])

    def _tick(self, now_s: float) -> Ending | None:
        self._acquisition.note_silence(now_s)
        self._steps.collect_analyses()
        if ending := self._interlock.tick(now_s):
            return ending
        self._outputs.regulate(now_s)
        return self._director.tick(now_s)

    def _publish(self, now_s: float) -> None:
        """The status is replaced whole, so that other threads never see half of it."""
        step = self._steps.open
        self._status = {
            "steps": len(self._bench.about["plan_steps"]),
            **self._director.view(now_s),
            **self._interlock.view(),
            "time_s": now_s,
            "speed": self._clock.speed if math.isfinite(self._clock.speed) else None,
            "bursts": bool(self._infrared and self._infrared.bursts),
            "setpoints": self._outputs.setpoints,
            "heating": self._outputs.heating,
            "by_hand": self._outputs.requests,
            "step_start_s": step and step.start_s,
            "settling": self._steps.settling.view(),
            "faults": self._desk.faults,
            "guard_pid": self._caretaker.guard_pid,
        }

    def _shut_down(self, ending: Ending) -> Ending:
        """Outputs go safe first and files close last. One failure skips nothing else."""
        end_s, journal = self._clock.now(), self._journal
        unconfirmed = self._leave_devices()
        if tripped := self._interlock.ending():
            also = f". {ending.text}" if ending.failed and ending != tripped else ""
            ending = replace(tripped, text=tripped.text + also)
        if unconfirmed:
            ending = replace(ending, text=f"{ending.text}. {not_safe(unconfirmed)}", failed=True)
        try:
            with ExitStack() as last_things:  # in reverse order
                last_things.callback(self._caretaker.close)
                last_things.callback(self._recorder.close, ending.status)
                last_things.callback(self._server.stop)
                last_things.callback(self._recorder.about, "failed", ending.failed)
                last_things.callback(journal.log, "end", ending.text, end_s)
                if self._bench.rig.outputs and not unconfirmed:
                    last_things.callback(journal.log, "safe", "Outputs are safe", end_s)
                last_things.callback(self._steps.close)
                if self._infrared:
                    last_things.callback(self._infrared.close)
                last_things.callback(
                    self._steps.finish, end_s, "failure" if ending.failed else "stop"
                )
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
        rig, outputs = self._bench.rig, self._outputs
        first = {rig.outputs[name].device for name in rig.heaters}
        outputs.leave()
        self._stop_workers(first, HEATERS_FIRST_S)
        self._stop_workers(self._workers.keys() - first, _DEVICE_TIMEOUT_S)
        self._wait(lambda: not any(self._workers[name].alive for name in first), _DEVICE_TIMEOUT_S)
        self._alarm.cancel()
        unconfirmed = outputs.unconfirmed()
        self._claims.close()
        reachable = [name for name in unconfirmed if not rig.by_hand(name)]
        self._caretaker.release_guard(safe=not (reachable and outputs.engaged))
        return unconfirmed

    def _stop_workers(self, names: Iterable[str], most_s: float) -> None:
        workers = {name: self._workers[name] for name in names}
        self._outputs.make_rest_safe(workers)
        for worker in workers.values():
            worker.stop()
        self._wait(lambda: not any(worker.alive for worker in workers.values()), most_s)
