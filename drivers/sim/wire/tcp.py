"""Serves an emulator on 127.0.0.1, to any number of clients at once."""

import socket
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

_MAX_REQUEST_BYTES = 1 << 16
_RESET_ON_CLOSE = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)


class Conversation(Protocol):
    """What serves one client: it splits the bytes into requests, and responds to each."""

    def split(self, received: bytes) -> tuple[list[bytes], bytes]: ...

    def respond(self, request: bytes) -> bytes: ...


class TcpServer:
    """A TCP server that listens at `address` until it is closed."""

    def __init__(self, connect: Callable[[], Conversation]) -> None:
        self._connect = connect
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._place = self._listener.getsockname()
        self.address = "{}:{}".format(*self._place)
        self._clients: set[socket.socket] = set()
        self._closing = False
        self._thread = threading.Thread(target=self._accept, name="emulator", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        with suppress(OSError), socket.create_connection(self._place, 1.0):  # ends the wait
            self._thread.join(1.0)
        self._listener.close()
        for client in self._clients.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while not self._closing:
            with suppress(OSError):
                client, _ = self._listener.accept()
                self._clients.add(client)
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        conversation = self._connect()
        rest = b""
        with client:
            try:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while received := _receive(client):
                    requests, rest = conversation.split(rest + received)
                    for request in requests:
                        if reply := conversation.respond(request):
                            client.sendall(reply)
                    if len(rest) >= _MAX_REQUEST_BYTES:
                        break
            except OSError:
                with suppress(OSError):
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        self._clients.discard(client)


def _receive(client: socket.socket) -> bytes:
    received = client.recv(4096)
    if sys.platform == "linux":  # or a query that follows a command waits 40 ms for this
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
    return received
