"""The way to the dashboard, which loads Panel only when it is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from workbench.cases import CaseSource
from workbench.studies.study import Study

if TYPE_CHECKING:
    from workbench.page.dashboard import Dashboard


def dashboard(case: CaseSource | Study | None = None, **settings: Any) -> Dashboard:
    """The page, on a case or a study: inline in a notebook, or in a browser tab with `.show()`."""
    from workbench.page.dashboard import Dashboard

    return Dashboard(case, settings)
