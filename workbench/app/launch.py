"""The way to the dashboard, which loads Panel only when it is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from workbench.api.cases import CaseSource
from workbench.study.study import Study

if TYPE_CHECKING:
    from workbench.app.dashboard import Dashboard


def dashboard(case: CaseSource | Study | None = None, **settings: Any) -> Dashboard:
    """The dashboard: inline as the last value of a notebook's cell, or in a tab with `.show()`.

    Args:
        case: Anything that `load` takes, a `Study` or a study file. By default Germany's grid,
            already solved unless settings are given.
        **settings: Those of `solve`, to start with.

    Returns:
        The page. Its `case`, `result` and `study` follow what it shows.

    Example:
        >>> page = wb.dashboard("case14_ieee", preset="P1")
        >>> page.study.settings["objective"], page.result
        ('losses', None)
    """
    from workbench.app.dashboard import Dashboard

    return Dashboard(case, settings)
