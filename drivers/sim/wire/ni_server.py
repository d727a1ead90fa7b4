"""Serves an emulated chassis over gRPC on 127.0.0.1."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
from nidaqmx._stubs import nidaqmx_pb2

from .base import WireFault
from .ni import Chassis, DaqmxError

_MAX_STALL_S = 10.0


class NiServer:
    """A gRPC server that listens at `address` until it is closed."""

    def __init__(self, chassis: Chassis) -> None:
        self._chassis = chassis
        self._pool = ThreadPoolExecutor(16, "emulator")
        service = nidaqmx_pb2.DESCRIPTOR.services_by_name["NiDAQmx"]
        calls = {m.name: self._handler(m.name) for m in service.methods if hasattr(chassis, m.name)}
        handler = grpc.method_handlers_generic_handler(service.full_name, calls)
        self._server = grpc.server(self._pool, [handler], options=[("grpc.so_reuseport", 0)])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def close(self) -> None:
        self._server.stop(None).wait(2.0)
        self._pool.shutdown(wait=False)

    def _handler(self, name: str) -> Any:
        chassis = self._chassis
        reply_kind = getattr(nidaqmx_pb2, f"{name}Response")

        def handle(request: Any, context: Any) -> bytes:
            fault = chassis.fault
            if fault == WireFault.STALL:
                time.sleep(min(context.time_remaining(), _MAX_STALL_S))
                context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "stalled")
            try:
                if fault == WireFault.DROP:
                    raise DaqmxError(-201003, "The device cannot be accessed.")
                with chassis.lock:
                    reply = reply_kind(**getattr(chassis, name)(request) or {})
            except DaqmxError as error:
                context.set_trailing_metadata([("ni-error", str(error.code))])
                return context.abort(grpc.StatusCode.UNKNOWN, str(error))
            if fault == WireFault.LATE:
                time.sleep(chassis.late_s)
            return b"\xff" * 11 if fault == WireFault.GARBLE else reply.SerializeToString()

        return grpc.unary_unary_rpc_method_handler(
            handle, getattr(nidaqmx_pb2, f"{name}Request").FromString
        )
