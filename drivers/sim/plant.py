"""What a simulated bench offers to the simulated instruments that stand around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from numpy.typing import NDArray

from ..protocols import Clock

Array = NDArray[Any]
Conditions = Mapping[str, str | float]


@dataclass(frozen=True)
class Point:
    """Where a sensor sits. `place` of `places` says which, where a quantity has several."""

    quantity: str
    place: int = 0
    places: int = 1
    position_m: float | None = None


class Plant(Protocol):
    """Starts cold at the clock's present time. Any thread may call it.

    What the sensors see must not depend on how often they are read: that is what lets one seed
    give the same results at any speed.
    """

    NOISE: ClassVar[Mapping[str, float]]  # rms, for every quantity that can be sensed
    PARTS: ClassVar[Sequence[str]]  # what can be driven

    def __init__(self, clock: Clock, seed: int) -> None: ...

    def sense(self, points: Sequence[Point], time_s: Array) -> Array:
        """True values at recent times, shaped (times, points). °C, Pa, or else the rig's unit."""
        ...

    def drive(self, part: str, level: float | None) -> None:
        """Volts across a heater that is held in watts, or else the output's value. None is off."""
        ...

    def arrange(self, conditions: Conditions) -> None:
        """Mount the bench as a step's conditions say. Raises `ValueError` if it cannot be."""
        ...
