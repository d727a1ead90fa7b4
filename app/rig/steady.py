"""The rig file's [steady] table."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, model_validator

from ...analysis.steady import METHODS
from ...analysis.steady.detector import usual_window_s
from .schema import Duration, Positive, Problem, Table, require_known
from .units import CELSIUS

if TYPE_CHECKING:
    from .rig import Rig


class Steady(Table):
    watch: list[str] = []
    method: str = "trend"
    threshold_k_per_min: Positive = 0.01
    window: Annotated[Duration, Field(ge=10)] = usual_window_s(method)

    @model_validator(mode="before")
    @classmethod
    def _window_follows_method(cls, data: Any) -> Any:
        if isinstance(data, dict) and "method" in data:
            return {"window": f"{usual_window_s(data['method']):g} s"} | data
        return data


def check_steady(rig: "Rig") -> None:
    require_known(("steady", "method"), "method", rig.steady.method, METHODS)
    for number, name in enumerate(rig.steady.watch):
        require_known(("steady", "watch"), "channel", name, rig.signals)
        if rig.signals[name].unit not in (CELSIUS, "K"):
            raise Problem(("steady", "watch"), f'"{name}" is not in °C or K')
        if name in rig.steady.watch[:number]:
            raise Problem(("steady", "watch"), f'"{name}" is named twice')
