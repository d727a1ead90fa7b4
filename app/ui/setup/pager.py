"""Chooses which rows of a long table are shown."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ..widgets import button
from .fields import Choice


class Pager(QWidget):
    """Back, forward, and a list of the pages. It is hidden while one page holds every row."""

    turned = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.page_rows = 20
        self._count = 0
        self._page = 0
        self.pages = Choice()
        self.pages.setAccessibleName("Rows shown")
        self.pages.setMinimumContentsLength(20)
        self.pages.activated.connect(lambda page: self.turn_to(page * self.page_rows))
        self.back = button("◀", lambda: self.turn_to(self.rows.start - 1))
        self.back.setToolTip("Earlier rows")
        self.forward = button("▶", lambda: self.turn_to(self.rows.stop))
        self.forward.setToolTip("Later rows")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.back)
        row.addWidget(self.pages)
        row.addWidget(self.forward)
        self.back.setAutoDefault(False)
        self.forward.setAutoDefault(False)
        self.hide()

    @property
    def rows(self) -> range:
        """The rows of the page that is shown, counted from 0."""
        return range(self._count)[self._page * self.page_rows :][: self.page_rows]

    def set_rows(self, count: int, first_number: int) -> None:
        """Say how many rows the table has, and what the operator calls its first."""
        if count == self._count:
            return
        self._count = count
        numbers = range(first_number, first_number + count)
        self.pages.clear()
        self.pages.addItems(
            [
                f"Rows {n} to {min(n + self.page_rows - 1, numbers[-1])}"
                for n in numbers[:: self.page_rows]
            ]
        )
        self.setVisible(count > self.page_rows)
        self._show_page(self._page)

    def turn_to(self, row: int) -> None:
        """Show the page that holds a row."""
        before = self._page
        self._show_page(row // self.page_rows)
        if self._page != before:
            self.turned.emit()

    def _show_page(self, page: int) -> None:
        last = self.pages.count() - 1
        self._page = max(min(page, last), 0)
        self.pages.setCurrentIndex(self._page)
        self.back.setEnabled(self._page > 0)
        self.forward.setEnabled(self._page < last)
