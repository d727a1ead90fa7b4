"""The analyses that follow a run, in the order in which their figures are laid over each other."""

from ...rig.rig import Rig
from .base import Analyser
from .calorimetry import CalorimetryAnalyser
from .dry_out import DryOutAnalyser
from .fluid import FluidAnalyser
from .loop import LoopAnalyser
from .oscillation import OscillationAnalyser
from .pulsation import PulsationAnalyser
from .resistance import ResistanceAnalyser

_ALL = (
    ResistanceAnalyser,
    FluidAnalyser,
    PulsationAnalyser,
    OscillationAnalyser,
    CalorimetryAnalyser,
    LoopAnalyser,
    DryOutAnalyser,
)


def analysers_for(rig: Rig) -> list[type[Analyser]]:
    return [kind for kind in _ALL if kind.wanted(rig)]
