"""Puts the panels in docks, where they belong or where the operator left them."""

import hashlib
from collections.abc import Callable, Mapping
from itertools import pairwise

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabBar

from .settings import settings
from .widgets import Panel

SMALL_SCREEN_PX = 950
_WIDTHS = {"left": 40, "middle": 29, "right": 31}
_MIN_HEIGHT_PX = 175  # of a panel whose plot can still be read
_HEADER_PX = 140


class Docks:
    """The docks of one window's panels."""

    def __init__(
        self, window: QMainWindow, panels: Mapping[str, Panel], shown: Callable[[], None]
    ) -> None:
        self._window = window
        self._panels = panels
        self.by_title: dict[str, QDockWidget] = {}
        for title, panel in panels.items():
            self.by_title[title] = dock = QDockWidget(title.replace("&", "&&"), window)
            dock.setObjectName(title)
            dock.setWidget(panel)
            dock.visibilityChanged.connect(lambda _: shown())

    @property
    def _key(self) -> str:
        """A layout suits one set of panels on one size of screen."""
        what = [*self._panels, str(self._window.height() < SMALL_SCREEN_PX)]
        return "layouts/" + hashlib.sha256("\n".join(what).encode()).hexdigest()[:16]

    def restore(self) -> None:
        """Qt makes new tab bars for a restored layout, and would leave the old ones showing."""
        state = settings().value(self._key)
        if isinstance(state, QByteArray):
            for dock in self.by_title.values():
                self._window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
                dock.hide()
            for bar in self._window.children():
                if isinstance(bar, QTabBar):
                    bar.hide()
            if self._window.restoreState(state):
                return
        self.arrange()

    def remember(self) -> None:
        settings().setValue(self._key, self._window.saveState())

    def remove(self) -> None:
        for dock in self.by_title.values():
            dock.blockSignals(True)
            self._window.removeDockWidget(dock)
            dock.setParent(None)
            dock.deleteLater()

    def arrange(self) -> None:
        window = self._window
        docks = self.by_title
        columns, tabs = self._plan()
        for dock in docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        across = Qt.Orientation.Horizontal
        down = Qt.Orientation.Vertical
        stacks = [[docks[title] for title in heights] for _, heights in columns]
        for stack in stacks:
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, stack[0], across)
        for stack in stacks:
            for above, below in pairwise(stack):
                window.splitDockWidget(above, below, down)
        for title, front in tabs.items():
            window.tabifyDockWidget(docks[front], docks[title])
        for title, dock in docks.items():
            dock.setVisible(not self._panels[title].place.hidden)
        for front in tabs.values():
            docks[front].raise_()
        widths = [window.width() * width // 100 for width, _ in columns]
        window.resizeDocks([stack[0] for stack in stacks], widths, across)
        for stack, (_, heights) in zip(stacks, columns, strict=True):
            scale = (window.height() - _HEADER_PX) / sum(heights.values())
            window.resizeDocks(stack, [round(scale * each) for each in heights.values()], down)

    def _plan(self) -> tuple[list[tuple[int, dict[str, int]]], dict[str, str]]:
        """Each column's width and its panels' heights; and which panel is a tab behind which."""
        places = {title: panel.place for title, panel in self._panels.items()}
        small = self._window.height() < SMALL_SCREEN_PX
        tabs = {t: p.behind for t, p in places.items() if small and p.behind and p.behind in places}
        heights = {
            side: {t: p.height for t, p in places.items() if p.column == side and t not in tabs}
            for side in _WIDTHS
        }
        columns = [(_WIDTHS[side], each) for side, each in heights.items()]
        if len(heights["middle"]) == 1:  # the event log alone does not need a column
            columns = [(58, heights["left"]), (42, heights["right"] | heights["middle"])]
        room = max((self._window.height() - _HEADER_PX) // _MIN_HEIGHT_PX, 2)
        for _, column in columns:
            for title in [each for each in column if places[each].hidden]:
                if len(column) > 1:
                    del column[title]
                    tabs[title] = list(column)[-1]
            while len(column) > room:  # the least important two share a place
                last, front = sorted(column, key=column.__getitem__)[:2]
                del column[last]
                tabs[last] = front
        for title in tabs:
            while tabs[title] in tabs:
                tabs[title] = tabs[tabs[title]]
        return [(width, column) for width, column in columns if column], tabs
