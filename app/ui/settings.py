"""What the window remembers from one day to the next."""

import os
from pathlib import Path

from PySide6.QtCore import QSettings, QStandardPaths

VARIABLE = "HEATBENCH_SETTINGS"  # another file to keep it in


def settings() -> QSettings:
    """What the window remembers from one time to the next."""
    if path := os.environ.get(VARIABLE):
        return QSettings(path, QSettings.Format.IniFormat)
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "heatbench", "window")


def home_folder() -> Path:
    """Where new rigs, plans and runs go."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(str(settings().value("home") or Path(documents) / "heatbench"))
