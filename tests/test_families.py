"""The contract that every family of limits keeps. A new family is tested by being in the list."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import get_type_hints

import numpy as np
import pytest
from bokeh.core.enums import MarkerType

import workbench as wb
from solver.diagnosis.findings import Relaxation
from solver.diagnosis.relax import relaxing_edits
from solver.equations.variables import LOGARITHMIC
from solver.families.controls import CONTROLS, DEVICES
from solver.families.edits import FIELDS, edited
from solver.families.family import Change, LimitFamily, OperatingPoint
from solver.families.limits import FAMILIES, KINDS, LIMIT_SETS, Limit, bands_of
from solver.grid.network import Network
from solver.opf.contingency import Contingency
from solver.opf.model import Model
from solver.opf.problem import Problem
from solver.opf.tight import margins_at
from solver.security.post_outage import post_outage_state
from solver.security.screening import Screen
from tests.conftest import edited as with_cells
from tests.test_derivatives import assert_exact, rich_case
from workbench.app.state.editing import toggle_counts
from workbench.figures.geometry import Geometry
from workbench.figures.marks import mark_columns, outage_marks, result_marks
from workbench.figures.theme import PALETTE
from workbench.tables.point import Solved
from workbench.text.elements import explanation
from workbench.text.listings import limit_listing, listed_limits

EVERY_FAMILY = pytest.mark.parametrize("family", FAMILIES.values(), ids=list(FAMILIES))
EVERY_KIND = pytest.mark.parametrize("kind", KINDS)
SETTINGS = {"controls": tuple(CONTROLS), "outages": (4,), "security": "corrective"}
SETTINGS |= {"load_scale": 0.9}


def settings_for(family):
    """Redispatch limits bind in their own tests only: they widen with Pmax and add to its price."""
    return SETTINGS if family.fields else SETTINGS | {"redispatch": 0.0005}


@cache
def grid():
    """It has every kind of element and device."""
    case = wb.with_ranges(with_cells(rich_case(), "gen", 2, PMAX=150), shunt={9: (-20, 60)})
    case = replace(case, gencost=np.tile([2, 0, 0, 3, 0.05, 20, 0], (5, 1)))
    terms = {"branch": {1: 1, 3: -0.5, 4: 2, 8: 1}, "generator": {2: 0.4}}
    return wb.with_interfaces(case, {"A mix": terms})


def changed(kind, id_, limit, needed, case, outage=None):
    """With the edits that the family makes of a relaxation."""
    change = Relaxation(Limit(kind, id_, outage), limit, needed)
    return edited(case, relaxing_edits(case, Problem(), [change]))


def limits_of(result):
    return {tight.name: tight for tight in result.outcome.tightness.limits}


@cache
def tightened(kind):
    """A case in which one limit of this kind binds, its optimum, and that limit.

    Where none does, a limit is put a little inside the optimum's own value, through the edit that
    the family gives for it.
    """
    family, side, outward = KINDS[kind]
    result = wb.solve(grid(), **settings_for(family))
    outcome, candidates = result.outcome, [(grid(), result)]
    at = OperatingPoint(outcome.network, outcome.problem, outcome.state, outcome.state)
    units, band = family.file_units(outcome.network), outcome.bands[family.name]
    for k in np.flatnonzero(band.moves)[:6] if family.fields else ():
        limit = units[k] * (family.values(at)[k] - outward * 0.004)
        row, id_ = (
            family.element.in_service(outcome.network)[k],
            family.ids(outcome.network).item(k),
        )
        fields = family.relaxed(Change(grid(), row, side, limit, limit))
        edits = {f"{family.element.name}.{id_}.{name}": value for name, value in fields.items()}
        with suppress(wb.InputError):
            candidates.append((wb.with_edits(grid(), edits), None))
    for case, solved in candidates:
        solved = solved or wb.solve(case, **SETTINGS, tolerance=1e-8)
        binding = solved.binding.query("kind == @kind and price > 1e-3")
        if solved.status == "optimal" and len(binding):
            return case, solved, limits_of(solved)[tuple(binding.iloc[0, :3])]
    pytest.fail(f"no limit of the kind {kind} could be made to bind")


@EVERY_FAMILY
def test_it_says_all_that_is_asked_of_it(family):
    assert [name for name in get_type_hints(LimitFamily) if not hasattr(family, name)] == []
    assert set(family.titles) <= {"min", "max"}
    assert len(family.marks) in (1, len(family.titles))
    for mark in family.marks:
        assert (mark.shape in MarkerType, mark.colour in PALETTE) == (True, True)
    for name, field in family.fields.items():
        assert FIELDS[family.element.name][name] is field
        assert len(field.values(grid())) == len(family.element.ids(grid()))


def model_of(case, seed):
    """With one outage, at a random point."""
    network, problem = Network(case), Problem(**SETTINGS)
    bands, random = bands_of(network, problem), np.random.default_rng(seed)
    after = Contingency(network, bands, problem, 4)
    model = Model(network, problem, bands, network.stored, {after: network.stored})
    nlp = model.nlp
    x = np.where(
        nlp.lower == nlp.upper, nlp.lower, nlp.start + random.normal(0, 0.02, len(nlp.start))
    )
    for first, block in zip(model.first_equalities, model.blocks, strict=True):
        for row, column in block.defined.items():
            x[column] += nlp.equalities.at(x).value[first + row]
    return model, x


@EVERY_FAMILY
def test_its_derivatives_match_finite_differences(family):
    assert_exact(model_of(tightened(family.kind("max"))[0], 0)[0].nlp)


@EVERY_KIND
def test_its_rows_in_the_model_are_the_margins_of_a_power_flow(kind):
    (model, x), (family, side, outward) = model_of(tightened(kind)[0], 1), KINDS[kind]
    rows, compared = model.nlp.margins(x), 0
    for number, block in enumerate(model.blocks):
        at = OperatingPoint(block.network, model.problem, model.state(x, number), model.state(x))
        own = model.labels.rows_by_block(2)[number][kind]
        for _, band, values, margins in (m for m in margins_at(at, block.bands) if m.kind == kind):
            tightest, limited = np.full(len(margins), np.inf), np.isfinite(margins)
            np.minimum.at(tightest, model.labels.elements[own], rows[own])
            values, limits, expected = values[limited], band.side(side)[limited], margins[limited]
            if family.is_squared:
                expected = (limits**2 - values**2) / (2 * limits)
            elif family.name in LOGARITHMIC:
                expected = outward * np.log(limits / values)
            np.testing.assert_allclose(tightest[limited], expected, atol=1e-9)
            compared += len(expected)
    assert compared


@EVERY_KIND
def test_its_edit_relaxes_it_by_as_much_as_its_shadow_price_says(kind):
    (case, result, tight), (family, _, outward) = tightened(kind), KINDS[kind]
    settings = settings_for(family) | {"tolerance": 1e-10}
    before = wb.solve(case, **settings)
    if family.fields:
        step = 1e-4 * family.file_units(result.outcome.network).max()
        case = changed(kind, tight.name.id, tight.limit, tight.limit + outward * step, case)
        worth = f"{step} * price * (id == {tight.name.id!r})"
    else:
        # A setting gives these limits, to all elements at once.
        settings["redispatch"] *= 1.01
        worth = "0.01 * price * limit"
    after = wb.solve(case, **settings)
    ends = [r.binding[r.binding["kind"] == kind].eval(worth).sum() for r in (before, after)]
    assert np.mean(ends) > 1e-5
    assert before.objective - after.objective == pytest.approx(np.mean(ends), rel=0.03)


@EVERY_KIND
def test_it_is_named_listed_marked_and_stored(kind, tmp_path):
    case, result, tight = tightened(kind)
    solved, element = Solved.of(result.outcome), Limit(tight.name.element, tight.name.id)
    assert str(tight.name) in limit_listing(solved, listed_limits(solved))["Limit"].tolist()
    assert f"{tight.name} binds" in " ".join(explanation(case, solved, element))
    marks = result_marks(result.outcome)
    if tight.name.outage is not None:
        marks = outage_marks(post_outage_state(result.outcome, tight.name.outage))
    (marked,) = [pair for pairs in marks.values() for pair in pairs if pair[0] == tight.name]
    assert len(mark_columns(Geometry(case), [marked])["x"])
    study = wb.Study(case)
    study.keep(result, [])
    study.save(tmp_path / "a.opfstudy")
    assert wb.open_study(tmp_path / "a.opfstudy").runs[0].result().to_dict() == result.to_dict()


@pytest.mark.parametrize("name", LIMIT_SETS)
def test_its_switch_lifts_it(name):
    family = LIMIT_SETS[name]
    case, result, _ = tightened(family.kind("max"))
    assert toggle_counts(case)["without", name] > 0
    free = wb.solve(case, **SETTINGS, without=name, max_iterations=60)
    assert family.name not in free.to_dict()["binding_counts"]
    assert free.objective < result.objective


@pytest.mark.parametrize("kind", [kind for kind in KINDS if KINDS[kind].family.fields])
def test_screening_finds_it_broken_after_an_outage(kind):
    (_, result, tight), (family, _, outward) = tightened(kind), KINDS[kind]
    network, problem = result.outcome.network, result.outcome.problem
    bands = dict(result.outcome.bands)
    band, room = bands[family.name], np.where(family.ids(network) == tight.name.id, 50.0, 0)
    moved = {"min": "lower", "max": "upper"}[KINDS[kind].side]
    limit = np.where(room > 0, -outward * room, getattr(band, moved))
    bands[family.name] = replace(band, **{moved: limit})
    verdict = Screen(network, bands, problem, result.outcome.state).check(4, cure=False).verdict
    # A device keeps its setting through an outage, so the base state answers for its limits.
    is_named = (kind, tight.name.id, 4) in [each.name for each in verdict.violations]
    assert is_named == (family.name not in DEVICES)


@pytest.mark.parametrize("control", CONTROLS.values(), ids=list(CONTROLS))
def test_a_control_moves_only_when_it_is_on(control):
    others = [name for name in CONTROLS if name != control.name]
    on, off = (
        wb.solve(grid(), controls=c, without="qg,pg", objective="losses")
        for c in (CONTROLS, others)
    )
    assert on.size["controls"] > off.size["controls"]
    assert on.objective < off.objective
    band = off.outcome.bands[control.quantity]
    assert getattr(off.outcome.state, control.quantity)[band.held] == pytest.approx(
        band.setting[band.held]
    )
