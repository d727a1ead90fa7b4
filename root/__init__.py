"""Runs heat-pipe test benches, and gives their runs and methods to your own scripts.

Each name is imported when it is first used, so that importing heatbench costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heatbench.analysis.flux import Flux, Wall, wall_flux
    from heatbench.analysis.modes import Mode, classify, measure_activity
    from heatbench.analysis.steady import SteadyDetector, find_steady
    from heatbench.app.errors import InputError
    from heatbench.app.export.opened import Run, open_run
    from heatbench.drivers import DeviceError, LimitError

__version__ = "0.1.0"
__all__ = [
    "DeviceError",
    "Flux",
    "InputError",
    "LimitError",
    "Mode",
    "Run",
    "SteadyDetector",
    "Wall",
    "__version__",
    "classify",
    "find_steady",
    "measure_activity",
    "open_run",
    "wall_flux",
]
_HOMES = {
    "analysis.flux": ("Flux", "Wall", "wall_flux"),
    "analysis.modes": ("Mode", "classify", "measure_activity"),
    "analysis.steady": ("SteadyDetector", "find_steady"),
    "app.errors": ("InputError",),
    "app.export.opened": ("Run", "open_run"),
    "drivers": ("DeviceError", "LimitError"),
}

if not TYPE_CHECKING:  # or a type checker would take any misspelt name for a good one

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"heatbench.{home}"), name)
        raise AttributeError(f"module 'heatbench' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
