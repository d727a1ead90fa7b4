"""Saves from the window: a panel as a picture, and the run as a report or for other tools."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFileDialog, QWidget

from ..errors import InputError
from . import theme

PICTURE_TYPES = {"Picture": ".png", "Drawing": ".svg"}
_SHARPNESS = 3
_CAPTION_PX = 26


def ask_where(
    parent: QWidget, suggested: Path, types: Mapping[str, str], then: Callable[[Path], object]
) -> QFileDialog:
    """The window keeps drawing, and HEATER OFF keeps working, while the dialog is open."""
    filters = {f"{what} (*{suffix})": suffix for what, suffix in types.items()}
    dialog = QFileDialog(parent, "Save as", str(suggested.parent))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(filters))
    dialog.setDefaultSuffix(next(iter(filters.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    dialog.selectFile(re.sub(r"[^\w -]+", "-", suggested.name))
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.show()
    return dialog


def draw_picture(panel: QWidget, caption: str, path: Path) -> Callable[[], Path]:
    """Draws the panel now. Returns the slow rest, which writes the file, for any thread to call."""
    size = panel.size() + QSize(0, _CAPTION_PX)
    failure = InputError(f"{path}: cannot save a picture here")
    if path.suffix.lower() == ".svg":
        buffer = QBuffer()
        drawing = QSvgGenerator()
        drawing.setOutputDevice(buffer)
        drawing.setSize(size)
        drawing.setViewBox(QRect(QPoint(), size))
        drawing.setResolution(panel.logicalDpiX())
        drawn = _draw(panel, caption, drawing)
        write = partial(path.write_bytes, bytes(buffer.data().data()))
    else:
        image = QImage(size * _SHARPNESS, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_SHARPNESS)
        drawn = _draw(panel, caption, image)
        write = partial(image.save, str(path))

    def finish() -> Path:
        with suppress(OSError):
            if drawn and write():
                return path
        raise failure

    return finish


def _draw(panel: QWidget, caption: str, surface: QPaintDevice) -> bool:
    painter = QPainter()
    if not painter.begin(surface):
        return False
    heading = QRect(0, 0, panel.width(), _CAPTION_PX)
    painter.fillRect(heading, QColor(theme.RAISED))
    painter.setFont(panel.font())
    painter.setPen(QColor(theme.TEXT))
    painter.drawText(heading.adjusted(8, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, caption)
    panel.render(painter, QPoint(0, _CAPTION_PX))
    return painter.end()
