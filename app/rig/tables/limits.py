"""The rig file's limits."""

from typing import Annotated

from ..roles import Role
from ..schema import (
    OUTPUT,
    ChannelNames,
    Duration,
    NotNegative,
    Period,
    Positive,
    Setpoints,
    TomlTable,
    setting,
)


class Response(TomlTable):
    """How the sensors must answer the heater."""

    above_w: Positive | None = setting(
        "Check sensors above (W)",
        "Under this load only a frozen reading is looked for. If empty, 5 % of the largest "
        "heater's maximum, and above any heaters of a fifth that size or less.",
        None,
    )
    rise_k: Positive = setting(
        "Expected rise (K)",
        "The rise that answers 100 W, or the heater's maximum if that is less. A smaller load "
        "must give its share, 15 % at least; with above_w given, all of it.",
        1.0,
    )
    within: Period = setting("Check within", "A shorter time makes every check quicker.", 180.0)
    heater: Annotated[str, OUTPUT] = setting(
        "Warmed by", "The one heater that warms these sensors. If empty, all heaters together.", ""
    )


class Limit(TomlTable):
    """Levels that some channels must keep within."""

    role: Role = setting("Role", "Every channel of this role is watched.", None)
    channels: ChannelNames = setting("Channels", "These are watched, besides the role's.", [])
    high: float | None = setting("Trip above", "A higher reading trips the run.", None)
    warn_high: float | None = setting("Warn above", "A higher reading warns.", None)
    low: float | None = setting("Trip below", "A lower reading trips the run.", None)
    warn_low: float | None = setting("Warn below", "A lower reading warns.", None)
    rise_per_min: Positive | None = setting(
        "Trip rate (/min)", "A faster rise trips the run.", None
    )
    warn_rise_per_min: Positive | None = setting("Warn rate (/min)", "A faster rise warns.", None)
    rise_over: Period = setting("Rise over", "The slope's span: three readings at least.", 10.0)
    hysteresis: NotNegative | None = setting(
        "Hysteresis",
        "How far back two readings must come to clear. If empty, 1 % of the level.",
        None,
    )
    delay: Duration = setting(
        "Delay", "How long a level must be passed. One reading back within it is no break.", 0.0
    )
    only_while_heating: bool = setting(
        "Only while heating", "The levels apply only with a heater on, as for coolant flow.", False
    )
    stale: Period = setting(
        "Stale after", "A sensor with no good reading for this long has failed.", 10.0
    )
    frozen: Period | None = setting(
        "Frozen after", "A sensor whose reading stands still for this long has failed.", None
    )
    every_sensor: bool = setting(
        "Needs every sensor",
        "Trip when one fails. Otherwise warn, and trip when none is left.",
        False,
    )
    sensor_checks: bool = setting("Sensor checks", "Find loose, reversed and frozen ones.", True)
    response: Response | None = setting("Response", "How the sensors must answer the heater.", None)
    set: Setpoints = setting(
        "Partial action", "Set-points in place of the safe state, such as acceleration = 0.1.", {}
    )
