"""Penalties: an operator that measures how far constraints are broken, and a weight for it.

The rows here are in whole numbers. With the best slack, a row that misses by d has the violation
d² if it is an equality, and d(d + 1)/2 if not. Both are at least d, and rise by at least 1 with d.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.problems.model import (
    Constraints,
    Violation,
    batches,
    check_size,
    diagonal_energies,
    qubo,
    violation_of,
)

_MOST_BITS, _MOST_EVALUATIONS = 20, 2**26  # of an enumeration


def squared_violation(rows: Constraints) -> tuple[Violation, list[int]]:
    """Return the violation of all rows, and for each slack bit that it adds, its row.

    With r = row − low − slack, an equality gives r², and an inequality r(r − 1)/2. As that vanishes
    at both 0 and 1, the slack may count in twos, which saves a qubit on every inequality.
    """
    steps = rows.slack_steps()
    owners = [row for row, own in enumerate(steps) for _ in own]
    slack = sparse.csr_array(
        ([-float(step) for own in steps for step in own], (owners, range(len(owners)))),
        shape=(len(steps), len(owners)),
    )
    a, b = sparse.hstack([rows.matrix, slack], format="csr"), rows.low
    width, lengths = a.shape[1], np.diff(a.indptr).astype(np.int64)
    check_size(width, min(int(lengths @ (lengths + 1)), width * (width + 1)) // 2)
    half = np.where(rows.low < rows.high, 0.5, 0.0)  # the violation is (1 − half)·r² − half·r
    linear = a.T @ (-2 * (1 - half) * b - half)
    q = sparse.coo_array(a.T @ sparse.diags_array(1 - half) @ a + sparse.diags_array(linear))
    operator = qubo(width, np.column_stack(q.coords), q.data, (1 - half) @ b**2 + half @ b)
    return Violation(operator, rows), owners


def default_penalty(objective: SparseOperator, rows: Constraints, floor: float) -> float:
    """A weight at which every ground state is a feasible optimum, and not far above the least.

    It is a weight at which no infeasible string beats the optimum, plus a margin that breaks ties.
    `floor` is any lower bound on the objective.
    """
    count = rows.matrix.shape[1]
    acts = (objective.weights() > 0) & (objective.coeffs != 0)
    if not acts.any():
        return 1.0
    traceless = replace(objective[acts], num_qubits=count)  # it does not act on slack bits
    weights, floor = traceless.coeffs, floor - objective.coeffs[~acts].sum()
    margin = float(np.median(np.abs(weights))) / 2
    if count <= _MOST_BITS and 2**count * (len(weights) + len(rows.low)) <= _MOST_EVALUATIONS:
        weight = _by_enumeration(traceless, rows)
    else:
        from pauli_agp.problems.penalty_search import PenaltySearch

        margin /= 2  # the search has the other half
        weight = PenaltySearch(traceless, rows, floor, allowance=margin).run()
    if weight is None:
        warnings.warn(
            "Nothing satisfies all the constraints at once, so no sample will be feasible.",
            stacklevel=2,
        )
        return 2 * float(np.abs(weights).sum()) + margin
    return weight + margin


def check_precision(objective: SparseOperator, penalty: SparseOperator) -> None:
    """Warn if the rounding of the penalty's coefficients is felt beside the objective's."""
    sizes = np.abs(objective.coeffs[objective.weights() > 0])
    if sizes.any() and 2.0**-53 * np.abs(penalty.coeffs).sum() > 0.01 * np.median(sizes):
        warnings.warn(
            "The penalty is so much larger than the objective that a double cannot hold both, so "
            "a ground state may miss the optimum. Use tighter bounds, coarser units or a smaller "
            "penalty.",
            stacklevel=2,
        )


def _by_enumeration(objective: SparseOperator, rows: Constraints) -> float | None:
    """The least weight that will do, or None if nothing is feasible."""
    numbers = np.arange(2**objective.num_qubits, dtype="<u4").view(np.uint8).reshape(-1, 4)
    bits = np.unpackbits(numbers, axis=1, count=objective.num_qubits, bitorder="little")
    values, violations = diagonal_energies(objective, bits), np.empty(len(bits))
    for batch in batches(len(bits), len(rows.low)):
        violations[batch] = violation_of(rows.misses(bits[batch]), rows.low == rows.high).sum(
            axis=1
        )
    broken = violations > 0
    if broken.all():
        return None
    return float(((values[~broken].min() - values[broken]) / violations[broken]).max(initial=0))
