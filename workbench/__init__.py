"""OPF Workbench: see inside an AC optimal power flow.

The names in `__all__` are the public API. Importing this package does not load Panel.
"""

# ruff: noqa: E402
from workbench import _shadowing

_shadowing.check()

from solver.errors import InputError
from solver.grid.case import Case
from workbench.api import diagnose, powerflow, screen, solve
from workbench.bottlenecks import bottlenecks
from workbench.cases import control_ranges, load, save_case, with_ranges
from workbench.diagnosis import Diagnosis
from workbench.interactive import dashboard
from workbench.results import PostOutageResult, PowerFlowResult, Result
from workbench.screening import Screening
from workbench.studies.comparison import Comparison, compare
from workbench.studies.file import open_study
from workbench.studies.runs import Run
from workbench.studies.study import Study, with_edits
from workbench.studies.sweeps import Sweep, sweep

__version__ = "0.1.0"
__all__ = [
    "Case",
    "Comparison",
    "Diagnosis",
    "InputError",
    "PostOutageResult",
    "PowerFlowResult",
    "Result",
    "Run",
    "Screening",
    "Study",
    "Sweep",
    "bottlenecks",
    "compare",
    "control_ranges",
    "dashboard",
    "diagnose",
    "load",
    "open_study",
    "powerflow",
    "save_case",
    "screen",
    "solve",
    "sweep",
    "with_edits",
    "with_ranges",
]
