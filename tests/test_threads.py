"""BLAS has one thread while we compute, and the user's own number at all other times."""

import pytest
from threadpoolctl import threadpool_limits

import workbench as wb
from solver.executor import Executor
from solver.ipm import bordered
from solver.threads import one_blas_thread
from tests.conftest import sample

POOLS = one_blas_thread.__self__._pools


def threads(*_):
    return {pool["num_threads"] for pool in POOLS.info()}


@pytest.fixture(autouse=True)
def three_threads():
    if not POOLS.info():
        pytest.skip("this BLAS has no threads to set")
    with threadpool_limits(3, "blas"):
        yield


def test_iterations_and_tasks_have_one_thread_and_callbacks_have_the_users(monkeypatch):
    inside, between, dense = set(), set(), bordered._DenseFactors
    monkeypatch.setattr(bordered, "_DenseFactors", lambda m: inside.update(threads()) or dense(m))
    outages = [21, 33, 38, 104]
    wb.solve(
        sample("case118_ieee"), outages=outages, on_iteration=lambda _: between.update(threads())
    )
    assert (inside, between, threads()) == ({1}, {3}, {3})
    assert Executor(1).map(threads, None, [0]) == [{1}]


def test_overlapping_solves_keep_the_limit_until_the_last_ends():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert threads() == {1}
    second.__exit__(None, None, None)
    assert threads() == {3}


def test_the_number_of_cores_does_not_change_a_result(monkeypatch):
    monkeypatch.setattr(bordered, "_ROWS_WORTH_A_THREAD", 500)
    objectives = set()
    for cores in (1, 4):
        monkeypatch.setattr("loky.cpu_count", lambda cores=cores: cores)
        with threadpool_limits(cores, "blas"):
            result = wb.solve(sample("case118_ieee"), outages=[21, 33, 38, 104, 107], workers=1)
        objectives.add(result.objective)
    assert len(objectives) == 1
    assert objectives.pop() == pytest.approx(101_273.73, rel=1e-6)
