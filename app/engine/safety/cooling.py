"""Whether the outputs that a heater depends on are measured to be where they were set."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ...rig.rig import Rig
from ...rig.units import CELSIUS
from ..streams import Streams
from .safe_state import meter_of

_RECENT_S = 3.0
_SHARE_OF_NEED = 0.5  # a table that must turn at 0.1 g is turning once it reads half of that


class Cooling:
    """Compares coolers, and whatever else a heater `needs`, with their set-points."""

    def __init__(self, rig: Rig, streams: Streams) -> None:
        self._rig = rig
        self._streams = streams
        others = (name for name in rig.outputs if name not in rig.heaters)
        self._meters = {name: meter for name in others if (meter := meter_of(rig, name))}
        self._coolers = [name for name in self._meters if rig.output_unit(name) == CELSIUS]

    def far_coolers(self, setpoints: Mapping[str, float], now_s: float) -> dict[str, str]:
        """The coolers that are not near their set-points, each with what it reads."""
        far = {}
        for name in filter(setpoints.__contains__, self._coolers):
            reading = self._reading(name, now_s)
            if not abs(reading - setpoints[name]) <= self._rig.safety.cooler_within_k:
                far[name] = self._in_words(name, reading, f"{setpoints[name]:g} °C is set")
        return far

    def unmet_need(self, heaters: Iterable[str], now_s: float) -> str | None:
        for heater in heaters:
            for name, needed in self._rig.outputs[heater].needs.items():
                if name not in self._meters or name in self._coolers or needed <= 0:
                    continue
                reading = self._reading(name, now_s)
                if not reading >= _SHARE_OF_NEED * needed:
                    return self._in_words(name, reading, f"{heater} needs {needed:g}")
        return None

    def _reading(self, name: str, now_s: float) -> float:
        meter = self._meters[name]
        length_s = max(_RECENT_S, self._streams.place(meter)[0].info.longest_step_s or 0.0)
        values = self._streams.series(meter, now_s - length_s, now_s).present().values
        return float(np.sort(values)[len(values) // 2]) if len(values) else math.nan

    def _in_words(self, name: str, reading: float, wanted: str) -> str:
        if math.isnan(reading):
            return f"{name} gives no reading"
        return f"{name} reads {reading:z.1f} {self._rig.output_unit(name)} where {wanted}"
