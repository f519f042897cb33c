import numpy as np
import pytest

from pauli_agp.core.galerkin import solve_gram


@pytest.mark.parametrize("seed", range(20))
def test_a_gram_system_is_least_squares_whatever_the_sizes_and_dependence(seed):
    rng = np.random.default_rng(seed)
    independent, target = rng.standard_normal((60, 12)), rng.standard_normal(60)
    columns = np.hstack([independent, independent @ rng.standard_normal((12, seed)), [[0]] * 60])
    columns *= 10.0 ** rng.integers(-8, 8, columns.shape[1])
    weights = solve_gram(columns.T @ columns, columns.T @ target)
    best = independent @ np.linalg.lstsq(independent, target)[0]
    np.testing.assert_allclose(columns @ weights, best, atol=1e-9)
    assert np.abs(columns * weights).max() < 10
