"""What every tab has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from workbench.page.scene import Scene, Seen

if TYPE_CHECKING:
    from workbench.page.controller import Controller

TOOLS_MARGIN = (3, 8)


class Tab(ABC):
    def __init__(self, controller: Controller) -> None:
        self.controller, self.seen = controller, Seen()
        self.plots: list[Any] = []
        """Bokeh models, which a change of theme has to recolour."""
        self.panel = self.build()

    @abstractmethod
    def build(self) -> Any: ...

    @abstractmethod
    def show(self, scene: Scene) -> None: ...
