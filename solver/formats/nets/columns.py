"""Columns of a net's tables, which may be absent or have gaps."""

from typing import Any

import numpy as np


def flags(table: Any, column: str, default: bool) -> Any:
    if column not in table:
        return np.full(len(table), default)
    return np.where(table[column].isna(), default, table[column].astype(object)).astype(bool)


def values(table: Any, column: str) -> Any:
    """NaN where there is no value, or no such column."""
    if column not in table:
        return np.full(len(table), np.nan)
    return table[column].to_numpy(dtype=float, na_value=np.nan)
