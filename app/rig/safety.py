"""The rig file's [safety] table: its settings for a run left alone."""

from typing import Annotated

from pydantic import Field

from .schema import Duration, NotNegative, Table

_Span = Annotated[Duration, Field(gt=0)]


class Safety(Table):
    record_after_trip: Duration = 30.0
    acknowledge_within: _Span = 1800.0
    guard_timeout: Annotated[Duration, Field(ge=1, le=60)] = 2.0
    stop_infrared_below_mb: NotNegative = 1000.0
    end_run_below_mb: NotNegative = 100.0
    notify_file: str | None = None
