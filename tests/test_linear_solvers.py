"""The contract that every linear solver keeps."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import workbench as wb
from solver.ipm import bordered, choice, linear, schur
from solver.ipm.blocks import Blocks
from solver.ipm.bordered import Bordered
from tests.conftest import missing, sample


@pytest.fixture(params=linear.LINEAR_SOLVERS)
def name(request):
    if request.param not in linear.installed_linear_solvers():
        missing(request.param, "scikit-sparse is not installed")
    return request.param


def kkt_matrix(seed, negative_curvature=0):
    structure, random = np.random.default_rng(0), np.random.default_rng(seed)
    jacobian = (structure.random((8, 30)) < 0.3) * random.uniform(1, 2, (8, 30))
    jacobian[:, :3] = 0
    diagonal = random.uniform(1, 100, 30)
    diagonal[:negative_curvature] *= -1
    return np.block([[np.diag(diagonal), jacobian.T], [jacobian, -1e-4 * np.eye(8)]])


def test_solves_and_counts_negative_eigenvalues_as_values_change(name):
    solver = linear.LINEAR_SOLVERS[name]()
    for seed, negative_curvature in enumerate((0, 2, 0)):
        matrix = kkt_matrix(seed, negative_curvature)
        negatives = solver.factorise(sparse.csr_array(np.tril(matrix)))
        assert negatives == (np.linalg.eigvalsh(matrix) < 0).sum() == 8 + negative_curvature
        for right in np.random.default_rng(seed).normal(size=(2, 38)):
            kept = right.copy()
            np.testing.assert_allclose(
                solver.solve(right), np.linalg.solve(matrix, kept), atol=1e-7
            )
            np.testing.assert_array_equal(right, kept)


@pytest.mark.parametrize("first", [True, False])
def test_a_singular_matrix_is_reported_and_the_solver_lives_on(name, first):
    solver = linear.LINEAR_SOLVERS[name]()
    regular = sparse.csr_array([[2.0, 0], [1, -1]])
    if not first:
        solver.factorise(regular)
    with pytest.raises(linear.SingularMatrixError):
        solver.factorise(sparse.csr_array([[1.0, 0], [1, 1]]))
    assert solver.factorise(regular) == 1
    assert solver.solve(np.array([3.0, 0])) == pytest.approx([1, 1])


def test_solves_an_opf(name):
    result = wb.solve(sample("case300_ieee"), linear_solver=name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(565220, rel=1e-5))


def test_inaccurate_factors_give_way_to_pivoting(monkeypatch):
    monkeypatch.setattr(linear.Qdldl, "solve", lambda self, right: 0 * right)
    result = wb.solve(sample("case14_ieee"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2178.08, rel=1e-5))
    assert result.trace["events"].str.contains("pivoting").all()


@pytest.mark.parametrize("group_rows", [30, 1000])
@pytest.mark.parametrize("seed", range(4))
def test_a_bordered_matrix_is_solved_block_by_block(seed, group_rows, monkeypatch):
    monkeypatch.setattr(bordered, "_ROWS_WORTH_A_THREAD", group_rows)
    monkeypatch.setattr(schur, "_PANEL_ROWS", 8)
    monkeypatch.setattr(schur, "_NARROW", 2)
    monkeypatch.setattr(schur, "_SMALL_WIDTH", 4 * seed)
    random = np.random.default_rng(seed)
    blocks = sparse.block_diag([sparse.random_array((70, 70), density=0.02, rng=random)] * 4)
    coupling = sparse.random_array((280, 25), density=0.012, rng=random)
    pattern = sparse.block_array([[blocks, coupling], [None, sparse.eye_array(25)]]).toarray() != 0
    order = random.permutation(305)
    solver = Bordered(np.flatnonzero(order >= 280))
    for border_sign in (1, -1):
        half = pattern * random.normal(size=pattern.shape)
        signs = np.concatenate([random.choice([-1, 1], 280), np.full(25, border_sign)])
        matrix = (half + half.T + np.diag(15 * signs))[np.ix_(order, order)]
        negatives = solver.factorise(sparse.csr_array(np.tril(matrix)))
        assert negatives == (np.linalg.eigvalsh(matrix) < 0).sum()
        right = random.normal(size=305)
        np.testing.assert_allclose(solver.solve(right), np.linalg.solve(matrix, right), atol=1e-10)


@pytest.mark.parametrize("has_threads", [True, False])
def test_a_group_may_be_singular_or_miss_the_border(has_threads, monkeypatch):
    monkeypatch.setattr(bordered, "_ROWS_WORTH_A_THREAD", 1)
    solver = Bordered(np.array([4]))
    if not has_threads:
        solver._threads.shutdown()
    lower = np.diag([1.0, 1, -3, 4, 5])
    lower[1, 0] = lower[4, 0] = lower[4, 2] = 1
    with pytest.raises(linear.SingularMatrixError):
        solver.factorise(sparse.csr_array(lower))
    lower[1, 1] = 2
    assert (solver.factorise(sparse.csr_array(lower)), len(solver._groups)) == (1, 3)
    matrix, right = lower + np.tril(lower, -1).T, np.arange(5.0)
    np.testing.assert_allclose(solver.solve(right), np.linalg.solve(matrix, right))


@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_is_solved_in_blocks_of_four(seed):
    random = np.random.default_rng(seed)
    pattern = sparse.random_array((150, 150), density=0.02, rng=random).toarray() != 0
    # Some groups lack a row, and a third of the rows are in none.
    groups = random.permutation(150)[:100].reshape(4, 25)
    groups[:2][random.random((2, 25)) < 0.2] = -1
    solver = Blocks(groups)
    for _ in range(2):
        half = pattern * random.normal(size=pattern.shape)
        matrix = half + half.T + np.diag(8 * random.choice([-1, 1], 150))
        negatives = solver.factorise(sparse.csr_array(np.tril(matrix)))
        assert negatives == (np.linalg.eigvalsh(matrix) < 0).sum()
        right = random.normal(size=150)
        np.testing.assert_allclose(solver.solve(right), np.linalg.solve(matrix, right), atol=1e-10)


@pytest.mark.parametrize("bad", [1.0, np.nan])
def test_a_block_pivots_past_a_zero_and_reports_what_it_cannot_factorise(bad):
    solver, structure = Blocks(np.array([[0], [1], [-1], [-1]])), ([0, 0, 1], [0, 1, 3])
    with pytest.raises(linear.SingularMatrixError):
        solver.factorise(sparse.csr_array(([1.0, 1, bad], *structure)))
    assert solver.factorise(sparse.csr_array(([0.0, 1, 2], *structure))) == 1
    assert solver.solve(np.array([1.0, 3])) == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "settings",
    [
        {"controls": "pg,vg,tap,shunt"},
        {"outages": [21, 33], "security": "preventive"},
        {"outages": [21], "security": "corrective"},
        {"as_published": True},
        {"load_scale": 1.6},
    ],
)
def test_blocks_and_qdldl_end_alike(settings, monkeypatch):
    plain = wb.solve(sample("case118_ieee"), **settings)
    monkeypatch.setattr(choice, "_COMPILED_FROM", 1)
    monkeypatch.setattr(choice, "Qdldl", None)
    blocked = wb.solve(sample("case118_ieee"), **settings)
    assert blocked.status == plain.status
    assert blocked.objective == pytest.approx(plain.objective, rel=1e-5)


def test_a_small_case_needs_no_compiler():
    program = "import sys, workbench as wb; wb.solve('case300_ieee'); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
