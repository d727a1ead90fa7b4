"""The engine's own thread: it takes in readings, checks limits, and moves the plan on."""

import logging
import math
import queue
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...drivers.protocols import Block, Device, Reader
from ..record.layout import Status
from ..record.recorder import Recorder
from .acquisition import Acquisition
from .bench import Bench
from .clock import next_beat
from .director import Ending, RefusedError, Stage
from .infrared import InfraredPath
from .journal import Journal
from .limits import Limits, Trip
from .live import LiveAnalysis
from .outputs import Outputs
from .server import Server
from .steps import StepLog
from .streams import Streams
from .workers import Worker

_log = logging.getLogger(__name__)
_LEAST_HORIZON_S = 1800.0
_DEVICE_TIMEOUT_S = 10.0
_LONGEST_NOTE = 4000

_Request = tuple[str, dict[str, Any], Future[None]]


class Engine:
    """Making one creates the run folder; `run` must follow."""

    def __init__(self, bench: Bench, folder: Path) -> None:
        self._bench, rig, clock = bench, bench.rig, bench.clock
        self._clock = clock
        self._streams = Streams(rig, max(_LEAST_HORIZON_S, bench.longest_average_s + 120.0))
        about = bench.about | {
            "software": f"heatbench {version('heatbench')}",
            "started_utc": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "rig": rig.model_dump(mode="json"),
        }
        layout = [stream.info for stream in self._streams.by_name.values()]
        self._recorder = Recorder(folder, about, layout, patient=clock.patient)
        self._journal = journal = Journal(self._recorder, clock)
        self._inbox: queue.Queue[tuple[str, Block]] = queue.Queue(4096)
        self._requests: queue.Queue[_Request] = queue.Queue(64)
        self._stop_reason: str | None = None
        self._trip: Trip | None = None
        self._status: dict[str, Any] = {}

        self._workers = {
            name: self._worker(name, reader, partial(self._read, name, reader))
            for name, reader in bench.readers.items()
        }
        self._infrared, wake_camera = None, lambda: None
        if bench.camera and rig.camera and rig.infrared:
            name, device = rig.camera
            self._infrared = InfraredPath(name, device, rig.infrared, bench.camera, clock, journal)
            self._workers[name] = self._worker(name, bench.camera, self._infrared.poll)
            wake_camera = self._workers[name].wake
        self._alarm = clock.alarm()  # made last, so that at each tick the devices are read first

        self._acquisition = Acquisition(rig, self._streams, journal)
        self._limits = Limits(rig, self._streams)
        self._outputs = Outputs(rig, bench.readers, self._workers, self._streams, clock, journal)
        self._steps = StepLog(rig, self._streams, journal, self._infrared, wake_camera)
        stage = Stage(rig, clock, journal, self._outputs, self._limits, self._steps)
        self._director = bench.direct(stage)
        self._live = LiveAnalysis(rig, self._streams, self._steps, self._infrared, clock, journal)
        self._server = Server(
            folder, self._streams, self._live, self._infrared, self.status, self.request
        )

    def request_stop(self, reason: str) -> None:
        """Takes no lock, so a signal handler may call it. It acts by the next reading."""
        self._stop_reason = reason

    def request(self, command: str, arguments: dict[str, Any]) -> Future[None]:
        """Hand an operator's command to the engine's thread."""
        done: Future[None] = Future()
        try:
            self._requests.put_nowait((command, arguments, done))
        except queue.Full:
            done.set_exception(RefusedError("the engine is not taking commands"))
        self._alarm.ring()
        return done

    def status(self) -> dict[str, Any]:
        saved = {"saved_samples": self._recorder.saved_samples, "revision": self._recorder.revision}
        return self._status | saved

    def run(self, on_ready: Callable[[], None] = lambda: None) -> Ending:
        ending = Ending(Status.INTERRUPTED, "The engine was interrupted", failed=True)
        try:
            self._publish(0.0)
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
        self._journal.log("start", f"Run started: {self._bench.about['plan_name']}")
        if self._bench.about["simulated"]:
            self._journal.log("info", "All data in this run is simulated")
        for notice in self._bench.notices:
            self._journal.log("info", notice)
        for worker in self._workers.values():
            worker.start()
        identities, faults = {}, []
        for name, worker in self._workers.items():
            try:
                identities[name] = worker.identity.result(_DEVICE_TIMEOUT_S)
            except Exception as error:
                faults.append(f"{name}: {str(error) or 'no answer'}")
        self._recorder.about("identities", identities)
        if faults:
            return Ending(
                Status.INTERRUPTED, f"Could not connect. {'; '.join(faults)}", failed=True
            )
        self._outputs.heaters_off()  # whatever was left on before is not ours
        self._live.start()
        return None

    def _loop(self) -> Ending:
        due_s = 0.0
        while True:
            self._alarm.wait_until(due_s)
            now_s = self._clock.now()
            self._take_readings()
            if not self._trip and (trip := self._find_trip(now_s)):
                self._on_trip(trip)
            self._serve_requests(now_s)
            if failure := self._recorder.failure:
                return Ending(Status.INTERRUPTED, f"Recording failed: {failure}", failed=True)
            if self._stop_reason:
                return Ending(Status.STOPPED, self._stop_reason)
            if now_s >= due_s:
                due_s = next_beat(now_s, 1.0 / self._bench.tick_s)
                if ending := self._tick(now_s):
                    return ending
            self._publish(now_s)

    def _take_readings(self) -> None:
        if count := self._inbox.qsize():
            self._acquisition.take([self._inbox.get() for _ in range(count)])

    def _find_trip(self, now_s: float) -> Trip | None:
        for name, worker in self._workers.items():
            if worker.failure:
                return Trip(now_s, f"{name} failed: {worker.failure}")
        return self._limits.check(now_s, self._outputs.heating)

    def _on_trip(self, trip: Trip) -> None:
        self._outputs.go_safe()
        self._trip = trip
        self._journal.log("trip", trip.text, trip.time_s)
        self._steps.finish(trip.time_s, "trip")

    def _tick(self, now_s: float) -> Ending | None:
        self._acquisition.note_silence(now_s)
        self._steps.collect_analyses()
        if self._trip:
            cooled = now_s >= self._trip.time_s + self._bench.rig.record_after_trip
            return Ending(Status.TRIPPED, self._trip.text) if cooled else None
        self._outputs.regulate(now_s)
        return self._director.tick(now_s)

    def _serve_requests(self, now_s: float) -> None:
        for _ in range(self._requests.qsize()):
            command, arguments, done = self._requests.get()
            if not done.set_running_or_notify_cancel():
                continue  # its sender has given up, and must not be surprised by it later
            try:
                self._obey(command, arguments, now_s)
            except RefusedError as error:
                done.set_exception(error)
            else:
                self._publish(now_s)
                done.set_result(None)

    def _obey(self, command: str, arguments: dict[str, Any], now_s: float) -> None:
        if command == "stop":
            self.request_stop("Stopped by the operator")
        elif command == "note":
            text = arguments.get("text")
            if not isinstance(text, str) or not 0 < len(text.strip()) <= _LONGEST_NOTE:
                raise RefusedError(f"a note is text of 1 to {_LONGEST_NOTE} characters")
            self._journal.log("note", text.strip())
        elif command == "heater-off" and self._bench.rig.heaters:
            self._outputs.heaters_off()
            self._journal.log("heater-off", "Heater switched off by the operator")
            if not self._trip:
                self._director.command(command, arguments, now_s)
        elif self._trip:
            raise RefusedError(f"the bench has tripped: {self._trip.text}")
        else:
            self._director.command(command, arguments, now_s)

    def _publish(self, now_s: float) -> None:
        """The status is replaced whole, so that other threads never see half of it."""
        step, settling = self._steps.open, self._steps.settling
        self._status = self._director.view(now_s) | {
            "time_s": now_s,
            "speed": self._clock.speed if math.isfinite(self._clock.speed) else None,
            "bursts": bool(self._infrared and self._infrared.bursts),
            "trip": self._trip and self._trip.text,
            "setpoints": self._outputs.setpoints,
            "step_start_s": step and step.start_s,
            "steady": settling.state,
            "waiting_for": settling.waiting_for,
        }

    def _shut_down(self, ending: Ending) -> Ending:
        """Outputs go safe first and files close last. One failure skips nothing else."""
        end_s = self._clock.now()
        self._stop_workers()
        unsafe = [f"{name} ({w.unsafe})" for name, w in self._workers.items() if w.unsafe]
        if self._trip:
            ending = Ending(Status.TRIPPED, f"Tripped: {self._trip.text}", failed=True)
        if unsafe:
            text = f"{ending.text}. NOT CONFIRMED SAFE, switch off by hand: {', '.join(unsafe)}"
            ending = Ending(ending.status, text, failed=True)
        ended_by = "failure" if ending.failed else "stop"
        try:
            with ExitStack() as last_things:  # in reverse order
                last_things.callback(self._recorder.close, ending.status)
                last_things.callback(self._server.stop)
                last_things.callback(self._recorder.about, "failed", ending.failed)
                last_things.callback(self._journal.log, "end", ending.text, end_s)
                if self._bench.rig.outputs and not unsafe:
                    last_things.callback(self._journal.log, "safe", "Outputs are safe", end_s)
                last_things.callback(self._steps.collect_analyses)
                if self._infrared:
                    last_things.callback(self._infrared.close)
                last_things.callback(self._steps.finish, end_s, ended_by)
                last_things.callback(self._take_readings)
                last_things.callback(self._live.stop)
        except Exception as error:
            _log.exception("the engine did not close cleanly")
            return Ending(ending.status, f"{ending.text}. Closing failed: {error!r}", failed=True)
        if self._recorder.failure and not ending.failed:
            return Ending(Status.INTERRUPTED, f"Recording failed: {self._recorder.failure}", True)
        return ending

    def _stop_workers(self) -> None:
        rig = self._bench.rig
        heaters = {rig.outputs[name].device for name in rig.heaters}
        for group in (heaters, self._workers.keys() - heaters):
            for name in group:
                self._workers[name].stop()
            for name in group:
                self._workers[name].join(_DEVICE_TIMEOUT_S)
        self._alarm.cancel()
