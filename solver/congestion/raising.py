"""The edits that move a bottleneck's limit just as far as it is of use."""

import math
from collections.abc import Sequence

from solver.congestion.bottlenecks import Bottleneck
from solver.diagnosis.findings import Relaxation
from solver.diagnosis.relax import relaxing_edits
from solver.errors import InputError
from solver.families.edits import Edit
from solver.families.family import OperatingPoint
from solver.families.limits import KINDS, family_of
from solver.grid.outages import Outage
from solver.opf.outcome import Outcome
from solver.opf.tight import BINDING_MARGIN
from solver.security.post_outage import post_outage_state


def lifting_edits(optimum: Outcome, bottleneck: Bottleneck) -> list[Edit]:
    endless = [
        Relaxation(tight.name, tight.limit, KINDS[tight.name.kind].outward * math.inf)
        for tight in bottleneck.circuits
    ]
    return relaxing_edits(optimum.case, optimum.problem, endless)


def raising_edits(optimum: Outcome, free: Outcome, bottleneck: Bottleneck) -> list[Edit]:
    """`free` is the optimum with the limit lifted."""
    # One value of the case may be the limit in several states.
    outages = [None, *(post.outage for post in (*optimum.post_outage, *free.post_outage))]
    needs = [
        Relaxation(c.name._replace(outage=outage), c.limit, needed)
        for outage in dict.fromkeys(outages)
        for c, needed in zip(bottleneck.circuits, _needed(free, bottleneck, outage), strict=False)
        if KINDS[c.name.kind].outward * (needed - c.limit) > 0
    ]
    targets = {edit.target for edit in lifting_edits(optimum, bottleneck)}
    raised = relaxing_edits(optimum.case, optimum.problem, needs)
    return [edit for edit in raised if edit.target in targets]


def _needed(free: Outcome, bottleneck: Bottleneck, outage: Outage | None) -> list[float]:
    """What each circuit takes in one state, rounded outward to three digits."""
    network, state = free.network, free.state
    if outage is not None:
        try:
            after = post_outage_state(free, outage)
        except InputError:
            return []
        network, state = after.network, after.state
    family, needed = family_of(bottleneck.name), []
    at = OperatingPoint(network, free.problem, state, free.state)
    units, values = family.file_units(network), family.values(at)
    for name, _, _, limit, _ in bottleneck.circuits:
        outward, place = KINDS[name.kind].outward, family.ids(network) == name.id
        value = (units * (outward * values + 3 * BINDING_MARGIN))[place].item()
        digits = 2 - math.floor(math.log10(max(abs(value), abs(limit)) or 1))
        needed.append(outward * round(math.ceil(value * 10**digits) / 10**digits, digits))
    return needed


def in_words(edits: Sequence[Edit], bottleneck: Bottleneck) -> str:
    target, values = edits[0].target, dict.fromkeys(f"{edit.value:,.6g}" for edit in edits)
    verb = "Raise" if KINDS[bottleneck.name.kind].outward > 0 else "Relax"
    label, element = target.definition.label, family_of(bottleneck.name).element
    *first, last = (str(edit.target.id) for edit in edits)
    ids = f"{', '.join(first)} and {last}" if first else last
    subject = f"{element.name if len(edits) == 1 else element.plural} {ids}"
    unit = target.unit if target.unit == "°" else f" {target.unit}"
    return f"{verb} the {label[0].lower()}{label[1:]} of {subject} to {' and '.join(values)}{unit}"
