"""The rig file's [loop] table."""

from typing import Annotated

from pydantic import Field

from ..schema import NotNegative, Positive, TomlTable, setting


class Coolant(TomlTable):
    """The liquid in the calorimeter."""

    specific_heat_j_per_kg_k: Annotated[list[float], Field(min_length=1, max_length=5)] = setting(
        "Specific heat (J/kg K)", "A polynomial in °C, constant term first: 4180 for water."
    )
    uncertainty_percent: NotNegative = setting("Uncertainty (%)", "Of the specific heat.", 0.0)


class Evaporator(TomlTable):
    """The size of a loop's evaporator."""

    diameter_m: Positive = setting("Diameter (m)", "Inside the shell.")
    length_m: Positive = setting("Length (m)", "Inside the shell.")
    uncertainty_m: NotNegative = setting("Uncertainty (m)", "Of each of the two.", 0.0)


class Chamber(TomlTable):
    """The outside of a bare compensation chamber."""

    diameter_m: Positive = setting("Diameter (m)", "Of its outside.")
    length_m: Positive = setting("Length (m)", "Of its outside.")
    emissivity: Annotated[float, Field(ge=0, le=1)] = setting("Emissivity", "Of its surface.")


class LoopSettings(TomlTable):
    """A loop heat pipe and its calorimeter."""

    coolant: Coolant | None = setting("Loop coolant", "It gives the calorimeter's heat out.", None)
    evaporator: Evaporator | None = setting("Loop evaporator", "Its size gives h.", None)
    chamber: Chamber | None = setting(
        "Loop chamber", "For a bare chamber's loss. Leave it out if it is insulated.", None
    )
    subcooled_k: Positive = setting(
        "Subcooled by (K)", "This far below the condenser's inlet, the fluid is liquid.", 2.0
    )
    reversal_k: Positive = setting(
        "Reversal swing (K)", "The smallest swing of the liquid sensor in a reversal.", 2.0
    )
