"""Outages in words."""

from collections.abc import Sequence

from solver.errors import some_of
from solver.families.limits import ELEMENTS, Limit
from solver.grid.outages import Outage, lost_elements

_MOST_NAMED = 4


def lost(outage: Outage) -> list[Limit]:
    return [Limit(*element) for element in lost_elements(outage)]


def outage_words(outage: Outage) -> str:
    """Such as "branch 21", or "branches 21, 22 and generator 5"."""
    ids: dict[str, list[int]] = {}
    for kind, id_ in lost_elements(outage):
        ids.setdefault(kind, []).append(id_)
    return " and ".join(_of_a_kind(kind, each) for kind, each in ids.items())


def _of_a_kind(kind: str, ids: Sequence[int]) -> str:
    return f"{ELEMENTS[kind].plural if len(ids) > 1 else kind} {some_of(ids, _MOST_NAMED)}"


def loss(outage: Outage) -> str:
    return f"{outage_words(outage)} {'is' if len(lost(outage)) == 1 else 'are'} lost"


def labelled(outage: Outage, label: str) -> str:
    """With what its file calls it. A number alone would read as a row."""
    label = f"no. {label}" if label.isdecimal() else label
    return outage_words(outage) + f" ({label})" * bool(label)
