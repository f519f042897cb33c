"""Trains hold only the blocks that the parities allow, and only where those hold exactly."""

import numpy as np
import pytest
from oracles import as_qiskit, coefficients, dense_coefficients, ising_path, norm, residual
from qiskit.quantum_info import SparsePauliOp

from tt_agp import PauliTrain, builtin_problem, dense_agp, make_backend, solve_agp


def dense_bytes(train):
    return sum(core.nbytes for core in train.cores)


def solved(h, dh, rank=8, **options):
    return solve_agp(h, dh, backend=make_backend("tt", max_rank=rank), **options)


@pytest.mark.parametrize(("spec", "saving"), [("ring:12", 3), ("blend:12", 3), ("mixed:12", 1.7)])
def test_parities_shrink_a_solution(spec, saving):
    train = solved(*builtin_problem(spec).path(0.5), iterations=3).operator
    assert dense_bytes(train) >= saving * train.nbytes


def test_nbytes_counts_every_array_that_is_held():
    train = solved(*ising_path(9), iterations=2).operator
    arrays = [value for value in vars(train).values() if isinstance(value, np.ndarray)]
    assert all(array.base is None for array in arrays)
    assert len(vars(train)) == len(arrays) + 1
    assert train.nbytes == sum(array.nbytes for array in arrays) + 1


@pytest.mark.parametrize("where", ["h", "dh"])
@pytest.mark.parametrize("label", ["IIZI", "IYZI", "IIYI"])
def test_the_least_breaking_of_a_parity_is_seen(label, where):
    h, dh = ising_path(4)
    nudge = SparsePauliOp(label, 1e-7)
    h, dh = (h + nudge, dh) if where == "h" else (h, dh + nudge)
    result = solved(h, dh, None, tolerance=1e-12)
    assert result.converged
    assert norm(as_qiskit(result.operator).to_matrix() - dense_agp(h, dh, eta=1e-3)) < 1e-9


@pytest.mark.parametrize("method", ["adaptive", "cg"])
@pytest.mark.parametrize("labels", [["IIIZY", "IIXII", "IZIII"], ["IIIXX"], ["IIIII"]])
def test_warm_start_from_other_sectors_is_certified_truly(labels, method):
    h, dh = ising_path(5)
    start = SparsePauliOp(labels, 0.1)
    result = solved(h, dh, 16, initial=start, method=method, iterations=3)
    truth = norm(residual(h, dh, 1e-3, as_qiskit(result.operator)))
    assert result.certificate.residual_norm == pytest.approx(truth, rel=1e-6, abs=1e-10)
    assert result.certificate.relative_action < 0.25


def test_sums_keep_the_parities_that_their_terms_share():
    a, b, c = (
        SparsePauliOp(s, [1, 2]) for s in (["YZII", "IZXY"], ["IYZI", "ZXXY"], ["IIZZ", "XIII"])
    )
    x, y, z = map(PauliTrain.from_qiskit, (a, b, c))
    np.testing.assert_allclose(dense_coefficients(x + y), coefficients(a + b), atol=1e-14)
    np.testing.assert_allclose(dense_coefficients(x - z), coefficients(a - c), atol=1e-14)
    assert ((x + y)._parities, (x - z)._parities) == (3, 2)


def test_blocks_survive_reordering_rounding_and_dense_cores():
    train = solved(*ising_path(6, periodic=True), iterations=3).operator
    moved = train.reorder([3, 0, 5, 1, 4, 2])
    np.testing.assert_allclose(dense_coefficients(moved), dense_coefficients(train), atol=1e-12)
    rounded = [train.round(4, method=method).train for method in ("svd", "randomised")]
    assert [other._parities for other in (moved, *rounded)] == [3, 3, 3]
    rebuilt = PauliTrain(train.cores, train.order)
    assert rebuilt.nbytes == train.nbytes
    assert all(map(np.array_equal, rebuilt.cores, train.cores))


def test_given_cores_come_back_as_they_were():
    first, second = np.zeros((1, 4, 2)), np.zeros((2, 4, 1))
    first[0, 2, 0] = first[0, 0, 1] = second[0, 0, 0] = second[1, 2, 0] = (
        1.0  # sectors out of order
    )
    assert all(map(np.array_equal, PauliTrain([first, second]).cores, [first, second]))
