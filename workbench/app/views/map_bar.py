"""The strip above the map: its colours, filters, layout and search."""

from typing import Any

import numpy as np

from solver.grid.case import Case
from solver.grid.columns import Bus
from workbench.app.state import selecting
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures.geometry import available_layouts
from workbench.figures.shading import LIMITS_ONLY, SHADINGS

_LAYOUT_NAMES = {"real": "Real places", "stress": "Stress layout", "sfdp": "sfdp layout"}


def _at_most(width: int) -> dict[str, Any]:
    """So that the bar fits a narrow window."""
    return {"styles": {"flex": f"0 1 {width}px", "width": f"{width}px", "min-width": "56px"}}


class MapBar(View):
    def build(self) -> Any:
        self._shading = widgets.select("shading", self.sets("shading"), **_at_most(142))
        place: dict[str, Any] = {"width": 76, "align": "center"}
        self._contour = widgets.checkbox("contour", self.sets("contour"), "Contour", **place)
        levels, area = (self.sets(name, selecting.filter_grid) for name in ("levels", "area"))
        self._levels = widgets.select("levels", levels, **_at_most(104))
        self._area = widgets.select("area", area, **_at_most(92))
        self._layout = widgets.select("layout", self.does(selecting.lay_out), **_at_most(116))
        search = widgets.line(
            "search", self.does(selecting.search), "Bus, branch 12, gen 3", **_at_most(170)
        )
        choices = (self._shading, self._contour, self._levels, self._area, self._layout)
        return widgets.row(*choices, search, margin=(4, 8, 0, 8))

    def draw(self) -> None:
        look, geometry = self.page.look, self.page.case.geometry
        widgets.put(self._shading, options=[LIMITS_ONLY, *SHADINGS], value=look.shading)
        widgets.tick(self._contour, look.contour, disabled=look.shading not in SHADINGS)
        levels, areas, layouts = self.drawn.of(_options, geometry.case)
        widgets.put(self._levels, options=levels, value=look.levels, disabled=len(levels) < 3)
        widgets.put(self._area, options=areas, value=look.area, disabled=len(areas) < 3)
        if "layout" not in self.page.jobs:
            widgets.put(self._layout, options=layouts, value=geometry.layout)


def _options(case: Case) -> list[dict[str, Any]]:
    """The case's own voltage levels, areas and layouts."""
    kv, areas = (np.unique(case.bus[:, column]) for column in (Bus.BASE_KV, Bus.BUS_AREA))
    kv, areas = kv[np.isfinite(kv)].tolist(), areas[np.isfinite(areas)].tolist()
    levels = {f"≥ {level:g} kV": (level, np.inf) for level in kv[:0:-1]}
    levels |= {f"Only {level:g} kV": (level, level) for level in kv[-2::-1]}
    return [
        {"All voltages": (), **levels},
        {"All areas": (), **{f"Area {area:g}": (area,) for area in areas}},
        {_LAYOUT_NAMES[name]: name for name in available_layouts(case)},
    ]
