"""Hardware-timed thermocouple and voltage input."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..description import Input, Setup, library
from ..links import connected, trace
from ..protocols import Block, DeviceError, Identity, Quality
from ..timing import TimeBase, no_readings
from .session import Session, module_of

SPANS_C = {
    "B": (250.0, 1820.0),
    "E": (-200.0, 1000.0),
    "J": (-200.0, 1200.0),
    "K": (-200.0, 1370.0),
    "N": (-200.0, 1300.0),
    "R": (-50.0, 1760.0),
    "S": (-50.0, 1760.0),
    "T": (-200.0, 400.0),
}
_CONVERSION_S = {"high-resolution": 0.055, "high-speed": 740e-6}
_GROUNDING = {None: "DEFAULT", "differential": "DIFF", "rse": "RSE", "nrse": "NRSE"}
_BUFFER_S = 20.0
_UNSUPPORTED = (-200452, -200197)


def fresh_rate_hz(channels: int, adc_mode: str) -> float:
    """The conversion rate of an NI 9213, which also reads its cold junction and its autozero."""
    return min(1 / (_CONVERSION_S[adc_mode] * (channels + 2)), 100.0)


def _span(source: Input) -> tuple[float, float]:
    range_v = source.range_v or 10.0
    return SPANS_C[source.thermocouple] if source.thermocouple else (-range_v, range_v)


class NiInput:
    """A continuous acquisition task over the device's input channels."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._session = Session(setup)
        self._readers = library("nidaqmx.stream_readers", "nidaqmx")
        self._low, self._high = np.array([_span(each) for each in setup.inputs]).T
        self._is_thermocouple = np.array([bool(each.thermocouple) for each in setup.inputs])
        self._time = TimeBase(setup.clock)
        self._task: Any = None
        self._rate_hz = setup.rate_hz
        self._taken: int | None = None  # None once the count may be wrong
        self._started_s = self._last_data_s = 0.0
        self._reports_open = False

    def open(self) -> Identity:
        session = self._session
        setup = self._setup
        session.open()
        with session.doing(
            f"set up {[each.name for each in setup.inputs]} at {setup.rate_hz:g} Hz"
        ):
            products = session.products(each.name for each in setup.inputs)
            identity = session.identify(products)
            self._task = session.task(setup.inputs[0].name)
            fresh_hz = min(self._add(each, products[module_of(each.name)]) for each in setup.inputs)
            self._set_clock()
            self._start()
        self._reports_open = bool(self._is_thermocouple.any())
        warnings = []
        if not math.isclose(self._rate_hz, setup.rate_hz, rel_tol=0.01):
            warnings.append(f"it runs at {self._rate_hz:.5g} Hz, not at {setup.rate_hz:g} Hz")
        if fresh_hz < self._rate_hz:
            warnings.append(
                f"an NI 9213 gives {fresh_hz:.3g} fresh values a second here, so at "
                f"{self._rate_hz:.5g} Hz it repeats each {self._rate_hz / fresh_hz:.1f} times"
            )
        return replace(identity, rate_hz=min(fresh_hz, self._rate_hz), warnings=tuple(warnings))

    def close(self) -> None:
        self._task = None
        self._session.close()

    def read(self) -> Block:
        """The buffered samples. After a failure it goes on from the buffer, or else afresh."""
        connected(self._task)
        with self._session.doing("read"):
            if self._taken is None:
                self._resume()
            first = self._taken or 0
            self._taken = None
            asked_s = self._setup.clock.now()
            values = self._fetch()
            broken = self._open_thermocouples() if len(values) else []
            self._taken = first + len(values)
        if not len(values):
            if asked_s - self._last_data_s > self._setup.options.timeout_s + 2 / self._rate_hz:
                raise DeviceError("its sample clock has stopped")
            return no_readings(len(self._low))
        trace(self._setup.name, "<", f"{len(values)} rows, the last {values[-1].tolist()}")
        self._last_data_s = asked_s
        own_s = np.arange(first, self._taken) / self._rate_hz
        time_s = self._time.place(own_s, asked_s, 1 / self._rate_hz, self._started_s)
        return self._flagged(Block.of(time_s, values), broken)

    def _add(self, source: Input, product: str) -> float:
        """Returns how many fresh values a second the channel can give."""
        names = self._session.daq.constants
        channels = self._task.ai_channels
        low, high = _span(source)
        if source.thermocouple:  # the defaults would be type J and a cold junction fixed at 25 °C
            channel = channels.add_ai_thrmcpl_chan(
                source.name,
                min_val=low,
                max_val=high,
                units=names.TemperatureUnits.DEG_C,
                thermocouple_type=names.ThermocoupleType[source.thermocouple],
                cjc_source=names.CJCSource.BUILT_IN,
            )
        else:
            grounding = names.TerminalConfiguration[_GROUNDING[source.grounding]]
            channel = channels.add_ai_voltage_chan(
                source.name, terminal_config=grounding, min_val=low, max_val=high
            )
        mode = self._setup.options.adc_mode
        fresh_hz = math.inf
        if "9213" in product:
            count = Counter(module_of(each.name) for each in self._setup.inputs)
            channels_in_use = count[module_of(source.name)]
            keeps_up = fresh_rate_hz(channels_in_use, "high-resolution") >= self._setup.rate_hz
            mode = mode or ("high-resolution" if keeps_up else "high-speed")
            fresh_hz = fresh_rate_hz(channels_in_use, mode)
            channel.ai_auto_zero_mode = names.AutoZeroType.EVERY_SAMPLE
        if mode and (source.thermocouple or "9213" in product):
            channel.ai_adc_timing_mode = names.ADCTimingMode[mode.upper().replace("-", "_")]
        return fresh_hz

    def _set_clock(self) -> None:
        wanted_hz = self._setup.rate_hz
        timing = self._task.timing
        timing.cfg_samp_clk_timing(
            wanted_hz,
            sample_mode=self._session.daq.constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=max(math.ceil(_BUFFER_S * wanted_hz), 1000),
        )
        self._rate_hz = timing.samp_clk_rate
        if not 0.5 < self._rate_hz / wanted_hz < 2:  # buffers and gaps are sized from the rig
            raise DeviceError(
                f"it cannot run at {wanted_hz:g} Hz. Set rate_hz = {self._rate_hz:.5g}"
            )

    def _start(self) -> None:
        self._task.start()
        self._taken = 0
        self._started_s = self._setup.clock.now()
        self._last_data_s = self._started_s
        self._time.restart()

    def _resume(self) -> None:
        stream = self._task.in_stream
        with suppress(self._session.daq.DaqError):  # an overflow, or a task that has ended
            if stream.avail_samp_per_chan:
                self._taken = stream.curr_read_pos
                return
        self._task.stop()
        self._start()

    def _fetch(self) -> Any:
        count = self._task.in_stream.avail_samp_per_chan
        values = np.full((len(self._low), count), np.nan)
        if count:
            reader = self._readers.AnalogMultiChannelReader(self._task.in_stream)
            reader.verify_array_shape = False
            if reader.read_many_sample(values, count, self._setup.options.timeout_s) != count:
                raise DeviceError("it sent fewer readings than it had")
        return np.ascontiguousarray(values.T)

    def _open_thermocouples(self) -> list[int]:
        stream = self._task.in_stream
        names = []
        try:
            if self._reports_open and stream.open_thrmcpl_chans_exist:
                names = [name.lower() for name in stream.open_thrmcpl_chans]
        except self._session.daq.DaqError as error:
            if error.error_code not in _UNSUPPORTED:
                raise
            self._reports_open = False  # an open couple still shows by its impossible value
        return [n for n, each in enumerate(self._setup.inputs) if each.name.lower() in names]

    def _flagged(self, block: Block, broken: list[int]) -> Block:
        outside = (block.values < self._low) | (block.values > self._high)
        if broken or outside.any():
            block.quality[outside] = Quality.OVER_RANGE
            block.quality[outside & self._is_thermocouple] = Quality.OPEN_SENSOR
            block.quality[:, broken] = Quality.OPEN_SENSOR
            block.values[block.quality != 0] = np.nan
        return block
