"""The window: a client of the engine, and the only part that imports Qt."""

import os

os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"  # whatever other Qt bindings are installed
