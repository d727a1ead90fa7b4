"""How long a plan will take, and how much disk it will need."""

from collections.abc import Sequence
from dataclasses import dataclass

from .formula import Formula
from .plan import Step
from .rig import Rig

_BYTES_A_PIXEL = 1.0  # 16 bits, of which noise leaves about half to compress away
_BYTES_A_COMMIT = 4 * 60  # a second, for each stream's row in the database


@dataclass(frozen=True)
class PlanForecast:
    """A plan's length and size: from every step steady at once, to every step timing out."""

    min_s: float
    max_s: float
    min_bytes: float
    max_bytes: float

    @property
    def length(self) -> str:
        """The range of time, in words."""
        return " to ".join(dict.fromkeys(map(_in_time, (self.min_s, self.max_s))))

    @property
    def size(self) -> str:
        """The range of disk space, in words."""
        return " to ".join(dict.fromkeys(map(in_bytes, (self.min_bytes, self.max_bytes))))


def forecast(rig: Rig, steps: Sequence[Step]) -> PlanForecast:
    """What these steps will take on this rig."""
    min_s = max_s = frames_s = 0.0
    for number, settings in enumerate((step.settings for step in steps), start=1):
        always_s = settings.average
        if settings.rest and number < len(steps):
            always_s += settings.rest.dwell
        fixed = settings.wait == "fixed"
        soonest_s = min(max(settings.dwell, rig.steady.window), settings.timeout)
        min_s += always_s + (settings.dwell if fixed else soonest_s)
        max_s += always_s + (settings.dwell if fixed else settings.timeout)
        frames_s += settings.captures * settings.capture_length
    infrared = 0.0
    if rig.camera:
        camera = rig.camera[1]
        infrared = frames_s * camera.rate_hz * camera.width_px * camera.height_px * _BYTES_A_PIXEL
    rate = _bytes_a_second(rig)
    return PlanForecast(min_s, max_s, infrared + rate * min_s, infrared + rate * max_s)


def _bytes_a_second(rig: Rig) -> float:
    hertz = {name: rig.devices[channel.device].rate_hz for name, channel in rig.channels.items()}
    for name, derived in rig.derived.items():
        hertz[name] = max(hertz[each] for each in Formula(derived.formula).inputs)
    devices = {channel.device for channel in rig.channels.values()}
    stamps = [rig.devices[name].rate_hz for name in devices] + [hertz[name] for name in rig.derived]
    return 8 * (sum(hertz.values()) + sum(stamps)) + _BYTES_A_COMMIT * len(stamps)


def _in_time(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def in_bytes(count: float) -> str:
    """A size in MB or GB."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"
