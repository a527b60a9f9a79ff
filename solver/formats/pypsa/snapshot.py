"""A network's tables with the values that hold at one snapshot."""

from typing import Any

import pandas as pd

from solver.errors import InputError
from solver.formats.frames import Frame
from solver.formats.notes import Notes


class Snapshot:
    def __init__(self, network: Any, label: object, notes: Notes) -> None:
        """A `label` of None is the first."""
        labels = network.snapshots
        self.network, self._notes = network, notes
        try:
            self._row = 0 if label is None else int(labels.get_loc(label))
        except (KeyError, TypeError):
            raise InputError(f"{label!r} is not one of the network's snapshots") from None
        label = labels[self._row]
        self._period = label[0] if isinstance(label, tuple) else None
        if len(labels) > 1:
            words = ", ".join(map(str, label)) if isinstance(label, tuple) else label
            notes.add(f"Of the network's {len(labels):,} snapshots, this case is {words}")
        if network.has_scenarios:
            notes.add(f"Of the network's scenarios, this case is {network.scenarios[0]}")

    def table(self, kind: str) -> Frame:
        """A copy, in which time series replace static values."""
        component = self.network.c[kind]
        table = self._of_scenario(pd.DataFrame(component.static)).copy()
        for title, series in component.dynamic.items():
            given = series.iloc[self._row] if series.size else pd.Series(dtype=float)
            given = self._of_scenario(given).astype(float).reindex(table.index)
            table[title] = given.fillna(table[title]) if title in table else given
        table["name"] = table.index.astype(str)
        if self._period is not None and "build_year" in table:
            age = self._period - table.build_year
            table["active"] &= (age >= 0) & (age < table.lifetime)
        return table

    def capacity(self, table: Frame, title: str) -> Any:
        """`title` is `p_nom` or `s_nom`. Optimised values count, if the network has any."""
        extendable, optimised = table[f"{title}_extendable"], table[f"{title}_opt"]
        if optimised.any():
            sentence = "Extendable components have their optimised capacity:"
            self._notes.add_any(sentence, table.name[extendable])
            return optimised.where(extendable, table[title])
        sentence = "Extendable components have their present capacity, and are not extended:"
        self._notes.add_any(sentence, table.name[extendable])
        return table[title]

    def _of_scenario(self, values: Any) -> Any:
        if values.index.nlevels == 1:
            return values
        return values[values.index.get_level_values(0) == self.network.scenarios[0]].droplevel(0)
