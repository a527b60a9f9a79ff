"""What the map's search finds."""

from solver.families.limits import ELEMENTS, Limit
from solver.grid.case import Case
from solver.grid.names import KINDS, folded, leading_kind, matching_ids, own_names


def find(case: Case, query: str) -> list[Limit]:
    """All that bear this name, or else the one with the shortest name that has it as a part.

    A bare number is a bus's. Buses come before branches, and those before generators.
    """
    kind, rest = leading_kind(query)
    bare = ["bus"] if query.strip().isdecimal() else KINDS
    for each, name in [*[(kind, rest)] * bool(kind), *((each, query) for each in bare)]:
        if ids := matching_ids(case, each, name):
            return [Limit(each, id_) for id_ in ids]
    others = [(each, id_) for each in ELEMENTS.values() if each.is_named for id_ in each.ids(case)]
    first = [(f"{each.name} {id_}", Limit(each.name, id_)) for each, id_ in others]
    part = folded(query)
    for named in (_named(case, "bus") + first, *(_named(case, each) for each in [*bare][1:])):
        if found := [(len(name.strip()), each) for name, each in named if part in folded(name)]:
            return [min(found, key=lambda pair: pair[0])[1]]
    return []


def _named(case: Case, kind: str) -> list[tuple[str, Limit]]:
    pairs = zip(own_names(case, kind), KINDS[kind].ids(case).tolist(), strict=False)
    return [(name, Limit(kind, id_)) for name, id_ in pairs]
