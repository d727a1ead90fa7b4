"""Answers the engine's clients on loopback. A slow or dead client costs the run nothing."""

import hmac
import json
import logging
import os
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import zmq

from ...errors import RefusedError
from ...results.status import LiveStatus
from ..camera.infrared import InfraredPath
from ..streams import Streams
from . import wire

_log = logging.getLogger(__name__)
_ANSWER_S = 2.0
_MAX_VALUES = 500_000  # of one stream in one reply
_MAP_POINTS = 65


class Server:
    """Gives clients the status and new readings, and passes their commands on."""

    def __init__(
        self,
        folder: Path,
        streams: Streams,
        infrared: InfraredPath | None,
        status: Callable[[], LiveStatus],
        request: Callable[[str, dict[str, Any]], Future[None]],
    ) -> None:
        self._file = wire.endpoint_file(folder)
        self._streams = streams
        self._infrared = infrared
        self._status = status
        self._request = request
        self._token = secrets.token_hex(32)
        self._stopping = False
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        # Python turns this mode into an owner-only access list on Windows too.
        self._file.parent.mkdir(mode=0o700, exist_ok=True)
        endpoint = {
            "port": self._listen(),
            "urgent_port": self._listen(),
            "token": self._token,
            "pid": os.getpid(),
            "file": str(self._file.resolve()),  # which tells a copy of the folder
        }
        self._file.touch(mode=0o600)
        self._file.write_text(json.dumps(endpoint), encoding="utf-8")

    def _listen(self) -> int:
        """Returns the port of a new socket, which has a thread to itself."""
        socket = zmq.Context().socket(zmq.REP)
        socket.setsockopt(zmq.MAXMSGSIZE, wire.MAX_REQUEST_BYTES)
        socket.setsockopt(zmq.LINGER, 200)
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        thread = threading.Thread(target=self._serve, args=(socket,), name="server", daemon=True)
        thread.start()
        self._threads.append(thread)
        return port

    def stop(self) -> None:
        self._stopping = True
        for thread in self._threads:
            thread.join()
        with suppress(OSError):
            self._file.unlink()
            self._file.parent.rmdir()

    def _serve(self, socket: zmq.Socket) -> None:
        with socket.context, socket:
            while not self._stopping:
                if socket.poll(50):
                    socket.send_multipart(self._reply(socket.recv_multipart()[0]))

    def _reply(self, raw: bytes) -> list[bytes]:
        try:
            request = json.loads(raw)
            if not hmac.compare_digest(request["token"], self._token):
                return wire.pack({"refused": "wrong token"})
            if request["command"] == "poll":
                return self._poll(request)
            return self._command(request["command"], request)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
            return wire.pack({"refused": "malformed request"})
        except Exception as error:
            _log.exception("a request failed")
            return wire.pack({"refused": repr(error)})

    def _command(self, command: str, arguments: dict[str, Any]) -> list[bytes]:
        done = self._request(str(command), arguments)
        try:
            done.result(_ANSWER_S)
        except RefusedError as error:
            return wire.pack({"refused": str(error)})
        except TimeoutError:
            if command not in wire.URGENT:
                done.cancel()
            return wire.pack({"refused": "the engine did not confirm it in time"})
        return wire.pack({})

    def _poll(self, request: dict[str, Any]) -> list[bytes]:
        """The status, the rows after each of the client's cursors, and pictures it has not seen."""
        message: dict[str, Any] = {"status": self._status().as_json(), "behind": []}
        arrays: wire.Arrays = {}
        for name, row in request.get("cursors", {}).items():
            stream = self._streams.by_name[name]
            rows = stream.ring.since(max(int(row), 0), _MAX_VALUES // len(stream.info.columns))
            if rows is None:
                message["behind"].append(name)  # the rings have moved on; the disk has it all
            elif len(rows[0]):
                arrays[f"time {name}"], arrays[f"values {name}"] = rows
        if self._infrared and (tube := request.get("tube")) is not None:
            self._infrared.viewed_at = time.monotonic()
            frames = self._infrared.latest
            if frames and frames.time_s[-1] != request.get("frame_s"):
                message["frame_s"] = float(frames.time_s[-1])
                message["kelvin_per_count"] = frames.kelvin_per_count
                arrays["frame"] = frames.counts[-1]
            flux = self._infrared.flux
            if flux and flux.time_s[-1] != request.get("flux_s"):
                stride = max(1, flux.w_per_m2.shape[2] // _MAP_POINTS)
                arrays["flux time"] = flux.time_s
                arrays["flux"] = flux.w_per_m2[int(tube), :, stride // 2 :: stride]
        return wire.pack(message, arrays)
