"""What the engine and its clients agree on: where to meet, and the form of a message.

A message is one JSON part followed by raw little-endian arrays. Nothing in it is ever executed.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...record.layout import to_json

MAX_REQUEST_BYTES = 8_000_000  # room for an edited plan of the greatest length
URGENT = ("heater-off", "stop", "cancel-start")  # on a port of their own, and never withdrawn
_TYPES = ("<f8", "<f4", "<u2")

Arrays = dict[str, NDArray[Any]]


def endpoint_file(folder: Path) -> Path:
    """Holds the port and the token while the engine runs. Only the run's owner can read it."""
    return folder / "private" / "endpoint.json"


def address(port: int) -> str:
    """The loopback address of a port."""
    return f"tcp://127.0.0.1:{port}"


def pack(message: dict[str, Any], arrays: Arrays | None = None) -> list[bytes]:
    """A message and its arrays as frames to send."""
    arrays = {k: v.astype(v.dtype.newbyteorder("<"), copy=False) for k, v in (arrays or {}).items()}
    listed = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    return [to_json(message | {"arrays": listed}).encode(), *(a.tobytes() for a in arrays.values())]


def unpack(parts: list[bytes]) -> tuple[dict[str, Any], Arrays]:
    """The message and the arrays in received frames."""
    message = json.loads(parts[0])
    arrays = {
        name: np.frombuffer(data, _TYPES[_TYPES.index(kind)]).reshape(shape)
        for (name, kind, shape), data in zip(message.pop("arrays"), parts[1:], strict=True)
    }
    return message, arrays
