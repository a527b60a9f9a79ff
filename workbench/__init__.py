"""OPF Workbench: see inside an AC optimal power flow.

The names in `__all__` are the public API. Importing this package does not load Panel.
"""

# ruff: noqa: E402
from workbench import _shadowing

_shadowing.check()

from solver.errors import InputError
from solver.grid.case import Case
from workbench.api.calls import bottlenecks, check, diagnose, powerflow, screen, solve
from workbench.api.cases import load, save_case
from workbench.api.changing import control_ranges, with_edits, with_interfaces, with_ranges
from workbench.api.comparison import Comparison, compare
from workbench.api.diagnosis import Diagnosis
from workbench.api.explanation import Explanation, explain
from workbench.api.graph import to_networkx
from workbench.api.results import PostOutageResult, PowerFlowResult, Result
from workbench.api.screening import Screening
from workbench.api.series import Series, series
from workbench.api.sweeps import Sweep, sweep
from workbench.api.tradeoffs import Tradeoff, tradeoff
from workbench.app.launch import dashboard
from workbench.study.runs import Run
from workbench.study.study import Study, open_study

__version__ = "0.1.0"
__all__ = [
    "Case",
    "Comparison",
    "Diagnosis",
    "Explanation",
    "InputError",
    "PostOutageResult",
    "PowerFlowResult",
    "Result",
    "Run",
    "Screening",
    "Series",
    "Study",
    "Sweep",
    "Tradeoff",
    "bottlenecks",
    "check",
    "compare",
    "control_ranges",
    "dashboard",
    "diagnose",
    "explain",
    "load",
    "open_study",
    "powerflow",
    "save_case",
    "screen",
    "series",
    "solve",
    "sweep",
    "to_networkx",
    "tradeoff",
    "with_edits",
    "with_interfaces",
    "with_ranges",
]
