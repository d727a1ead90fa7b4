"""The rig file's [pulsation] table: the working mode from thermocouples alone."""

from typing import Annotated

from pydantic import Field

from .schema import Duration, Positive, Table


class Pulsation(Table):
    enabled: bool = True
    window: Annotated[Duration, Field(ge=60, le=3600)] = 360.0
    least_swing_k: Positive = 0.5
    stop_over_k: Positive = 1.0
    stop_over: Annotated[Duration, Field(gt=0)] = 8.0
