"""The operator's commands, from any thread to the engine's own."""

import queue
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ...errors import RefusedError
from ...results.events import EventKind
from ..director import Director, EngineParts
from ..instruments.faults import Fault, PassingFault
from ..safety.supervisor import Supervisor
from .demands import read_edit, read_number

CANCELLED = "Cancelled during start-up, before any heat"
_MAX_NOTE = 4000


class CommandQueue:
    """Takes commands from any thread, and carries them out in the engine's."""

    def __init__(
        self,
        parts: EngineParts,
        director: Director,
        supervisor: Supervisor,
        faults: dict[str, Fault],
        wake: Callable[[], None],
    ) -> None:
        self.stop_reason: str | None = None
        self.faults = dict.fromkeys(faults, False)
        self._parts = parts
        self._director = director
        self._supervisor = supervisor
        self._faults = faults
        self._wake = wake
        self._requests: queue.Queue[tuple[str, dict[str, Any], Future[None]]] = queue.Queue(64)

    def request(self, command: str, arguments: dict[str, Any]) -> Future[None]:
        done: Future[None] = Future()
        try:
            if command == "edit":
                edit = read_edit(self._parts.rig, arguments.get("first"), arguments.get("steps"))
                arguments = {"edit": edit}
            self._requests.put_nowait((command, arguments, done))
        except RefusedError as error:
            done.set_exception(error)
        except queue.Full:
            done.set_exception(RefusedError("the engine is not taking commands"))
        self._wake()
        return done

    def serve(self, now_s: float, publish: Callable[[float], None]) -> None:
        """The status is published before the sender hears, so its next look shows the effect."""
        for _ in range(self._requests.qsize()):
            command, arguments, done = self._requests.get()
            if not done.set_running_or_notify_cancel():
                continue  # its sender has given up, and must not be surprised by it later
            try:
                self._obey(command, arguments, now_s)
            except RefusedError as error:
                done.set_exception(error)
            else:
                publish(now_s)
                done.set_result(None)

    def _obey(self, command: str, arguments: dict[str, Any], now_s: float) -> None:
        parts = self._parts
        match command:
            case "stop":
                self.stop_reason = "Stopped by the operator"
            case "cancel-start":
                about_to_heat = self._director.held_since_s is None and parts.rig.heaters
                if about_to_heat and not parts.outputs.has_heated:
                    self.stop_reason = CANCELLED
            case "note":
                self._note(arguments.get("text"))
            case "heater-off" if parts.rig.heaters:
                self._supervisor.heater_off(now_s)
            case "acknowledge":
                self._supervisor.acknowledge()
            case "enter":
                value = read_number(arguments.get("value"))
                parts.outputs.entered(str(arguments.get("output")), value)
            case "fault":
                self._inject(str(arguments.get("name")), arguments.get("on") is True)
            case _ if trip := self._supervisor.trip:
                raise RefusedError(f"acknowledge the trip first: {trip.text}")
            case _:
                self._director.command(command, arguments, now_s)

    def _note(self, text: Any) -> None:
        if not isinstance(text, str) or not 0 < len(text.strip()) <= _MAX_NOTE:
            raise RefusedError(f"a note is text of 1 to {_MAX_NOTE} characters")
        self._parts.journal.log(EventKind.NOTE, text.strip())

    def _inject(self, name: str, on: bool) -> None:
        if name not in self._faults:
            raise RefusedError("there is no such fault to inject")
        self._faults[name](on)
        self.faults = self.faults | {name: on and not isinstance(self._faults[name], PassingFault)}
        self._parts.journal.log(
            EventKind.OPERATOR, f"Fault {'injected' if on else 'removed'}. {name}"
        )
