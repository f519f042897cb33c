import numpy as np

from pauli_agp.compiled.compact import kernel
from pauli_agp.compiled.lapack import dpotrf, dpotrs, dsyev

LOWER, VECTORS = np.frombuffer(b"LV", dtype=np.uint8)


@kernel
def solve(a, b):
    n = len(a)
    return dpotrf((LOWER, n, (a, 0), n)) or dpotrs((LOWER, n, 1, (a, 0), n, (b, 0), n))


@kernel
def diagonalise(a, values, work):
    return dsyev((VECTORS, LOWER, len(a), (a, 0), len(a), (values, 0), (work, 0), len(work)))


def test_routines_work_in_place_and_return_info():
    a, b, values = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([1.0, 2.0]), np.empty(2)
    assert solve(a.copy(), b) == 0
    np.testing.assert_allclose(a @ b, [1, 2])
    assert diagonalise(a.copy(), values, np.empty(9)) == 0
    np.testing.assert_allclose(values, np.linalg.eigvalsh(a))
    assert solve(np.diag([1.0, -1.0]), b) == 2  # the first minor that is not positive
