"""The rig file's [safety] table."""

from typing import Annotated

from pydantic import Field

from ..schema import Duration, NotNegative, Period, Positive, TomlTable, setting


class Safety(TomlTable):
    """The settings for a run that is left alone."""

    record_after_trip: Duration = setting(
        "Record after a trip", "How long a run with no window records before it ends.", 30.0
    )
    acknowledge_within: Period = setting(
        "Acknowledge within", "A partial action that nobody acknowledges then trips fully.", 1800.0
    )
    link_timeout: Annotated[Duration, Field(le=300)] = setting(
        "Link timeout",
        "How long the link to a device with an output may be out while the temperatures are good.",
        10.0,
    )
    hold_timeout: Period = setting(
        "Hold timeout", "How long a heater may stay on with the plan held or set by hand.", 21600.0
    )
    cooler_within_k: Positive = setting(
        "Cooler within (K)",
        "How near its set-point a cooler must be before the load is raised.",
        5.0,
    )
    cooler_timeout: Period = setting(
        "Cooler timeout", "How long the load waits for the cooler before a trip.", 3600.0
    )
    guard_timeout: Annotated[Duration, Field(ge=1, le=60)] = setting(
        "Guard timeout",
        "The guard ends an engine that is silent for this long. Raise it if a busy computer makes "
        "the guard end healthy runs.",
        2.0,
    )
    stop_infrared_below_mb: NotNegative = setting(
        "Stop infrared below (MB)", "With less free disk, frames are no longer stored.", 1000.0
    )
    end_run_below_mb: NotNegative = setting(
        "End run below (MB)", "With less free disk, the run ends safely.", 100.0
    )
    notify_file: str | None = setting(
        "Notification file", "A file beside the rig, with one address to notify on each line.", None
    )
