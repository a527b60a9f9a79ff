"""A network's tables, each fetched once."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from solver.formats.frames import Frame
from solver.formats.powsybl.cgmes import Point

_UNLIMITED = 1e30
_TEXTS = r"(^|_)(id|name|side|mode|kind|key|type|source|country)$"


class Tables:
    """`tables("lines")` is `get_lines`, with all columns. No caller may change what it returns."""

    def __init__(self, network: Any, places: list[Point]) -> None:
        self.network = network
        self._fetched = cache(self._fetch)
        for name in ("substationPosition", "linePosition"):
            table = self.extension(name).sort_index().reset_index()
            places = [*places, *table[["id", "longitude", "latitude"]].itertuples(index=False)]
        self.points = pd.DataFrame(places, columns=["id", "east", "north"]).set_index("id")
        """One for a substation, and several along a line."""

    def __call__(self, kind: str) -> Frame:
        return self._fetched(kind)

    def extension(self, name: str) -> Frame:
        return self.network.get_extensions(name)

    def _fetch(self, kind: str) -> Frame:
        table = getattr(self.network, f"get_{kind}")(all_attributes=True)
        if table.empty:
            # The library gives the texts of an empty table as numbers.
            table = table.astype(dict.fromkeys(table.filter(regex=_TEXTS), object))
            table.index = table.index.astype(object)
        for title in table.select_dtypes(float):
            # The largest float stands for "no limit".
            values = table[title]
            table[title] = values.mask(values.abs() > _UNLIMITED, np.copysign(np.inf, values))
        if "name" in table and table.index.nlevels == 1 and not kind.endswith("buses"):
            table["name"] = table.name.where(table.name != "", table.index)
        return table

    def nominal_kv(self, levels: Any) -> Any:
        return levels.map(self("voltage_levels").nominal_v).astype(float)

    def bus_of(self, table: Frame, end: str = "") -> Any:
        """Where an element is connected; else where it would be; else a bus of its level."""
        connected = table[f"bus{end}_id"]
        nearest = table[f"bus_breaker_bus{end}_id"].map(self("bus_breaker_view_buses").bus_id)
        levels = table[f"voltage_level{end}_id"]
        buses = self("buses").voltage_level_id.drop_duplicates()
        first = levels.map(pd.Series(buses.index, buses.to_numpy()))
        for other in (nearest, first, levels.map(empty_level)):
            connected = connected.where(connected.notna() & (connected != ""), other)
        return connected


def empty_level(level: str) -> str:
    """The key of the bus that stands for a voltage level with nothing connected."""
    return f"{level} (empty)"
