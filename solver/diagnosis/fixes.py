"""Fixes for an infeasible problem that change no data: controls, limits and load, in that order."""

import math
from collections.abc import Iterator
from dataclasses import replace

from solver.diagnosis.findings import Relaxation, Remedy
from solver.diagnosis.remedies import Failed, Progress, surest_settings, tried
from solver.diagnosis.violation import largest_load_share
from solver.families.controls import CONTROLS, DEVICES
from solver.families.limits import KINDS, bands_of
from solver.grid.columns import Gen
from solver.grid.network import Network


def freed_controls(run: Failed, progress: Progress) -> Remedy | None:
    """The generators' voltages, or their outputs, or else all that is held."""
    network, controls = Network(run.case), run.problem.controls
    bands = bands_of(network, replace(run.problem, controls=tuple(CONTROLS)))
    held = [n for n, each in CONTROLS.items() if n not in controls and each.moving(network, bands)]
    singles = [(name,) for name in reversed(held) if name not in DEVICES]
    for names in dict.fromkeys([*singles, tuple(held)] if held else []):
        *others, last = (f"{CONTROLS[name].noun}s" for name in names)
        description = f"Let the {', '.join(others)}{' and ' * bool(others)}{last} move"
        settings = surest_settings(run.options) | {"controls": (*controls, *names)}
        if (remedy := tried(Remedy(description, settings), run, progress, hasty=True)).works:
            return remedy
    return None


def are_absurd(relaxations: list[Relaxation], run: Failed) -> bool:
    """Whether one of them takes a limit further than any real grid would."""
    network = Network(run.case)
    for kind in {each.name.kind for each in relaxations} & KINDS.keys():
        family, side, outward = KINDS[kind]
        farthest = dict(zip(family.ids(network), family.farthest(network, side), strict=True))
        own = (each for each in relaxations if each.name.kind == kind)
        if any(outward * (each.needed - farthest[each.name.id]) > 0 for each in own):
            return True
    return False


def relaxed_limits(
    run: Failed, proposals: list[list[Relaxation]], progress: Progress
) -> Remedy | None:
    """With the least margin that solves; None if that would take an absurd limit."""
    settings, remedy = surest_settings(run.options), None
    if not proposals or are_absurd(proposals[0], run):
        return None
    for relaxations in proposals:
        what = "this change" if len(relaxations) == 1 else f"these {len(relaxations)} changes"
        description = f"Make {what}{' and use the default method' if settings else ''}"
        changes = settings | dict(_wider_redispatch(run, relaxations))
        if (remedy := tried(Remedy(description, changes, tuple(relaxations)), run, progress)).works:
            break
    return remedy


def _wider_redispatch(run: Failed, relaxations: list[Relaxation]) -> Iterator[tuple[str, float]]:
    """One share holds for all units, so it is the largest that any needs."""
    spans = run.case.gen[:, Gen.PMAX] - run.case.gen[:, Gen.PMIN]
    shares = [r.needed / spans[r.name.id - 1] for r in relaxations if r.name.kind == "redispatch"]
    if shares:
        yield "redispatch", math.ceil(1e3 * max(shares)) / 1e3


def less_load(run: Failed, progress: Progress) -> Remedy | None:
    """The largest share of all load that solves, rounded down to three digits."""
    if not (share := largest_load_share(run, progress)):
        return None
    scale = (1 - 2e-4) * share * run.problem.load_scale
    step = 10 ** (math.floor(math.log10(scale)) - 2)
    scale = float(f"{math.floor(scale / step) * step:.3g}")
    settings = surest_settings(run.options) | {"load_scale": scale}
    return tried(Remedy(f"Scale all load to {100 * scale:g}%", settings), run, progress)
