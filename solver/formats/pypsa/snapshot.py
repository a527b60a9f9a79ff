"""A network's tables with the values that hold at one snapshot."""

from typing import Any

import numpy as np
import pandas as pd

from solver.errors import InputError
from solver.formats.frames import Frame
from solver.formats.notes import Notes


def label_text(label: object) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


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
            notes.add(
                f"Of the network's {len(labels):,} snapshots, this case is {label_text(label)}"
            )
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
            table["active"] = _is_active(table, self._period)
        return table

    def changing(self, kind: str, *titles: str) -> Any:
        """The names of the components for which one of these values changes over time."""
        names = pd.Index([], dtype=str)
        for given in (self._given(kind, title) for title in titles):
            names = names.union(given.columns[given.nunique(dropna=False) > 1], sort=False)
        return names

    def series(self, kind: str, title: str, names: Any) -> Frame:
        """A row for every snapshot, and a column for each of these components."""
        values = self._given(kind, title).reindex(columns=names).astype(float)
        static = self._of_scenario(pd.DataFrame(self.network.c[kind].static))
        if title not in static:
            return values
        usual = static[title][names].to_numpy(float)
        return pd.DataFrame(np.where(values.isna(), usual, values), columns=names)

    def activity(self, kind: str, names: Any) -> Frame:
        """Like a series of 1 and 0, for those of the components that are built or retired."""
        if self._period is None:
            return self.series(kind, "active", names[:0])
        static = self._of_scenario(pd.DataFrame(self.network.c[kind].static)).loc[names]
        periods = self.network.snapshots.get_level_values(0)
        table = pd.DataFrame({p: _is_active(static, p) for p in periods.unique()}, dtype=float).T
        return table.loc[periods, table.nunique() > 1].reset_index(drop=True)

    def _given(self, kind: str, title: str) -> Frame:
        has_kind = any(each.list_name == kind for each in self.network.components.values())
        series = self.network.c[kind].dynamic.get(title) if has_kind else None
        if series is None or not series.size:
            return pd.DataFrame(index=range(len(self.network.snapshots)))
        return self._of_scenario(series.T).T.reset_index(drop=True)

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


def _is_active(table: Frame, period: int) -> Any:
    age = period - table.build_year
    return table.active & (age >= 0) & (age < table.lifetime)
