"""The panels of fluid and wall thermocouples, and of the working fluid."""

from ...engine.analysers.fluid import SATURATION
from ...engine.analysers.oscillation import SPECTROGRAM
from ...rig.oscillation import stations
from ..model import RunModel
from ..timeline import Timeline
from ..widgets import Panel
from .saturation import SaturationTrend
from .spectra import PairTraces, Spectra
from .spectrogram import Spectrogram


def panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    """Those that the run has the streams for."""
    made: dict[str, Panel] = {}
    if stations(model.rig) and SPECTROGRAM in model.histories:
        spectra = Spectra(model)
        made |= {
            "Fluid and wall": PairTraces(model, timeline, spectra.chooser),
            "Spectra": spectra,
            "Spectrogram": Spectrogram(model, timeline),
        }
    if SATURATION in model.histories:
        made["Saturation"] = SaturationTrend(model, timeline)
    return made
