"""The rig file's [safety] table: its settings for a run left alone."""

from typing import Annotated

from pydantic import Field

from .schema import Duration, NotNegative, Positive, Table

_Span = Annotated[Duration, Field(gt=0)]


class Safety(Table):
    record_after_trip: Duration = 30.0
    acknowledge_within: _Span = 1800.0
    link_timeout: Annotated[Duration, Field(le=300)] = 10.0
    hold_timeout: _Span = 6 * 3600.0
    cooler_within_k: Positive = 5.0
    cooler_timeout: _Span = 3600.0
    guard_timeout: Annotated[Duration, Field(ge=1, le=60)] = 2.0
    stop_infrared_below_mb: NotNegative = 1000.0
    end_run_below_mb: NotNegative = 100.0
    notify_file: str | None = None
