"""OPF Workbench: see inside an AC optimal power flow.

The names in `__all__` are the public API. Importing this package does not load Panel.
"""

from workbench import _shadowing

_shadowing.check()

from solver.errors import InputError  # noqa: E402
from solver.grid.case import Case  # noqa: E402
from workbench.api import dashboard, diagnose, powerflow, solve  # noqa: E402
from workbench.cases import control_ranges, load, with_ranges  # noqa: E402
from workbench.diagnosis import Diagnosis  # noqa: E402
from workbench.results import PowerFlowResult, Result  # noqa: E402

__version__ = "0.1.0"
__all__ = [
    "Case",
    "Diagnosis",
    "InputError",
    "PowerFlowResult",
    "Result",
    "control_ranges",
    "dashboard",
    "diagnose",
    "load",
    "powerflow",
    "solve",
    "with_ranges",
]
