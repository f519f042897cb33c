"""Penalties that are sure to be enough, and cost little to find, but may be far too large."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.problems.highs import linprog, milp
from pauli_agp.problems.model import Constraints
from pauli_agp.problems.penalised import Minimum

# Limits on work. They count steps, so that every machine chooses the same.
_MOST_ENTRIES, _MOST_NODES, _MOST_FLIPS = 5_000, 20, 1_000


def by_repair(objective: SparseOperator, rows: Constraints) -> float:
    """The most that a flip changes the objective, if flips mend every row, or else infinity."""
    if not _can_be_repaired(rows):
        return np.inf
    touching = np.bincount(objective.qubits, np.abs(objective.coeffs)[objective.terms])
    constrained = np.isin(np.arange(len(touching)), rows.matrix.indices)
    return 2 * float(touching[constrained].max(initial=0))


def by_duality(objective: SparseOperator, rows: Constraints, floor: float, upper: float) -> float:
    """A weight from the multipliers y of the linear relaxation, and bounds on the optimum.

    For any y, a string whose rows miss by d has an objective of at least L(y) − Σ|yᵣ|dᵣ, where L is
    the Lagrangian bound. As Σd ≥ 1, the weight U − L(y) + max|y| lifts it to any upper bound U on
    the optimum. We work out L and U ourselves, so the solver's tolerances do not enter the proof.
    """
    (slopes, constant), a, low, high = _linear_below(objective), rows.matrix, rows.low, rows.high
    upper, multipliers = min(float(np.abs(objective.coeffs).sum()), upper), [np.zeros(len(low))]
    if a.nnz <= _MOST_ENTRIES:
        unit = np.abs(slopes).max() or 1.0
        relaxed = linprog(slopes / unit, sparse.vstack([a, -a]), np.r_[high, -low], bounds=(0, 1))
        if relaxed.success:
            above, below = relaxed.ineqlin.marginals.reshape(2, -1)
            multipliers.append(unit * (below - above))

    def weight(y: np.ndarray) -> float:
        bound = constant + np.minimum(slopes + y @ a, 0).sum() - np.maximum(y * low, y * high).sum()
        return float(max(upper - bound, 0) + np.abs(y).max())

    return min(max(upper - floor, 0), *map(weight, multipliers))


def good_bits(objective: SparseOperator, rows: Constraints) -> Minimum:
    """Feasible bits from HiGHS's heuristics on a linear function, and then from a descent."""
    if rows.matrix.nnz > _MOST_ENTRIES:
        return Minimum(-np.inf, None)
    slopes, _ = _linear_below(objective)
    found = milp(
        slopes / (np.abs(slopes).max() or 1.0),
        constraints=LinearConstraint(rows.matrix, rows.low, rows.high),
        integrality=1,
        bounds=(0, 1),
        options={"node_limit": _MOST_NODES},
    )
    if found.x is None or not rows.hold(found.x.round()[None])[0]:
        return Minimum(np.inf if found.status == 2 else -np.inf, None)
    return Minimum(-np.inf, _descend(objective, rows, found.x.round()))


def flip_changes(objective: SparseOperator, bits: np.ndarray) -> np.ndarray:
    """What flipping each bit would add to the objective."""
    odd = np.bincount(objective.terms, bits[objective.qubits], len(objective)) % 2
    values = objective.coeffs * (1 - 2 * odd)
    return -2 * np.bincount(objective.qubits, values[objective.terms], len(bits))


def _linear_below(objective: SparseOperator) -> tuple[np.ndarray, float]:
    """The slopes and constant of a function below it, from Z = 1 − 2x and ZᵢZⱼ ≥ 1 − 2xᵢ − 2xⱼ."""
    degrees, weights = objective.weights(), objective.coeffs
    kept = (degrees == 1) | ((degrees == 2) & (weights > 0))
    touching = np.bincount(
        objective.qubits, (weights * kept)[objective.terms], objective.num_qubits
    )
    return -2 * touching, float(np.where(kept, weights, -np.abs(weights)).sum())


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


def _descend(objective: SparseOperator, rows: Constraints, bits: np.ndarray) -> np.ndarray:
    """The bits that feasible ones reach by flips that lower the objective and stay feasible."""
    row, bit, weight = sparse.find(rows.matrix)
    for _ in range(_MOST_FLIPS):
        changes = flip_changes(objective, bits)
        sums = (rows.matrix @ bits)[row] + weight * (1 - 2 * bits[bit])
        changes[bit[(sums < rows.low[row]) | (sums > rows.high[row])]] = 0
        if changes.min() >= 0:
            break
        bits[changes.argmin()] = 1 - bits[changes.argmin()]
    return bits
