"""A CompactDAQ chassis, as NI's gRPC device server shows it to the `nidaqmx` package."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from nidaqmx import constants
from nidaqmx.utils import unflatten_channel_string

from ...description import Setup
from ...ni.inputs import fresh_rate_hz
from ...ni.session import module_of
from ..plant import Array
from .base import Emulator

Reply = dict[str, Any]

_CHASSIS = "cDAQ1"
_ADC_MODE = 0x29F9
_HIGH_SPEED = constants.ADCTimingMode.HIGH_SPEED.value
_OPEN_C = 2300.0  # what a thermocouple input makes of its full scale
_BAD_VALUE = -200077
_UNSUPPORTED = -200452


class DaqmxError(Exception):
    """An error with NI's code for it."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass
class _Task:
    columns: dict[str, int] = field(default_factory=dict)  # by input
    full_scale: list[float] = field(default_factory=list)
    skews: list[float] = field(default_factory=list)  # from a wrong type or cold junction
    terminal: str = ""
    fast: bool = False
    rate_hz: float = 1000.0
    buffer: int = 1000
    started_s: float | None = None
    taken: int = 0
    held: tuple[float, Array] | None = None  # the newest conversion of a slow module
    broken: list[str] = field(default_factory=list)
    watchdog_s: float = math.inf
    expiry_v: dict[str, float] = field(default_factory=dict)


class Chassis(Emulator):
    """A chassis. Each gRPC call is a method of NI's name that gives the reply's fields."""

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        super().__init__(setup, twin, speed)
        self.products = {_CHASSIS: "cDAQ-9178"}
        self.products |= {module_of(each): "NI 9264" for each in setup.terminals}
        self.products |= {module_of(each.name): "NI 9205" for each in setup.inputs}
        self.products |= {module_of(i.name): "NI 9213" for i in setup.inputs if i.thermocouple}
        self.levels_v = dict.fromkeys(setup.terminals, 0.0)
        self.tasks: dict[str, _Task] = {}
        self.expired = False
        self.serial = 0x1A2B3C4

    def tick(self) -> None:
        with self.lock:
            for task in self.tasks.values():
                fed_s = math.inf if task.started_s is None else task.started_s
                if self.setup.clock.now() - fed_s > task.watchdog_s:
                    self.expired = True
                    task.started_s = None
                    for terminal, level_v in task.expiry_v.items():
                        self._put(terminal, level_v)
        super().tick()

    def overflow(self) -> None:
        """Overflow every task's buffer."""
        with self.lock:
            for task in self.tasks.values():
                task.taken = -task.buffer - 1

    def GetSystemInfoAttributeUInt32(self, _: Any) -> Reply:
        return {"value": 25}

    def GetDeviceAttributeString(self, request: Any) -> Reply:
        product = self._product(request.device_name)
        return {"value": product if request.attribute_raw == 0x631 else _CHASSIS}

    def GetDeviceAttributeUInt32(self, request: Any) -> Reply:
        self._product(request.device_name)
        return {"value": self.serial + list(self.products).index(request.device_name)}

    def CreateTask(self, request: Any) -> Reply:
        name = request.session_name or f"_unnamedTask<{len(self.tasks)}>"
        new = name not in self.tasks
        self.tasks.setdefault(name, _Task())
        return {"task": {"name": name}, "new_session_initialized": new}

    def ClearTask(self, request: Any) -> None:
        self.tasks.pop(request.task.name, None)

    def GetTaskAttributeString(self, request: Any) -> Reply:
        task = self._task(request)
        channels = ", ".join(task.columns) or task.terminal
        return {"value": request.task.name if request.attribute_raw == 0x1276 else channels}

    def CreateAIThrmcplChan(self, request: Any) -> None:
        wired = self._add_input(request, _OPEN_C, thermocouple=True)
        kind = constants.ThermocoupleType(request.thermocouple_type_raw).name
        correct = kind == wired and request.cjc_source_raw == constants.CJCSource.BUILT_IN.value
        self._task(request).skews.append(0.0 if correct else 3.0)

    def CreateAIVoltageChan(self, request: Any) -> None:
        if request.max_val > 10:
            raise DaqmxError(_BAD_VALUE, "AI.Max is above the highest value, 10.0.")
        self._add_input(request, 1.05 * request.max_val, thermocouple=False)
        self._task(request).skews.append(0.0)

    def SetChanAttributeInt32(self, request: Any) -> None:
        if "9213" not in self._product(module_of(request.channel)):
            raise DaqmxError(_UNSUPPORTED, "The device does not support this property.")
        if request.attribute_raw == _ADC_MODE:
            self._task(request).fast = request.value_raw == _HIGH_SPEED

    def CfgSampClkTiming(self, request: Any) -> None:
        task = self._task(request)
        if request.rate * len(task.columns) > 250e3:
            raise DaqmxError(-200081, "The sample rate is too high for this many channels.")
        task.rate_hz = request.rate
        task.buffer = request.samps_per_chan
        if any("9239" in self._product(module_of(each)) for each in task.columns):
            task.rate_hz = 50e3 / min(max(math.floor(50e3 / request.rate), 1), 31)

    def GetTimingAttributeDouble(self, request: Any) -> Reply:
        return {"value": self._task(request).rate_hz}

    def StartTask(self, request: Any) -> None:
        task = self._task(request)
        for other in self.tasks.values():
            shared = {*map(module_of, task.columns)} & {*map(module_of, other.columns)}
            if shared and other is not task and other.started_s is not None:
                raise DaqmxError(-50103, "The specified resource is reserved.")
        task.started_s = self.setup.clock.now()
        task.taken = 0
        task.held = None

    def StopTask(self, request: Any) -> None:
        self._task(request).started_s = None

    def GetReadAttributeUInt32(self, request: Any) -> Reply:
        task = self._task(request)
        counts_channels = request.attribute_raw == 0x217B
        return {"value": len(task.columns) if counts_channels else self._waiting(task)}

    def GetReadAttributeUInt64(self, request: Any) -> Reply:
        return {"value": self._task(request).taken}

    def ReadAnalogF64(self, request: Any) -> Reply:
        task = self._task(request)
        count = request.num_samps_per_chan
        if not 0 < count <= self._waiting(task):
            raise DaqmxError(-200284, "Some of the samples requested have not yet been acquired.")
        values = self._convert(task, np.arange(task.taken, task.taken + count) / task.rate_hz)
        task.taken += count
        task.broken = [
            n for n, bad in zip(task.columns, np.isinf(values).T, strict=True) if any(bad)
        ]
        values = np.clip(values + task.skews, np.negative(task.full_scale), task.full_scale)
        return {"read_array": values.T.ravel().tolist(), "samps_per_chan_read": count}

    def GetReadAttributeBool(self, request: Any) -> Reply:
        return {"value": bool(self.GetReadAttributeString(request)["value"])}

    def GetReadAttributeString(self, request: Any) -> Reply:
        thermocouples = {each.name for each in self.setup.inputs if each.thermocouple}
        return {
            "value": ", ".join(each for each in self._task(request).broken if each in thermocouples)
        }

    def CreateAOVoltageChan(self, request: Any) -> None:
        if request.physical_channel not in self.levels_v:
            raise DaqmxError(-200170, "The physical channel does not exist on this device.")
        if not -10 <= request.min_val < request.max_val <= 10:
            raise DaqmxError(_BAD_VALUE, "AO.Min and AO.Max must lie from -10.0 to 10.0.")
        task = self._task(request)
        task.terminal = request.physical_channel
        task.full_scale = [request.min_val, request.max_val]

    def GetChanAttributeInt32(self, _: Any) -> Reply:
        return {"value_raw": constants.ChannelType.ANALOG_OUTPUT.value}

    def WriteAnalogF64(self, request: Any) -> Reply:
        task = self._task(request)
        level_v = request.write_array[0]
        if self.expired:
            raise DaqmxError(-200678, "The watchdog timer has expired.")
        if not task.full_scale[0] <= level_v <= task.full_scale[1]:
            raise DaqmxError(-200561, "The value to write is too large or too small.")
        self._put(task.terminal, level_v)
        return {"samps_per_chan_written": 1}

    def CreateWatchdogTimerTaskEx(self, request: Any) -> Reply:
        if "9178" in self._product(request.device_name):
            raise DaqmxError(-200662, "The device has no watchdog timer.")
        reply = self.CreateTask(request)
        self.tasks[reply["task"]["name"]].watchdog_s = request.timeout
        return reply

    def CfgWatchdogAOExpirStates(self, request: Any) -> None:
        terminals = unflatten_channel_string(request.channel_names)
        self._task(request).expiry_v = dict(zip(terminals, request.expir_state_array, strict=True))

    def GetWatchdogAttributeBool(self, _: Any) -> Reply:
        return {"value": self.expired}

    def ControlWatchdogTask(self, request: Any) -> None:
        if request.action_raw == constants.WDTTaskAction.CLEAR_EXPIRATION.value:
            self.expired = False
        elif not self.expired:
            self._task(request).started_s = self.setup.clock.now()

    def _task(self, request: Any) -> _Task:
        if request.task.name not in self.tasks:
            raise DaqmxError(-200088, "The task is invalid or does not exist.")
        return self.tasks[request.task.name]

    def _product(self, name: str) -> str:
        if name not in self.products:
            raise DaqmxError(-200220, f"The device identifier is invalid: {name}.")
        return self.products[name]

    def _add_input(self, request: Any, full_scale: float, *, thermocouple: bool) -> str | None:
        """Returns the type of the thermocouple that is wired there."""
        name = request.physical_channel
        names = [each.name for each in self.setup.inputs]
        product = self._product(module_of(name))
        if name not in names or int(name.rpartition("/ai")[2]) >= (32 if "9205" in product else 16):
            raise DaqmxError(-200170, f"The physical channel does not exist: {name}.")
        if thermocouple and "9213" not in product:
            raise DaqmxError(-200576, "The device has no built-in cold junction.")
        task = self._task(request)
        task.columns[name] = names.index(name)
        task.full_scale.append(full_scale)
        return self.setup.inputs[task.columns[name]].thermocouple

    def _waiting(self, task: _Task) -> int:
        if task.started_s is None:
            return 0
        passed_s = self.setup.clock.now() - task.started_s
        count = math.floor(passed_s * task.rate_hz) + 1 - task.taken
        if count > task.buffer:
            raise DaqmxError(-200279, "The application is not keeping up with the acquisition.")
        return count

    def _convert(self, task: _Task, own_s: Array) -> Array:
        """A slow module gives its last value again until the next conversion has ended."""
        slow = [m for m in map(module_of, task.columns) if "9213" in self.products[m]]
        mode = "high-speed" if task.fast else "high-resolution"
        fresh_hz = fresh_rate_hz(max(map(slow.count, slow)), mode) if slow else math.inf
        if fresh_hz < task.rate_hz:
            own_s = np.floor(own_s * fresh_hz) / fresh_hz
        distinct_s, rows = np.unique(own_s, return_inverse=True)
        time_s = (task.started_s or 0.0) + distinct_s
        values = self.sample(time_s)[:, list(task.columns.values())]
        if task.held and task.held[0] == distinct_s[0]:
            values[0] = task.held[1]
        task.held = (distinct_s[-1], values[-1])
        return values[rows]

    def _put(self, terminal: str, level_v: float) -> None:
        self.levels_v[terminal] = level_v
        self.drive(terminal, level_v)
