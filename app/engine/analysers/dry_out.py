from ...rig.rig import Rig
from .base import Analyser


class DryOutAnalyser(Analyser):
    @staticmethod
    def wanted(rig: Rig) -> bool:
        return False
