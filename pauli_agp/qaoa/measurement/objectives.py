"""A problem's objective apart from its penalty: the rank of every string, and the feasible optimum.

A *value* is the objective, negated if that is maximised, so that lower is better. Slack bits play
no part in it.
"""

from collections.abc import Sequence

import numpy as np

from pauli_agp.problems import Problem
from pauli_agp.qaoa.measurement.extremes import constrained_minimum
from pauli_agp.threads import one_blas_thread

_TIE = 1e-10  # of the sum of the coefficients' sizes
_MOST_LISTED = 20  # bits, beyond which integer programming is the quicker way to the optimum


def tie(problem: Problem) -> float:
    """Return the difference below which two values count as equal."""
    cost = problem._model.cost
    sizes = np.abs(cost.coeffs)
    return float(_TIE * sizes[cost.weights() > 0].sum() + 4 * np.spacing(sizes.sum()))


@one_blas_thread()
def all_values(problem: Problem, qubits: Sequence[int]) -> np.ndarray:
    """Return the value of each string on these qubits, or infinity if it is infeasible.

    Bit k of an index is qubits[k], and other qubits are 0. Each term is a product of a sign from
    the upper half of the index and one from the lower, so the whole table is a matrix product.
    """
    split, halves = len(qubits) // 2, []
    for part in (qubits[split:], qubits[:split]):
        bits = np.zeros((2 ** len(part), problem.num_qubits), dtype=np.uint8)
        bits[:, part] = np.arange(len(bits))[:, None] >> np.arange(len(part)) & 1
        halves.append(bits)
    cost, constraints = problem._model.cost.diagonal(), problem._model.constraints
    upper, lower = (1.0 - 2 * (cost.letter_matrix() @ bits.T & 1) for bits in halves)
    values = upper.T * cost.coeffs @ lower
    if constraints is not None:
        sums = (constraints.sums(bits).T for bits in halves)
        for first, second, low, high in zip(*sums, constraints.low, constraints.high, strict=True):
            total = first[:, None] + second
            values[(total < low) | (total > high)] = np.inf
    return values.ravel()


def ranks(problem: Problem, qubits: Sequence[int]) -> np.ndarray:
    """Return 1 for each optimal string, 2 for the next best and so on: infinity if infeasible."""
    values = all_values(problem, qubits)
    feasible = np.isfinite(values)
    levels, level_of = np.unique(values[feasible], return_inverse=True)
    values[feasible] = np.cumsum(np.diff(levels, prepend=-np.inf) > tie(problem))[level_of]
    return values


def feasible_optimum(problem: Problem) -> float | None:
    """Return the least value that meets the constraints, or None if that is too hard to prove."""
    constraints = problem._model.constraints
    assert constraints is not None
    if (count := constraints.matrix.shape[1]) <= _MOST_LISTED:
        return float(all_values(problem, range(count)).min())
    return constrained_minimum(problem._model.cost.to_qiskit(), constraints)
