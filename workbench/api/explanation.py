"""`explain`, and what it returns."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from solver.congestion.relief import Relief, ReliefSearch, best_first
from solver.errors import InputError
from solver.executor import Executor
from solver.families.edits import edited
from solver.families.limits import family_of
from solver.opf.problem import Problem
from workbench.api.calls import solve
from workbench.api.cases import CaseSource, load
from workbench.api.results import Result
from workbench.exports.plain import plain
from workbench.settings import unusual
from workbench.tables.congestion import BUS_COLUMNS, GENERATOR_COLUMNS, EffectTables
from workbench.text import explaining, words
from workbench.text.limit_names import limits_named


class Explanation:
    """One bottleneck: what it does to prices and dispatch, and what relieves it. Print it.

    Without an optimum, or if no limit was named and none binds, `limit` is None and the rest is
    empty.

    Attributes:
        result: The optimum that is explained.
        limit: A dict with the columns of `Result.binding`, and `rent`, `binds` and `circuits`.
            Parallel circuits that bind together count as one: `circuits` has their ids, and their
            flows and ratings are added up.
        buses: A row for each bus, with `load_mw`, its LMP `price_p`, the limit's `share` of that,
            and `shift_factor`: how far the limited quantity moves toward its limit for one more
            MW from there, which the island's loads take in proportion.
        generators: A row for each generator, with `bus`, `pg_mw`, `pg_min`, `pg_max`, its marginal
            `cost` if cost is minimised, `price_p`, `share`, `shift_factor`, and its `role`:
            "held back", "pushed up" or "".
        relief: The changes that saved something when they were solved, best first. Each has a
            `kind` (limit, control or switching), a `description`, the `edits` and `settings` with
            which `solve` gives its `objective`, the `saving`, the limit's shadow `price`
            afterwards, and the limit that `takes_over`, if any.
        solves: How many it took to try the relief.
    """

    def __init__(
        self,
        result: Result,
        effect: EffectTables | None = None,
        relief: Sequence[Relief] = (),
        solves: int = 0,
        is_whole: bool = True,
    ) -> None:
        self.result, self.solves = result, solves
        self.limit: dict[str, Any] | None = None
        self.buses = pd.DataFrame(columns=BUS_COLUMNS).rename_axis("bus")
        self.generators = pd.DataFrame(columns=GENERATOR_COLUMNS).rename_axis("generator")
        own = unusual(result.settings, objective=Problem().objective_for(result.case))
        self.relief = [replace(each, settings=own | dict(each.settings)) for each in relief]
        if effect is None:
            told = [explaining.without_bottleneck(result.point)]
        else:
            told = list(explaining.story(result.point, effect, relief, solves, is_whole))
            bottleneck, self.buses, self.generators = effect[:3]
            self.limit = bottleneck.name._asdict() | bottleneck._asdict()
            self.limit |= {"unit": family_of(bottleneck.name).unit, "binds": bottleneck.binds}
            self.limit["circuits"] = [name.id for name in bottleneck.names]
        self._text = "\n".join([words.status_line(result.outcome), "", *told])

    def __repr__(self) -> str:
        return self._text

    def apply(self, relief: Relief | None = None) -> Result:
        """Solves again with a relief.

        Args:
            relief: One of `relief`. By default, the best.

        Example:
            >>> round(wb.explain("case5_pjm").apply().objective, -2)
            15000.0
        """
        if (relief := relief or next(iter(self.relief), None)) is None:
            raise InputError("This explanation has no relief to apply.")
        return solve(edited(self.result.case, relief.edits), **relief.settings)

    def to_dict(self) -> dict[str, Any]:
        """What `explain --json` prints."""
        own = {name: getattr(self, name) for name in ("limit", "relief", "solves")}
        for name in ("buses", "generators"):
            own[name] = getattr(self, name).reset_index().to_dict("records")
        return self.result.to_dict() | plain(own)


class _StoppedError(Exception):
    pass


def explain(
    subject: Result | CaseSource,
    limit: str | None = None,
    *,
    relief: bool = True,
    on_progress: Callable[[str], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Explanation:
    """Says what a bottleneck does to LMPs and dispatch, and solves for what would relieve it.

    It tries a higher limit, up to where it stops binding; each control that is switched off; and
    the branches that promise most when opened. That takes at most 11 more solves.

    Args:
        subject: A result; or a case, which is first solved with the `settings` of `solve`.
        limit: As in "flow.116", "angle.12" or "interface.West"; "flow.106@105" is that rating
            after outage 105. By default, the rating with the highest shadow price. One that does
            not bind has shift factors, but no share and no relief.
        relief: Whether to look for relief. Without that, a result takes no solve at all.
        on_progress: Is told in words what is being tried. Returning False ends the search for
            relief with what it has found.
        workers, scheduler: Where screenings run, as for `solve`.

    Raises:
        InputError: The case has no such limit, or it is no rating, angle limit or interface.

    Example:
        >>> why = wb.explain("case5_pjm")
        >>> why.limit["id"], why.buses["share"].round(1).tolist()
        (6, [-15.6, -6.3, -2.9, 6.9, -22.4])
        >>> [(r.description, round(r.objective)) for r in why.relief if r.kind == "switching"][0]
        ('Open branch 5', 15174)
    """

    def progress(step: str) -> None:
        if on_progress and on_progress(step) is False:
            raise _StoppedError

    if isinstance(subject, Result) and settings:
        raise InputError("A result is explained with its own settings; pass its case instead.")
    executor = Executor(workers, scheduler)
    case = subject.case if isinstance(subject, Result) else load(subject)
    names = None if limit is None else limits_named(case, limit)
    if not isinstance(subject, Result):
        subject = solve(case, workers=workers, scheduler=scheduler, **settings)
    congestion = subject.point.congestion
    bottleneck = congestion and (congestion.named(names) if names else congestion.dearest)
    if not congestion or not bottleneck:
        return Explanation(subject)
    search, found, is_whole = ReliefSearch(congestion, bottleneck, progress, executor), [], False
    with suppress(_StoppedError):
        for each in search if relief else ():
            found.append(each)
        is_whole = True
    effect = subject.point.effect(bottleneck.name)
    return Explanation(subject, effect, best_first(found), search.solves, is_whole)
