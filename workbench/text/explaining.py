"""All that `explain` has to say, as plain text."""

from collections.abc import Iterator, Sequence
from textwrap import fill

from solver.congestion.relief import Relief
from solver.errors import counted, some_of
from solver.families.limits import Limit, family_of
from workbench.settings import as_flags
from workbench.tables.congestion import EffectTables
from workbench.tables.point import Solved
from workbench.text import congestion as words
from workbench.text.congestion import per
from workbench.text.limit_names import limit_name
from workbench.text.words import amount, brief

_MOST_UNITS, _MOST_OPENINGS = 5, 3
_WIDTH = 100


def without_bottleneck(solved: Solved) -> str:
    if solved.optimum is None:
        return "Only an optimum has prices to explain. `diagnose` says why this solve failed."
    buses, unit = solved.buses_in_full, per(solved.objective_unit, "MW")
    lmp, loss, voltage = (buses[f"price_{name}"] for name in ("p", "loss", "voltage"))
    return fill(
        "No rating, angle limit or interface binds, so there is no congestion. "
        f"LMPs run from {brief(lmp.min())} to {brief(lmp.max())} {unit}: losses spread them by "
        f"{brief(round(loss.max() - loss.min(), 4))}, and voltage and reactive limits by "
        f"{brief(round(voltage.max() - voltage.min(), 4))}.",
        _WIDTH,
    )


def story(
    solved: Solved, effect: EffectTables, relief: Sequence[Relief], solves: int, is_whole: bool
) -> Iterator[str]:
    bottleneck, unit = effect.bottleneck, solved.objective_unit
    yield words.title(solved.case, bottleneck)
    told = words.standing(solved, bottleneck), words.causes(solved, effect)
    yield from map(_indented, filter(None, [*told, words.worth(unit, bottleneck)]))
    if bottleneck.binds:
        if not effect.held_back and not effect.pushed_up:
            yield _indented(words.NOBODY_MOVES)
        yield from _units("Held back", solved, effect, effect.held_back)
        yield from _units("Pushed up, to run in their place", solved, effect, effect.pushed_up)
        if payers := words.payers(solved, effect):
            yield from ["", "Who pays, against the mean LMP:", *map(_indented, payers)]
    if solves:
        yield from _relief(solved, effect, relief, solves, is_whole)
    if others := [limit_name(each.name) for each in solved.bottlenecks if each is not bottleneck]:
        yield ""
        yield fill(f"Other bottlenecks for --limit, dearest first: {some_of(others, 8)}.", _WIDTH)


def _indented(sentence: str, depth: int = 2) -> str:
    return fill(sentence, _WIDTH, initial_indent=" " * depth, subsequent_indent=" " * depth)


def _units(heading: str, solved: Solved, effect: EffectTables, rows: list[int]) -> Iterator[str]:
    if not rows:
        return
    shown, unit = effect.generators.loc[rows[:_MOST_UNITS]], family_of(effect.bottleneck.name).unit
    names = [
        f"{Limit('generator', row).in_words_of(solved.case).subject} at "
        f"{words.bus_words(solved.case, bus)}"
        for row, bus in shown["bus"].items()
    ]
    yield from ["", f"{heading}:"]
    for name, each in zip(names, shown.itertuples(), strict=True):
        output = f"{each.pg_mw:z,.0f} of {each.pg_max:,.0f} MW"
        cost = f"costs {brief(round(each.cost, 3))} {per(solved.objective_unit, 'MW')}"
        factor = f"shift factor {each.shift_factor:+z.3f}" + " °/MW" * (unit == "°")
        cost = f"{cost:21}" if shown["cost"].notna().any() else ""
        yield f"  {name:{max(map(len, names))}} {output:>18}   {cost}{factor}"
    if len(rows) > _MOST_UNITS:
        yield f"  and {len(rows) - _MOST_UNITS:,} more; --json lists them all"


def _relief(
    solved: Solved, effect: EffectTables, found: Sequence[Relief], solves: int, is_whole: bool
) -> Iterator[str]:
    effort, unit = (
        counted(solves, "solve") + ", then stopped" * (not is_whole),
        solved.objective_unit,
    )
    yield ""
    yield f"Relief, best first ({effort}):" if found else f"No relief was found ({effort})."
    further = [relief for relief in found if relief.kind == "switching"][_MOST_OPENINGS:]
    for relief in (relief for relief in found if relief not in further):
        flags = " ".join([*(f"--edit {edit}" for edit in relief.edits), as_flags(relief.settings)])
        yield f"  {relief.description}  [{flags.strip()}]"
        saved = f"Saves {brief(relief.saving)} {unit}, to {amount(relief.objective)}."
        yield _indented(f"{saved} {words.afterwards(unit, effect.bottleneck, relief)}", 6)
    if further:
        yield f"  and {len(further)} more to open; --json lists them all"
