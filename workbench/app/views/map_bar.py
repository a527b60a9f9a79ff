"""The strip above the map: its colours, filters, layout and search."""

from typing import Any

import numpy as np

from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.names import branch_label
from workbench.app.state import mapping, selecting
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
        self._shading = widgets.select("shading", self.sets("shading"), **_at_most(150))
        place: dict[str, Any] = {"width": 76, "align": "center"}
        self._contour = widgets.checkbox("contour", self.sets("contour"), "Contour", **place)
        self._hold = widgets.checkbox(
            "hold-scale", self.sets("holds_scale"), "Hold scale", width=90, align="center"
        )
        self._search = widgets.line("search", self.does(selecting.search), "", **_at_most(220))
        self._more = widgets.button("filters", self.flips("has_filters"), "Filters", 70)
        levels, area = (self.sets(name, selecting.filter_grid) for name in ("levels", "area"))
        self._levels = widgets.select("levels", levels, **_at_most(140))
        self._area = widgets.select("area", area, **_at_most(110))
        self._layout = widgets.select("layout", self.does(selecting.lay_out), **_at_most(140))
        self._back = widgets.button("put-back", self.does(mapping.put_back), "Put buses back", 124)
        margin = (4, 8, 0, 8)
        self._filters = widgets.row(
            self._levels, self._area, self._layout, self._back, margin=margin
        )
        first = (self._shading, self._contour, self._hold, self._search, self._more)
        rows = widgets.row(*first, margin=margin), self._filters
        return widgets.column(*rows, sizing_mode="stretch_width", styles={"flex": "none"})

    def draw(self) -> None:
        look, geometry = self.page.look, self.page.case.geometry
        widgets.put(self._shading, options=[*SHADINGS, LIMITS_ONLY], value=look.shading)
        is_of_buses = look.shading in SHADINGS and SHADINGS[look.shading].table == "buses"
        is_working = not look.is_presenting
        widgets.tick(self._contour, look.contour, disabled=not is_of_buses, visible=is_working)
        widgets.tick(self._hold, look.holds_scale, disabled=look.shading not in SHADINGS)
        widgets.put(self._search, placeholder=self.drawn.of(_example, geometry.case))
        colour = "primary" if look.levels or look.area else "default"
        widgets.put(self._more, visible=is_working, color=colour)
        widgets.put(self._filters, visible=is_working and look.has_filters)
        levels, areas, layouts = self.drawn.of(_options, geometry.case)
        widgets.put(self._levels, options=levels, value=look.levels, disabled=len(levels) < 3)
        widgets.put(self._area, options=areas, value=look.area, disabled=len(areas) < 3)
        widgets.put(self._back, disabled=not mapping.moves(self.page))
        if "layout" not in self.page.jobs:
            widgets.put(self._layout, options=layouts, value=geometry.layout)


def _example(case: Case) -> str:
    bus = (case.bus_names and case.bus_names[0].strip()) or f"bus {case.bus_numbers[0]}"
    return f"Find {bus}" + (f" or {branch_label(case, 1)}" if len(case.branch) else "")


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
