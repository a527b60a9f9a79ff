"""Settings of the interior-point method."""

from dataclasses import dataclass

from solver.errors import chosen_names, require_choice, require_number
from solver.ipm.linear import LINEAR_SOLVERS

ALGORITHMS = {
    "auto": "Automatic",
    "mcc": "Multiple centrality corrections",
    "pc": "Predictor-corrector",
    "pd": "Plain primal-dual",
}
STARTS = {"auto": "Automatic", "file": "File", "smooth": "Smooth", "powerflow": "Power flow"}
SAFEGUARDS = {
    "scaling": "Scales the objective and the steep equalities.",
    "start": "Chooses a start and moves it inside the bounds.",
    "curvature": "Convexifies the Hessian where it is indefinite.",
    "line-search": "Shortens steps until a filter accepts them.",
    "barrier": "Keeps μ from running ahead of progress.",
    "anti-jamming": "Damps correctors and lifts collapsed slacks.",
    "restoration": "Minimises the violation when the method stalls.",
}


@dataclass(frozen=True)
class Options:
    algorithm: str = "auto"
    as_published: bool = False
    """The paper's method to the letter. It has no `auto`, so that means `mcc` here."""
    max_iterations: int = 500
    time_limit: float | None = None
    linear_solver: str = "auto"
    tolerance: float = 1e-6
    initial_barrier: float = 5.0
    """μ0"""
    boundary_fraction: float = 0.99995
    """γ: how much of the way to the boundary a step may go."""
    centering: float = 0.0
    """The least share of the mean complementarity that μ keeps. More gives a slower barrier."""
    correctors: int = 4
    start: str = "auto"
    without_safeguards: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_choice("algorithm", self.algorithm, ALGORITHMS)
        require_choice("linear solver", self.linear_solver, ("auto", *LINEAR_SOLVERS))
        require_choice("start", self.start, STARTS)
        require_number("iteration limit", self.max_iterations, at_least=0, whole=True)
        if self.time_limit is not None:
            require_number("time limit", self.time_limit, above=0)
        require_number("tolerance", self.tolerance, above=0, below=0.1)
        require_number("initial barrier", self.initial_barrier, above=0)
        require_number("boundary fraction", self.boundary_fraction, above=0, below=1)
        require_number("centering", self.centering, at_least=0, below=1)
        require_number("number of correctors", self.correctors, at_least=1, whole=True)
        names = chosen_names("safeguard", self.without_safeguards, SAFEGUARDS)
        object.__setattr__(self, "without_safeguards", names)

    def uses(self, safeguard: str) -> bool:
        assert safeguard in SAFEGUARDS
        return not self.as_published and safeguard not in self.without_safeguards

    @property
    def scheme(self) -> str:
        return "mcc" if self.as_published and self.algorithm == "auto" else self.algorithm
