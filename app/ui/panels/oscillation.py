from ..model import RunModel
from ..timeline import Timeline
from ..widgets import Panel


def panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    return {}
