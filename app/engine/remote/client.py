"""Talks to a running engine."""

import json
from pathlib import Path
from typing import Any, Self

import zmq

from ...results.status import LiveStatus
from . import wire


class EngineError(Exception):
    """The engine refused, or could not be reached. The text is for the operator."""


class Client:
    """For one thread at a time."""

    def __init__(self, folder: Path, timeout_s: float = 3.0) -> None:
        self._folder = folder
        self._timeout_ms = round(timeout_s * 1000)
        self._socket: zmq.Socket | None = None
        self._token = ""
        self._urgent = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._socket:
            self._socket.close(linger=0)
            self._socket = None

    def ask(self, command: str, **arguments: Any) -> tuple[dict[str, Any], wire.Arrays]:
        if (command in wire.URGENT) != self._urgent:
            self._urgent = not self._urgent
            self.close()
        socket = self._socket or self._connect()
        request = json.dumps(arguments | {"command": command, "token": self._token}).encode()
        if len(request) > wire.MAX_REQUEST_BYTES:
            raise EngineError("that is too long to send")
        socket.send(request)
        if not socket.poll(self._timeout_ms):
            self.close()  # so that a late reply is never taken for the next one
            raise EngineError("the engine does not answer")
        message, arrays = wire.unpack(socket.recv_multipart())
        if "refused" in message:
            raise EngineError(message["refused"])
        return message, arrays

    def status(self) -> LiveStatus:
        return LiveStatus.from_json(self.ask("poll")[0]["status"])

    def _connect(self) -> zmq.Socket:
        try:
            file = wire.endpoint_file(self._folder)
            endpoint = json.loads(file.read_text(encoding="utf-8"))
            if not file.samefile(endpoint.get("file", file)):
                original = Path(endpoint["file"]).parents[1]
                raise EngineError(f"this is a copy, and controls nothing. The run is {original}")
            urgent = self._urgent and "urgent_port" in endpoint
            port = int(endpoint["urgent_port" if urgent else "port"])
            self._token = endpoint["token"]
        except PermissionError:
            raise EngineError("only the user who started a run can control it") from None
        except (OSError, ValueError, LookupError):
            raise EngineError("the engine is not listening") from None
        self._socket = socket = zmq.Context.instance().socket(zmq.REQ)
        socket.connect(wire.address(port))
        return socket
