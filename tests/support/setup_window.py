"""Finds a key's field in the set-up window, as an operator would."""

from PySide6.QtCore import Qt

from heatbench.app.ui.setup.rows import RowSheet
from support.windows import click, until


def open_page(qtbot, setup, title):
    until(qtbot, setup.pages.isVisible)
    bar, index = setup.pages.tabBar(), list(setup.pages.by_title).index(title)
    qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(index).center())


def shown_cells(sheet):
    forms = getattr(sheet, "forms", {}).values()
    return [cell for each in (sheet, *forms) for cell in each.cells if cell.widget.isVisible()]


def field(qtbot, setup, *place, kind=None):
    """The widget of a key, with its page in front and any More… pressed."""

    def seen(sheet):
        return next((cell.widget for cell in shown_cells(sheet) if place in cell.places), None)

    def find():
        for title, sheets in setup.pages.by_title.items():
            for sheet in sheets:
                if not sheet.has_field(place) or kind not in (None, sheet.draft.kind):
                    continue
                open_page(qtbot, setup, title)
                more = sheet.more
                if isinstance(sheet, RowSheet):
                    more = more.get(place[len(sheet.table.place)])
                if not seen(sheet) and more and more.isVisible() and not more.isChecked():
                    click(qtbot, more)
                if seen(sheet):
                    return seen(sheet)
        return None

    until(qtbot, find)
    return find()
