"""What every part of the page is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

from workbench.app.state.case import Memo
from workbench.app.state.page import Page
from workbench.app.views.widgets import Action
from workbench.figures.theme import retint


class View(ABC):
    """It keeps no state of its own, but for a memo of what it has drawn."""

    def __init__(self, page: Page) -> None:
        self.page, self.drawn, self._is_dark = page, Memo(), False
        self.plots: list[Any] = []
        """Bokeh models, which a change of theme has to recolour."""
        self.panel = self.build()

    @abstractmethod
    def build(self) -> Any: ...

    @abstractmethod
    def draw(self) -> None:
        """Called after every change of the state, so what takes long asks `drawn` first."""

    def retint(self) -> None:
        if self._is_dark != self.page.look.is_dark:
            self._is_dark = not self._is_dark
            for plot in self.plots:
                retint(plot, self._is_dark)

    def does(self, action: Callable[..., object], *arguments: Any, **keywords: Any) -> Action:
        """What a widget calls; it adds its own value to the arguments."""
        return partial(self.page.do, action, *arguments, **keywords)

    def sets(self, name: str, action: Callable[..., object] = Page.set) -> Action:
        """The same, with the widget's value as this keyword. By default it is one of `Look`."""
        return lambda value: self.page.do(action, **{name: value})

    def flips(self, name: str) -> Action:
        return lambda: self.sets(name)(not getattr(self.page.look, name))
