"""The rig file's [infrared] table: tubes, their wall, and the modes' thresholds."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from ...analysis.modes import Thresholds
from ...analysis.tubes import TubeLine
from ...analysis.wall import Wall
from .schema import Duration, Pair, Positive, Problem, Table

if TYPE_CHECKING:
    from .rig import Rig


class Tube(Table):
    start: Pair
    end: Pair


class TubeWall(Table):
    inner_diameter_m: Positive
    outer_diameter_m: Positive
    conductivity_w_per_m_k: Positive
    density_kg_per_m3: Positive
    specific_heat_j_per_kg_k: Positive
    ambient_resistance_m2_k_per_w: Positive = 0.1


class ModeThresholds(Table):
    conduction_mean_percent: Positive = Thresholds.conduction_mean_percent
    conduction_std_percent: Positive = Thresholds.conduction_std_percent
    start_up_mean_percent: Positive = Thresholds.start_up_mean_percent
    start_up_std_percent: Positive = Thresholds.start_up_std_percent
    full_low_percent: Positive = Thresholds.full_low_percent
    full_high_percent: Positive = Thresholds.full_high_percent
    full_std_percent: Positive = Thresholds.full_std_percent
    active_w_per_m2: Positive = Thresholds.active_w_per_m2
    stop_over: Annotated[Duration, Field(gt=0)] = Thresholds.stop_over_s


class Infrared(Table):
    tubes: Annotated[list[Tube], Field(min_length=1, max_length=200)]
    tube_width_px: Annotated[float, Field(ge=1)]
    points: Annotated[int, Field(ge=8, le=4096)]
    length_m: Positive
    ambient_c: float = 22.0
    noise_k: Positive | None = None
    window: Annotated[Duration, Field(ge=5, le=600)] = 60.0
    wall: TubeWall
    modes: ModeThresholds = ModeThresholds()

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(
            **self.modes.model_dump(exclude={"stop_over"}), stop_over_s=self.modes.stop_over
        )

    @property
    def metal(self) -> Wall:
        wall = self.wall
        return Wall(
            wall.inner_diameter_m / 2,
            wall.outer_diameter_m / 2,
            self.length_m,
            wall.conductivity_w_per_m_k,
            wall.density_kg_per_m3,
            wall.specific_heat_j_per_kg_k,
            wall.ambient_resistance_m2_k_per_w,
        )

    @property
    def lines(self) -> list[TubeLine]:
        return [TubeLine(tube.start, tube.end) for tube in self.tubes]


def check_infrared(rig: "Rig") -> None:
    cameras = [name for name, device in rig.devices.items() if device.kind == "camera"]
    if len(cameras) > 1:
        raise Problem(("devices", cameras[1]), "a rig has one camera at most")
    if not (rig.infrared and rig.camera):
        if rig.infrared or rig.camera:
            place = ("devices", cameras[0]) if cameras else ("infrared",)
            raise Problem(place, "a camera and an [infrared] table go together")
        return
    if rig.infrared.wall.inner_diameter_m >= rig.infrared.wall.outer_diameter_m:
        raise Problem(("infrared", "wall", "inner_diameter_m"), "must be below the outer diameter")
    if rig.infrared.modes.full_low_percent >= rig.infrared.modes.full_high_percent:
        raise Problem(("infrared", "modes", "full_low_percent"), "must be below full_high_percent")
    width, height = rig.camera[1].width_px, rig.camera[1].height_px
    for number, line in enumerate(rig.infrared.lines):
        place = ("infrared", "tubes", number)
        if line.length_px < 7:
            raise Problem(place, "a tube must be at least 8 pixels long")
        corners = line.outline(rig.infrared.tube_width_px - 1)
        if (corners < 0).any() or (corners > (width - 1, height - 1)).any():
            raise Problem(place, f"this tube leaves the {width} × {height} image")
