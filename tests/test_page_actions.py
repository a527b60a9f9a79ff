"""Seeded runs of random clicks, without a browser: none may fail or leave the page inconsistent."""

import random
import time
from unittest.mock import Mock

import pytest

import workbench as wb
from solver.grid.edits import ALL_LOAD, FIELDS, Target
from solver.opf.limits import Limit
from tests.conftest import TINY
from workbench.studies.file import read_study, study_bytes

LONELY = """mpc.baseMVA = 100; mpc.bus = [4 3 10 0 0 0 1 1 0 0 1 1.1 0.9];
mpc.gen = [4 0 0 9 -9 1 100 1 50 0]; mpc.branch = [];"""


def actions(controller, dice):
    views, solving, scene = controller.views, controller.solving, controller.scene
    case, bar = scene.study.case, views.map._bar
    ids = {"bus": case.bus_numbers.tolist(), "generator": range(1, len(case.gen) + 1)}
    ids |= {"branch": range(1, len(case.branch) + 1)} if len(case.branch) else {}
    kind = dice.choice(list(ids))
    element, numbers = Limit(kind, dice.choice(ids[kind])), [run.number for run in scene.study.runs]
    target = Target(kind, element.id, dice.choice(list(FIELDS[kind])))

    def turn(widget):
        widget.value = dice.choice(widget.values)

    yield from [solving.solve] * 3
    yield from (solving.stop, solving.race, controller.undo, views._toggle_presenting)
    yield from [lambda: turn(views.tabs._strip)] * 3
    yield from (lambda w=w: turn(w) for w in (bar.shading, bar._levels, views.map._inspector.hops))
    yield lambda: bar.contour.param.update(value=not bar.contour.value)
    yield lambda: controller.set_solves_on_change(dice.random() < 0.5)
    yield lambda: controller.focus([element])
    yield lambda: controller.pick(dice.choice([element, None]))
    yield lambda: controller.edit(target, dice.choice([0, 1, 40, -1]))
    yield lambda: controller.edit(target._replace(field="in_service"), 0)
    yield lambda: controller.edit(ALL_LOAD, dice.choice([0.5, 4]))
    yield lambda: controller.keep_edits([])
    yield lambda: controller.set_outages(dice.choice([[], [1], ["all"], ["g2", 99]]))
    yield lambda: controller.choose(dice.choice([*controller.desk.scenes, "pglib_opf_case5_pjm"]))
    yield lambda: controller.upload(dice.choice([TINY, LONELY, "x"]).encode(), "mine.m")
    yield lambda: solving.sweep(target, 0, 1, 2)
    if scene.result:
        yield lambda: solving.show_outage(dice.choice([1, "g1", None]))
    if scene.result and not scene.activity:
        yield solving.diagnose if scene.has_failed else solving.screen
    if scene.has_failed and not scene.activity:
        yield from (lambda r=r: controller.apply(r) for r in scene.report.remedies if r.works)
    if numbers:
        yield lambda: controller.go_back_to(dice.choice(numbers))
        yield lambda: controller.compare(dice.sample(numbers, min(2, len(numbers))))
        yield lambda: controller.delete_runs([dice.choice(numbers)])


@pytest.mark.parametrize("seed", range(2))
def test_random_clicks(seed, monkeypatch, caplog):
    monkeypatch.setattr("panel.state.add_periodic_callback", Mock())
    controller, dice = wb.dashboard("case14_ieee")._controller, random.Random(seed)
    runners = (controller.runner, controller.solving.outage_runner)
    for _ in range(70):
        dice.choice(list(actions(controller, dice)))()
        is_patient = dice.random() < 0.7
        while any(runner.job for runner in runners):
            for runner in runners:
                runner._poll()
            if not is_patient:
                break
            time.sleep(0.005)
        scene = controller.scene
        assert (scene.activity is None) == (controller.runner.job is None)
        if scene.result and not scene.activity:
            assert scene.study._run(scene.run_number).iterations == len(scene.records)
        assert "job of the dashboard failed" not in caplog.text
    controller.runner.abandon()
    for scene in controller.desk.scenes.values():
        assert repr(read_study(study_bytes(scene.study), "a")) == repr(scene.study)
