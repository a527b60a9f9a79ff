"""The head of the HTML report: what an optimum costs, and its dearest bottlenecks in words."""

import math
from collections.abc import Iterator
from html import escape

from solver.congestion.bottlenecks import Bottleneck
from solver.errors import counted, some_of
from solver.families.limits import Limit, family_of
from solver.grid.case import Case
from solver.grid.names import own_names
from solver.opf.outcome import Outcome
from workbench.tables.point import Solved
from workbench.text import congestion, words
from workbench.text.congestion import per
from workbench.text.elements import place
from workbench.text.words import brief

_MOST_TOLD, _MOST_UNITS = 3, 3


def headline_html(outcome: Outcome, solved: Solved) -> str:
    sentences = [*_headline(outcome, solved), words.security_line(outcome)]
    return f'<p class="verdict">{escape(" ".join(filter(None, sentences)))}</p>'


def _headline(outcome: Outcome, solved: Solved) -> Iterator[str]:
    unit, prices, found = solved.objective_unit, solved.buses["price_p"], solved.bottlenecks
    objective = outcome.problem.objective_for(outcome.case)
    verb = "are" if objective == "losses" else "is"
    least = "" if outcome.few_moves else "least "
    yield f"The {least}{objective} {verb} {words.amount(outcome.objective)} {unit}."
    # Beside 69.2, an LMP of -0.006 is 0.
    decimals = min(max(2 - math.floor(math.log10(prices.abs().max() or 1)), 0), 4)
    low, high = (f"{price:z,.{decimals}f}" for price in (prices.min(), prices.max()))
    cheapest, dearest = (
        congestion.bus_words(solved.case, b) for b in (prices.idxmin(), prices.idxmax())
    )
    if low == high:
        yield f"The LMP is {low} {per(unit, 'MW')} everywhere."
    else:
        yield f"LMPs run from {low} {per(unit, 'MW')} at {cheapest} to {high} at {dearest}."
    if not found:
        yield "Nothing is congested."
        return
    rents = [each.rent for each in found if not math.isnan(each.rent)]
    rent = f", with a congestion rent of {brief(sum(rents))} {unit}" if rents else ""
    yield f"There {'is' if len(found) == 1 else 'are'} {counted(len(found), 'bottleneck')}{rent}."


def bottlenecks_html(solved: Solved) -> str:
    found = solved.bottlenecks
    title = "The bottleneck" + "s, dearest first" * (len(found) > 1)
    if len(found) > _MOST_TOLD:
        title = f"The {_MOST_TOLD} dearest of {len(found):,} bottlenecks"
    told = "".join(_told(solved, k, each) for k, each in enumerate(found[:_MOST_TOLD], 1))
    return f'<h2>{title}</h2><div class="bottlenecks">{told}</div>' if found else ""


def _told(solved: Solved, rank: int, bottleneck: Bottleneck) -> str:
    case, unit, effect = solved.case, solved.objective_unit, solved.effect(bottleneck.name)
    step = family_of(bottleneck.name).unit.replace("°", "degree")
    price = f"One more {step} saves {brief(bottleneck.price)} {unit}"
    rent = "" if math.isnan(bottleneck.rent) else f"{brief(bottleneck.rent)} {unit}"
    paragraphs = {
        "What flows": congestion.standing(solved, bottleneck),
        "Congestion rent": rent,
        "Generators": "" if effect.held_back or effect.pushed_up else congestion.NOBODY_MOVES,
        "Held back": _units(case, effect.held_back),
        "Running instead": _units(case, effect.pushed_up),
        "Who pays": " ".join(congestion.payers(solved, effect)),
    }
    body = "".join(f"<dt>{key}</dt><dd>{escape(v)}</dd>" for key, v in paragraphs.items() if v)
    return (
        f'<section><h3><span class="rank">{rank}</span>{escape(congestion.title(case, bottleneck))}'
        f'</h3><p class="price">{escape(price)}</p><dl>{body}</dl></section>'
    )


def _units(case: Case, rows: list[int]) -> str:
    names = own_names(case, "generator")

    def named(row: int) -> str:
        unit = Limit("generator", row).in_words_of(case)
        if case.bus_names and names and names[row - 1].strip():
            return f"{unit.subject} ({names[row - 1].strip()})"
        return f"{unit.subject} at {place(case, unit)}"

    text = some_of([*map(named, rows[:_MOST_UNITS]), *rows[_MOST_UNITS:]], _MOST_UNITS)
    return f"{text[0].upper()}{text[1:]}." if text else ""
