"""Greedy descent: flip the bit that gains most, until none gains.

Under constraints a flip must first bring them closer, and only then counts for its objective. So a
feasible string stays feasible, and neither the penalty nor the slack bits stand in the way.
"""

import numpy as np
from scipy import sparse

from pauli_agp.compiled.jit import njit
from pauli_agp.problems import Problem
from pauli_agp.problems.model import Constraints
from pauli_agp.qaoa.measurement.objectives import tie
from pauli_agp.threads import map_threads, slices

_STRINGS_A_TASK = 64
_LEAST_APPROACH = 1e-9  # of a constraint's largest weight: well above what rounding adds up to

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # the starts, columns and entries of a CSR matrix


def descend(problem: Problem, bits: np.ndarray) -> np.ndarray:
    """Return the local optimum that each row of bits leads to, with its slack bits set right.

    >>> descend(Problem([[-1, 3], [0, -2]]), np.array([[0, 0], [1, 0], [1, 1]])).tolist()
    [[0, 1], [1, 0], [0, 1]]
    """
    model = problem._model
    none = Constraints(sparse.csr_array((0, problem.num_qubits)), np.zeros(0), np.zeros(0))
    constraints, cost = model.constraints or none, model.cost.diagonal()
    terms = cost.letter_matrix()[:, : constraints.matrix.shape[1]]
    largest = abs(constraints.matrix).max(axis=1).toarray().ravel()
    limits = constraints.low, constraints.high, 1 / np.where(largest, largest, 1.0)
    matrices = [_rows(m) for matrix in (terms, constraints.matrix) for m in (matrix, matrix.T)]
    ends, least = bits.astype(np.uint8, order="C"), tie(problem)
    map_threads(
        lambda part: _descend(ends[part], cost.coeffs, *matrices, *limits, least),
        slices(len(ends), _STRINGS_A_TASK),
    )
    return model.with_best_slack(ends)


def _rows(matrix: sparse.sparray) -> Rows:
    rows = sparse.csr_array(matrix, dtype=float)
    return rows.indptr.astype(np.intp), rows.indices.astype(np.intp), rows.data


@njit(nogil=True)
def _descend(
    strings: np.ndarray,
    coeffs: np.ndarray,
    terms: Rows,
    terms_of: Rows,
    rows: Rows,
    rows_of: Rows,
    low: np.ndarray,
    high: np.ndarray,
    units: np.ndarray,
    least: float,
) -> None:
    """Keep what each flip would add to the value and to the distance from the constraints."""
    count = len(terms_of[0]) - 1
    for bits in strings:
        values, sums = coeffs.copy(), np.zeros(len(low))
        for bit in range(count):
            for k in range(terms_of[0][bit], terms_of[0][bit + 1] * bits[bit]):
                values[terms_of[1][k]] *= -1
            for k in range(rows_of[0][bit], rows_of[0][bit + 1] * bits[bit]):
                sums[rows_of[1][k]] += rows_of[2][k]
        rise, away = np.zeros(count), np.zeros(count)
        for term in range(len(values)):
            for k in range(terms[0][term], terms[0][term + 1]):
                rise[terms[1][k]] -= 2 * values[term]
        for row in range(len(sums)):
            _add_row(away, units[row], bits, rows, row, sums[row], low[row], high[row])
        while True:
            bit = _best_flip(rise, away, least)
            if bit < 0:
                break
            for term in terms_of[1][terms_of[0][bit] : terms_of[0][bit + 1]]:
                for k in range(terms[0][term], terms[0][term + 1]):
                    rise[terms[1][k]] += 4 * values[term]
                values[term] *= -1
            for k in range(rows_of[0][bit], rows_of[0][bit + 1]):
                row = rows_of[1][k]
                _add_row(away, -units[row], bits, rows, row, sums[row], low[row], high[row])
                sums[row] += -rows_of[2][k] if bits[bit] else rows_of[2][k]
            bits[bit] ^= 1
            for k in range(rows_of[0][bit], rows_of[0][bit + 1]):
                row = rows_of[1][k]
                _add_row(away, units[row], bits, rows, row, sums[row], low[row], high[row])


@njit
def _add_row(
    away: np.ndarray,
    factor: float,
    bits: np.ndarray,
    rows: Rows,
    row: int,
    total: float,
    low: float,
    high: float,
) -> None:
    """Add what each flip does to the distance from one constraint."""
    now = max(low - total, total - high, 0.0)
    for k in range(rows[0][row], rows[0][row + 1]):
        after = total - rows[2][k] if bits[rows[1][k]] else total + rows[2][k]
        away[rows[1][k]] += factor * (max(low - after, after - high, 0.0) - now)


@njit
def _best_flip(rise: np.ndarray, away: np.ndarray, least: float) -> int:
    best, best_away, best_rise = -1, 0.0, -least
    for bit in range(len(rise)):
        is_nearer = away[bit] < best_away - _LEAST_APPROACH
        if is_nearer or (rise[bit] < best_rise and away[bit] <= best_away + _LEAST_APPROACH):
            best, best_away, best_rise = bit, away[bit], rise[bit]
    return best
