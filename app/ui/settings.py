"""What the window remembers from one day to the next."""

import os

from PySide6.QtCore import QSettings

VARIABLE = "HEATBENCH_SETTINGS"  # another file to keep it in


def settings() -> QSettings:
    if path := os.environ.get(VARIABLE):
        return QSettings(path, QSettings.Format.IniFormat)
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "heatbench", "window")
