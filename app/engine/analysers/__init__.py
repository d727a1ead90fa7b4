"""The analyses that follow a run. Every `Analyser` in this package's modules takes part."""

import pkgutil
from functools import cache
from importlib import import_module

from ...rig.rig import Rig
from .base import Analyser


def analysers_for(rig: Rig) -> list[type[Analyser]]:
    """Those that the rig has what it takes for, in the order in which their figures are laid."""
    return [kind for kind in _every_kind() if kind.needs.met_by(rig)]


@cache
def _every_kind() -> list[type[Analyser]]:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    own = [kind for kind in Analyser.__subclasses__() if kind.__module__.startswith(__name__)]
    return sorted(own, key=lambda kind: (kind.layer, kind.__name__))
