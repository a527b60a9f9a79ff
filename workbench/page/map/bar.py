"""The strip above the map: its colours, filters, layout and search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import Mask
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.opf.limits import Limit
from workbench.page import widgets
from workbench.plots.geometry import available_layouts
from workbench.plots.shading import LIMITS_ONLY, SHADINGS

_LAYOUT_NAMES = {"real": "Real places", "stress": "Stress layout", "sfdp": "sfdp layout"}
_ALL = "all"


def _at_most(width: int) -> dict[str, Any]:
    """So that the bar fits a narrow window."""
    return {"styles": {"flex": f"0 1 {width}px", "width": f"{width}px", "min-width": "56px"}}


class MapBar:
    def __init__(self, on_change: Callable[[], None], on_search: Callable[[str], None]) -> None:
        self._on_change, self._setting = on_change, False
        self.shading = widgets.select(
            "shading", "", options=[LIMITS_ONLY, *SHADINGS], **_at_most(142)
        )
        self.contour = widgets.checkbox("contour", "Contour", width=76, align="center")
        self._levels = widgets.select("levels", "", options=[], **_at_most(104))
        self._area = widgets.select("area", "", options=[], **_at_most(92))
        self.layout = widgets.select("layout", "", options=[], **_at_most(116))
        search = widgets.line("search", "", "Bus, branch 12, unit 3", **_at_most(170))
        widgets.on_change(search, on_search)
        choices = (self.shading, self.contour, self._levels, self._area, self.layout)
        for widget in choices:
            widget.param.watch(self._changed, "value")
        self.panel: Any = widgets.row(*choices, search, margin=(4, 8, 0, 8))

    def _changed(self, _: Any) -> None:
        if not self._setting:
            self._on_change()

    def describe(self, case: Case, layout: str) -> None:
        """Offers the case's own voltage levels and areas."""
        kv, areas = (np.unique(case.bus[:, column]) for column in (Bus.BASE_KV, Bus.BUS_AREA))
        kv, areas = kv[np.isfinite(kv)].tolist(), areas[np.isfinite(areas)].tolist()
        levels = {f"≥ {level:g} kV": (level, np.inf) for level in kv[:0:-1]}
        levels |= {f"Only {level:g} kV": (level, level) for level in kv[-2::-1]}
        layouts = {_LAYOUT_NAMES[name]: name for name in available_layouts(case)}
        self._setting = True
        self._levels.param.update(options={"All voltages": _ALL} | levels, disabled=len(kv) < 2)
        named = {f"Area {area:g}": area for area in areas}
        self._area.param.update(options={"All areas": _ALL} | named, disabled=len(areas) < 2)
        self.layout.param.update(options=layouts, value=layout, disabled=len(layouts) < 2)
        self.clear_filters()

    def clear_filters(self) -> None:
        self._setting = True
        self._levels.value = self._area.value = _ALL
        self._setting = False

    @property
    def filters(self) -> tuple[Any, Any]:
        return self._levels.value, self._area.value

    def kept_buses(self, case: Case) -> Mask:
        (levels, area), kept = self.filters, np.ones(len(case.bus), dtype=bool)
        if levels != _ALL:
            kv = case.bus[:, Bus.BASE_KV]
            kept &= (kv >= levels[0]) & (kv <= levels[1])
        if area != _ALL:
            kept &= case.bus[:, Bus.BUS_AREA] == area
        return kept


def find(case: Case, query: str) -> Limit | None:
    """A bus by its number or part of its name, or "branch 12" and "unit 3" by their rows."""
    query = query.strip().casefold()
    kind, _, number = (part.strip() for part in query.rpartition(" "))
    if number.isdecimal() and len(number) < 18:
        element = "generator" if kind in ("unit", "gen") else kind
        counts = {"branch": len(case.branch), "generator": len(case.gen)}
        if 1 <= int(number) <= counts.get(element, 0):
            return Limit(element, int(number))
        if kind in ("", "bus") and int(number) in case.bus_numbers:
            return Limit("bus", int(number))
    names = [name.strip().casefold() for name in case.bus_names]
    rows = sorted(
        (row for row, name in enumerate(names) if query in name), key=lambda r: len(names[r])
    )
    return Limit("bus", int(case.bus_numbers[rows[0]])) if rows else None
