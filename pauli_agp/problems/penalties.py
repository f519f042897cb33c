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
)

# Limits on the work of choosing a weight. They count steps, so that every machine chooses the same.
_MOST_BITS, _MOST_EVALUATIONS = 20, 2**26
_MOST_ENTRIES, _MOST_NODES, _MOST_FLIPS = 5_000, 20, 1_000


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
        return _by_enumeration(traceless, rows) + margin
    strings = traceless.letter_matrix().sign().astype(float)
    weight = _by_duality(strings, weights, rows, floor)
    if _can_be_repaired(rows):
        # Flipping a bit changes the objective by no more than twice the terms that hold it.
        weight = min(weight, 2 * float((np.abs(weights) @ strings)[rows.matrix.indices].max()))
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


def _by_enumeration(objective: SparseOperator, rows: Constraints) -> float:
    """The least weight that will do."""
    numbers = np.arange(2**objective.num_qubits, dtype="<u4").view(np.uint8).reshape(-1, 4)
    bits = np.unpackbits(numbers, axis=1, count=objective.num_qubits, bitorder="little")
    values, violations = diagonal_energies(objective, bits), np.empty(len(bits))
    for batch in batches(len(bits), len(rows.low)):
        d = rows.misses(bits[batch])
        violations[batch] = np.where(rows.low < rows.high, d * (d + 1) / 2, d * d).sum(axis=1)
    broken = violations > 0
    if broken.all():
        _warn_infeasible()
        return float(np.ptp(values))
    return float(((values[~broken].min() - values[broken]) / violations[broken]).max(initial=0))


def _can_be_repaired(rows: Constraints) -> bool:
    """Whether every infeasible string has a flip that brings one row closer and no row farther.

    A broken row has a bit that moves it the right way. That flip does no harm if no bound opposes
    it, as in packing and covering, or if the bit is in no other row and cannot jump across this.
    """
    row, bit, weight = sparse.find(rows.matrix)
    least, most = (np.bincount(row, clip(weight, 0)) for clip in (np.minimum, np.maximum))
    floor, ceiling = (rows.low > least)[row], (rows.high < most)[row]
    against_raising = np.bincount(bit, np.where(weight > 0, ceiling, floor))[bit] > 0
    against_lowering = np.bincount(bit, np.where(weight > 0, floor, ceiling))[bit] > 0
    alone = (np.bincount(bit)[bit] == 1) & (np.abs(weight) <= (rows.high - rows.low)[row] + 1)
    return bool((alone | ~(against_raising & against_lowering)).all())


def _by_duality(
    strings: sparse.csr_array, weights: np.ndarray, rows: Constraints, floor: float
) -> float:
    """A weight from a feasible point and the multipliers y of the linear relaxation.

    For any y, a string whose rows miss by d has an objective of at least L(y) − Σ|yᵣ|dᵣ, where L is
    the Lagrangian bound. As Σd ≥ 1, the weight U − L(y) + max|y| lifts it to any upper bound U on
    the optimum. We work out L and U ourselves, so the solver's tolerances do not enter the proof.
    """
    from scipy.optimize import Bounds, LinearConstraint

    from pauli_agp.problems.highs import linprog, milp

    # A linear function below the objective, from Z = 1 − 2x and ZᵢZⱼ ≥ 1 − 2xᵢ − 2xⱼ.
    degrees = np.diff(strings.indptr)
    kept = (degrees == 1) | ((degrees == 2) & (weights > 0))
    slopes = -2 * (weights * kept) @ strings
    constant = float(np.where(kept, weights, -np.abs(weights)).sum())
    upper, (a, low, high) = float(np.abs(weights).sum()), (rows.matrix, rows.low, rows.high)
    multipliers = [np.zeros(len(low))]
    if a.nnz <= _MOST_ENTRIES:
        unit = np.abs(slopes).max() or 1.0
        limits = {"bounds": Bounds(0, 1), "options": {"node_limit": _MOST_NODES}}
        found = milp(
            slopes / unit, constraints=LinearConstraint(a, low, high), integrality=1, **limits
        )
        if found.status == 2:
            _warn_infeasible()
        if found.x is not None and rows.hold(found.x.round()[None])[0]:
            upper = _descend(strings, weights, rows, found.x.round())
        relaxed = linprog(slopes / unit, sparse.vstack([a, -a]), np.r_[high, -low], bounds=(0, 1))
        if relaxed.success:
            above, below = relaxed.ineqlin.marginals.reshape(2, -1)
            multipliers.append(unit * (below - above))

    def weight(y: np.ndarray) -> float:
        bound = constant + np.minimum(slopes + y @ a, 0).sum() - np.maximum(y * low, y * high).sum()
        return float(max(upper - bound, 0) + np.abs(y).max())

    return min(max(upper - floor, 0), *map(weight, multipliers))


def _descend(
    strings: sparse.csr_array, weights: np.ndarray, rows: Constraints, bits: np.ndarray
) -> float:
    """The objective that feasible `bits` reach by flips that lower it and stay feasible."""
    row, bit, weight = sparse.find(rows.matrix)
    for _ in range(_MOST_FLIPS):
        terms = weights * (1 - 2 * (strings @ bits % 2))
        sums = (rows.matrix @ bits)[row] + weight * (1 - 2 * bits[bit])
        gains = terms @ strings
        gains[bit[(sums < rows.low[row]) | (sums > rows.high[row])]] = 0
        if gains.max() <= 0:
            break
        bits[gains.argmax()] = 1 - bits[gains.argmax()]
    return float(terms.sum())


def _warn_infeasible() -> None:
    warnings.warn(
        "Nothing satisfies all the constraints at once, so no sample will be feasible.",
        stacklevel=2,
    )
