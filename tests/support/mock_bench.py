"""A bench that shares nothing with the product's simulator or emulators, and knows the truth.

It is a heated block on a chilled plate, with a supply, an analog output and a meter that speak
SCPI. The real drivers reach it over TCP on 127.0.0.1, or with no socket on the stepped clock.
"""

import math
import random
import socket
import socketserver
import struct
import threading
import time
from contextlib import ExitStack, contextmanager

from heatbench.drivers import DeviceError

ROOM_C, LIMIT_C = 22.0, 90.0
BLOCK_J_PER_K, BLOCK_K_PER_W, PLATE_J_PER_K = 200.0, 0.4, 600.0

_HEATERS = {
    "supply": """
[devices.supply]
kind = "supply"
driver = "scpi-supply"
address = "{supply}"
rate_hz = 2
max_v = 60
max_a = 12

[channels.volts]
device = "supply"
input = "voltage"
unit = "V"

[channels.amps]
device = "supply"
input = "current"
unit = "A"

[derived.watts]
formula = "volts * amps"
unit = "W"
role = "power"

[outputs.power]
device = "supply"
measured = "watts"
heater_ohm = 9
max = 250
""",
    "analog": """
[channels.watts]
device = "meter"
input = "POW?"
unit = "W"
role = "power"

[outputs.power]
device = "controls"
terminal = "1"
control_v = "volts / 6"
measured = "watts"
heater_ohm = 9
max = 250
""",
    "hand": """
[devices.dial]
kind = "manual"
rate_hz = 1

[channels.watts]
device = "dial"
unit = "W"
role = "power"

[outputs.power]
device = "dial"
unit = "W"
measured = "watts"
max = 250
""",
}
_RIG = """
emulated = true

[devices.meter]
kind = "reader"
driver = "scpi-reader"
address = "{meter}"
rate_hz = {meter_hz}

[devices.controls]
kind = "analog-output"
driver = "vxi-e1418a"
address = "{controls}"
rate_hz = 1

[channels]
Te1 = {{ device = "meter", input = "TE1?", unit = "°C", role = "evaporator" }}
Te2 = {{ device = "meter", input = "TE2?", unit = "°C", role = "evaporator" }}
Tc = {{ device = "meter", input = "TC?", unit = "°C", role = "condenser" }}

[outputs.chiller]
device = "controls"
terminal = "2"
unit = "°C"
measured = "Tc"
control_v = "setpoint / 4"
min = 4
max = 40
safe = 20

[[limits]]
role = "evaporator"
high = 90
"""
_NOWHERE = {"meter": "127.0.0.1:1", "controls": "127.0.0.1:2", "supply": "127.0.0.1:3"}


def rig_text(heater="supply", addresses=_NOWHERE, extra="", meter_hz=1):
    """`heater` is "supply", "analog" or "hand". `extra` goes on in the rig's one limit."""
    return (
        _RIG.format(meter_hz=meter_hz, **addresses) + extra + _HEATERS[heater].format(**addresses)
    )


def plan_text(*watts, dwell_s=3600, chiller=20):
    return (
        f'[defaults]\nwait = "fixed"\ndwell = "{dwell_s} s"\naverage = "2 s"\n'
        f"set = {{ chiller = {chiller} }}\n[[steps]]\nsweep = {{ power = {list(watts)} }}\n"
    )


class MockBench:
    """Change an attribute through `change`, so that the past is worked out first."""

    def __init__(self, heater="supply", now=time.monotonic, seed=0):
        self.heater, self.now = heater, now
        self.ohms = 9.3
        self.output_on, self.set_v = False, 0.0  # the supply's
        self.levels_v = {"1": 0.0, "2": 0.0}  # the analog output's
        self.panel_v = None  # in local mode, the heater has these volts whatever is sent
        self.dial_w = 0.0
        self.chiller_works = True
        self.current_share = 1.0  # of the true current that is read
        self.meter_lag_s = 0.0  # of the readings of volts, current and power
        self.meter_holds_s = 0.0  # for which they repeat themselves
        self.ramp_v_per_s = math.inf
        self.drops_out = False  # every third reading of the current or the power is 0
        self.sensors = {}  # by query: gives the reading, from the true temperature
        self.once = {}  # by query: its next reply
        self.down = set()  # devices whose link is out
        self.mute = set()  # devices that obey, and answer nothing
        self.strangers = set()  # devices at whose address another instrument answers
        self.told_to_strangers, self.strangers_asked = [], 0
        self.block_c = self.plate_c = self.hottest_c = ROOM_C
        self.powers = [(now(), 0.0)]  # each change of the true power
        self._time_s, self._reads = now(), 0
        self._rng, self._lock = random.Random(seed), threading.RLock()
        self._settings = {}
        self._ramped_v = 0.0
        self._filtered = self._shown = (0.0, 0.0)  # volts and watts
        self._shown_s = -math.inf

    @property
    def volts(self):
        return self._wanted_v if math.isinf(self.ramp_v_per_s) else self._ramped_v

    @property
    def _wanted_v(self):
        if self.panel_v is not None:
            return self.panel_v
        return self.set_v * self.output_on if self.heater == "supply" else 6 * self.levels_v["1"]

    @property
    def watts(self):
        return self.dial_w if self.heater == "hand" else self.volts**2 / self.ohms

    @property
    def chiller_c(self):
        return 4 * self.levels_v["2"]

    def watts_between(self, from_s, to_s):
        """Each true power that held for some of that time."""
        ends_s = [at_s for at_s, _ in self.powers[1:]] + [math.inf]
        spans = zip(self.powers, ends_s, strict=True)
        return [w for (at_s, w), end_s in spans if at_s <= to_s and end_s > max(from_s, at_s)]

    def change(self, **attributes):
        with self._lock:
            self.catch_up()
            vars(self).update(attributes)
            self.catch_up()

    def catch_up(self):
        with self._lock:
            now_s = self.now()
            while (step_s := min(now_s - self._time_s, 0.5)) > 0:
                self._time_s += step_s
                carried_w = (self.block_c - self.plate_c) / BLOCK_K_PER_W
                if self.chiller_works and self.chiller_c:
                    cooled_w = 100.0 * (self.plate_c - self.chiller_c)
                else:
                    cooled_w = 1.0 * (self.plate_c - ROOM_C)
                self.block_c += step_s * (self.powers[-1][1] - carried_w) / BLOCK_J_PER_K
                self.plate_c += step_s * (carried_w - cooled_w) / PLATE_J_PER_K
                self._follow(step_s)
                self.hottest_c = max(self.hottest_c, self.block_c)
            if self.watts != self.powers[-1][1]:
                self.powers.append((now_s, self.watts))

    def _follow(self, step_s):
        """A supply that ramps, and a meter with a filter and a slow display."""
        reach_v = self.ramp_v_per_s * step_s
        self._ramped_v += min(max(self._wanted_v - self._ramped_v, -reach_v), reach_v)
        if self.meter_lag_s:
            share = 1 - math.exp(-step_s / self.meter_lag_s)
            pairs = zip(self._filtered, (self.volts, self.watts), strict=True)
            self._filtered = tuple(old + share * (new - old) for old, new in pairs)
            if self._time_s >= self._shown_s + self.meter_holds_s:
                self._shown, self._shown_s = self._filtered, self._time_s

    @property
    def _metered(self):
        return self._shown if self.meter_lag_s else (self.volts, self.watts)

    def hear(self, device, line):
        """Returns the reply, if the line has one. Raises `OSError` while the link is out."""
        if device in self.down:
            raise ConnectionResetError
        if line in ("*IDN?", "*OPC?"):
            self.strangers_asked += device in self.strangers
            serial = "B2" if device in self.strangers else "A1"
            return "1" if line == "*OPC?" else f"Mock,E1418 {device},{serial},1.0"
        if device in self.strangers:
            self.told_to_strangers.append(line)
            return "0" if line.endswith("?") else None
        with self._lock:
            self.catch_up()
            reply = self.once.pop(line, None) or getattr(self, f"_{device}")(line)
            self.catch_up()
        return reply

    def _sensed(self, value):
        self._reads += 1
        dropped = self.drops_out and self._reads % 3 == 0
        return 0.0 if dropped else self.current_share * value * self._rng.gauss(1, 0.002)

    def _meter(self, query):
        if query == "POW?":
            return f"{self._sensed(self._metered[1]):.3f}"
        true_c = self.plate_c if query == "TC?" else self.block_c
        sensor = self.sensors.get(query, lambda value: value)
        return f"{sensor(true_c + self._rng.gauss(0, 0.03)):.3f}"

    def _supply(self, line):
        word, _, value = line.partition(" ")
        if word == "VOLT":
            self.set_v = float(value)
        elif word == "OUTP":
            self.output_on = value == "1"
        elif value:
            self._settings[f"{word}?"] = value
        elif word == "MEAS:CURR?":
            return f"{self._sensed(self._metered[0] / self.ohms):.4f}"
        else:
            known = {"VOLT?": self.set_v, "OUTP?": int(self.output_on)}
            known["MEAS:VOLT?"] = self._metered[0]
            return f"{known[word]:.5g}" if word in known else self._settings[word]
        return None

    def _controls(self, line):
        if line.startswith("APPL"):
            self.levels_v[line[4]] = float(line.split()[1])
            return None
        return "1" if line.startswith("OUTP") else f"{self.levels_v[line[-2]]:.4f}"


class DirectPort:
    """In place of a driver's socket. Like one, it stays dead after a cut until it is reopened."""

    def __init__(self, bench, device):
        self._bench, self._device, self._connected = bench, device, False

    def open(self):
        self._connected = self._device not in self._bench.down
        if not self._connected:
            raise DeviceError("connection refused")

    def close(self):
        self._connected = False

    def clear(self):
        pass

    def write(self, line):
        self._connected &= self._device not in self._bench.down
        if not self._connected:
            raise DeviceError("connection reset")
        return self._bench.hear(self._device, line)

    def ask(self, query, _):
        reply = self.write(query)
        if self._device in self._bench.mute:
            raise DeviceError("no answer")
        return f"{reply}\n".encode()


class _Handler(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        try:
            for line in self.rfile:
                if reply := self.server.bench.hear(self.server.device, line.decode().strip()):
                    self.wfile.write(f"{reply}\n".encode())
        except OSError:
            linger = struct.pack("ii", 1, 0)
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


@contextmanager
def serving(bench, device):
    """Gives the address of one of the bench's instruments."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as server:
        server.daemon_threads, server.block_on_close = True, False
        server.bench, server.device = bench, device
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield "{}:{}".format(*server.server_address)
        finally:
            server.shutdown()


@contextmanager
def on_tcp(heater="supply", extra=""):
    """Gives a bench in real time, whose `rig` reaches it."""
    bench = MockBench(heater)
    with ExitStack() as servers:
        addresses = {name: servers.enter_context(serving(bench, name)) for name in _NOWHERE}
        bench.rig = rig_text(heater, addresses, extra, meter_hz=5)
        yield bench
