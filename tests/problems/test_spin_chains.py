from functools import reduce
from itertools import combinations

import numpy as np
import pytest

from tt_agp import InputError, builtin_problem

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def on(site, matrix, count=5):
    return reduce(np.kron, [matrix if k == site else np.eye(2) for k in reversed(range(count))])


def test_the_xxz_chain_starts_from_neels_state():
    problem = builtin_problem("heisenberg:5,anisotropy=0.7,field=0.2")
    couplings = [(1, X), (1, Y), (0.7, Z)]
    cost = sum(j * on(k, s) @ on(k + 1, s) for k in range(4) for j, s in couplings)
    cost -= 0.2 * sum(on(k, Z) for k in range(5))
    np.testing.assert_allclose(problem.cost.to_matrix(), cost, atol=1e-14)
    assert problem.mixer.to_matrix().diagonal().real.argmin() == 0b01010


@pytest.mark.parametrize("reach", [1, 3, 9])
def test_the_rydberg_path_sweeps_the_detuning(reach):
    n = [on(k, np.diag([0, 1])) for k in range(5)]
    pairs = [(i, j) for i, j in combinations(range(5), 2) if j - i <= reach]
    fixed = sum(on(k, X) for k in range(5)) / 2
    fixed += sum(6 / (j - i) ** 6 * n[i] @ n[j] for i, j in pairs)
    h, dh = builtin_problem(f"rydberg:5,reach={reach}").path(0.2)
    np.testing.assert_allclose(h.to_matrix(), fixed + sum(n), atol=1e-13)
    np.testing.assert_allclose(dh.to_matrix(), -5 * sum(n), atol=1e-13)


@pytest.mark.parametrize(
    "spec", ["heisenberg:1", "heisenberg:4,field=nan", "rydberg:4,reach=0", "rydberg:999999999"]
)
def test_bad_settings_are_refused(spec):
    with pytest.raises(InputError):
        builtin_problem(spec)
