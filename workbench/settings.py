"""The settings that a user can name, and the problem and options that they make."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from solver.diagnosis.remedies import changed
from solver.errors import require_choice
from solver.families.controls import CONTROLS
from solver.families.flow import FLOW_LIMITS
from solver.families.limits import LIMIT_SETS
from solver.families.objectives import OBJECTIVES
from solver.ipm.linear import LINEAR_SOLVERS
from solver.ipm.options import ALGORITHMS, SAFEGUARDS, STARTS, Options
from solver.opf.problem import PRESETS, RESPONSES, SECURITY_MODES, Problem


class Setting(NamedTuple):
    """For its flag and its field on the page. Its default tells a switch, a number and a set."""

    label: str
    about: str
    choices: Mapping[str, str] = {}
    """With their labels."""
    step: float = 0
    metavar: str = ""


def _labelled(names: Iterable[str], label: Callable[[str], str] = str.capitalize) -> dict[str, str]:
    return {name: label(name) for name in names}


_PRESETS = {name: f"{name}: {p.objective}; {' '.join(p.controls)}" for name, p in PRESETS.items()}
_RESPONSES = {"operator": "Operator's rules", "held": "Voltages held"}
_SOLVERS = _labelled(["auto", *LINEAR_SOLVERS], str)
_OUTAGES = (
    "Branches (21, 69-75), generators (g5), buses (b69), several at once (21+22), all, generators, "
    "or a .con, contab or CSV file."
)
_RATING = "The rating after an outage: RATE_A, B or C, or a factor on RATE_A."
_RESPONSE = (
    "After an outage, held: units hold their voltage, and a split is left out. Operator: they let "
    "go at a reactive limit, all share the imbalance, and the largest part of a split goes on."
)
_VOLTAGE = "How far voltage limits give after an outage. Default 0, or 0.05 under operator."
PROBLEM_SETTINGS = {
    "preset": Setting("Preset", "One of the paper's problems.", _PRESETS),
    "objective": Setting("Minimise", "Default cost, if the case has any.", _labelled(OBJECTIVES)),
    "controls": Setting("Controls", "What may move", {n: c.label for n, c in CONTROLS.items()}),
    "without": Setting("Limits", "Limits to lift", {n: f.label for n, f in LIMIT_SETS.items()}),
    "flow_limit": Setting("Rating limits", "What a rating limits.", FLOW_LIMITS),
    "load_scale": Setting("Load scale", "Multiplies every load, P and Q.", step=0.05),
    "discrete": Setting("On steps", "Moving taps, shunts and shifters end on their steps."),
    "outages": Setting("Outages", _OUTAGES, metavar="ROW,...|all|FILE"),
    "security": Setting("N-1 security", "Corrective allows redispatch.", _labelled(SECURITY_MODES)),
    "redispatch": Setting("Redispatch share", "How much, as a share of Pmax - Pmin.", step=0.05),
    "outage_rating": Setting("Rating (a, b, c, factor)", _RATING, metavar="a|b|c|FACTOR"),
    "response": Setting("After an outage", _RESPONSE, _RESPONSES, metavar="|".join(RESPONSES)),
    "outage_voltage": Setting("Voltage leeway (pu)", _VOLTAGE, step=0.01, metavar="PU"),
    "iterative": Setting("Screen first", "Models only the outages that screening shows to matter."),
}
MOVE_SETTINGS = {
    "max_moves": Setting(
        "Most moves", "How many controls may leave their values in the case.", metavar="N|fewest"
    ),
    "count": Setting("Counted", "What counts as a move", PROBLEM_SETTINGS["controls"].choices),
    "switching": Setting("Switching", "Opening a branch is a move too."),
}
SETTINGS = {
    **PROBLEM_SETTINGS,
    **MOVE_SETTINGS,
    "algorithm": Setting("Algorithm", "How each step is found.", ALGORITHMS),
    "as_published": Setting("As published", "The paper's method to the letter. It may well jam."),
    "initial_barrier": Setting("Initial barrier μ0", "The first barrier parameter.", step=10.0),
    "boundary_fraction": Setting(
        "To boundary γ", "How far to the boundary a step goes.", step=0.01
    ),
    "centering": Setting("Least centering", "The least share of the gap that is kept.", step=0.1),
    "tolerance": Setting("Tolerance", "For violation, dual residual and gap.", step=1e-6),
    "time_limit": Setting("Seconds (0: any)", "In seconds.", step=10.0),
    "correctors": Setting("Correctors", "The most centrality correctors per iteration.", step=1),
    "max_iterations": Setting("Most iterations", "For each solve.", step=50),
    "start": Setting("Start", "The starting point.", STARTS),
    "linear_solver": Setting("Linear solver", "For the Newton system.", _SOLVERS),
    "without_safeguards": Setting("Safeguards", "Safeguards to switch off", _labelled(SAFEGUARDS)),
}
AFTER_AN_OUTAGE = ("response", "outage_rating", "outage_voltage", "security", "redispatch")
LABELS = "outage_labels"
"""It comes with a file of outages, and has no flag."""


def resolve(settings: Mapping[str, Any]) -> tuple[Problem, Options]:
    """Settings that are given override the preset's; None counts as not given."""
    for name in settings:
        if name != LABELS:
            require_choice("setting", name, SETTINGS)
    given = {name: value for name, value in settings.items() if value is not None}
    problem = Problem()
    if "preset" in given:
        preset = str(given.pop("preset")).upper()
        require_choice("preset", preset, PRESETS)
        problem = PRESETS[preset]
    return changed(problem, Options(), given)


def as_settings(problem: Problem, options: Options) -> dict[str, Any]:
    return {name: v for name, v in (vars(problem) | vars(options)).items() if name != "held"}


DEFAULTS = {"preset": None, **as_settings(Problem(), Options())}


def unusual(settings: Mapping[str, Any], **usual: Any) -> dict[str, Any]:
    """Those that are not the default, or else what `usual` says, and that bear on a result."""
    usual = DEFAULTS | usual
    # The page has a response of its own, which a plain OPF need not mention.
    idle = [LABELS] + ["response"] * (not settings.get("outages"))
    return {n: value for n, value in settings.items() if value != usual[n] and n not in idle}


def as_flags(settings: Mapping[str, Any]) -> str:
    """The command-line form."""
    return " ".join(_flags(settings))


def as_words(settings: Mapping[str, Any]) -> str:
    """Such as "algorithm pc, as-published"."""
    return ", ".join(flag.replace("--", "", 1) for flag in _flags(settings))


def _flags(settings: Mapping[str, Any]) -> list[str]:
    flags = []
    for name, value in settings.items():
        flag = "--" + name.replace("_", "-")
        if value is None or value is False:
            flags.append(f"(drop {flag})")
        elif isinstance(value, tuple):
            flags.append(f"{flag} {','.join(map(str, value)) or 'none'}")
        else:
            flags.append(flag if value is True else f"{flag} {value}")
    return flags
