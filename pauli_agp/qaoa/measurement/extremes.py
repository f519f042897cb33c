"""The lowest and highest energy of a diagonal cost, without a statevector."""

from itertools import pairwise, starmap

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array, eye_array

from pauli_agp.problems.elimination import elimination_order, minimise, z_table
from pauli_agp.problems.highs import milp
from pauli_agp.problems.model import Constraints

# The coefficient of each product of Zs, by the qubits that it acts on, in rising order.
Polynomial = dict[tuple[int, ...], float]

# Work is counted and never timed, so that a cost gets the same answer on a busy machine.
_MOST_CYCLES = 80  # independent ones, in an integer program, whose root has no other limit
_MOST_NODES = 200  # of its search tree


def diagonal_extremes(cost: SparsePauliOp) -> tuple[float, float] | None:
    """Return the lowest and the highest energy of a sum of Z strings, or None if that is too hard.

    Variable elimination is tried first, then integer programming. Only proved optima are returned.

    >>> diagonal_extremes(SparsePauliOp(["ZZI", "IZZ", "ZIZ"]))
    (-1.0, 3.0)
    """
    terms, constant = _polynomial(cost)
    ends = _extremes(terms, cost.num_qubits) if terms else (0.0, 0.0)
    return ends and (constant + ends[0], constant + ends[1])


def constrained_minimum(cost: SparsePauliOp, constraints: Constraints) -> float | None:
    """Return the lowest energy of the strings that meet constraints, if it can be proved."""
    terms, constant = _polynomial(cost)
    least = minimum_by_milp(terms, constraints) if terms else 0.0
    return None if least is None else constant + least


def _polynomial(cost: SparsePauliOp) -> tuple[Polynomial, float]:
    terms: Polynomial = {}
    for z, value in zip(cost.paulis.z, cost.coeffs.real.tolist(), strict=True):
        if value:
            qubits = tuple(np.flatnonzero(z).tolist())
            terms[qubits] = terms.get(qubits, 0.0) + value
    return terms, terms.pop((), 0.0)


def _extremes(terms: Polynomial, num_qubits: int) -> tuple[float, float] | None:
    negated = {qubits: -value for qubits, value in terms.items()}
    order = elimination_order(terms, num_qubits)
    if order is not None:
        ends = [minimise(starmap(z_table, side.items()), order)[0] for side in (terms, negated)]
        return ends[0], -ends[1]
    low = minimum_by_milp(terms)
    high = None if low is None else minimum_by_milp(negated)
    return None if low is None or high is None else (low, -high)


def minimum_by_milp(terms: Polynomial, constraints: Constraints | None = None) -> float | None:
    """Minimise by branch and bound, or return None if the optimum is not proved within the limits.

    A product of Zs is 1 − 2y, where y is the parity of its bits. Each parity is the XOR of a
    shorter one and a bit, which four inequalities enforce.
    """
    active = sorted({qubit for term in terms for qubit in term})
    if constraints is not None:
        active = list(range(constraints.matrix.shape[1]))
    column: dict[tuple[int, ...], int] = {(qubit,): k for k, qubit in enumerate(active)}
    bits, xors = len(column), []
    for qubits in terms:
        for shorter, longer in pairwise(qubits[: k + 1] for k in range(len(qubits))):
            if longer not in column:
                column[longer] = len(column)
                xors.append((column[shorter], column[longer[-1:]], column[longer]))
        if len(xors) > bits + _MOST_CYCLES:
            return None
    values = np.zeros(len(column))
    values[[column[qubits] for qubits in terms]] = list(terms.values())
    facets = np.tile([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], (len(xors), 1))
    places = (np.arange(facets.size) // 3, np.repeat(xors, 4, axis=0).ravel())
    matrix = coo_array((facets.ravel(), places), shape=(len(facets), len(column)))
    upper = np.ones(len(column))
    rows = [LinearConstraint(matrix, ub=np.tile([2, 0, 0, 0], len(xors)))]
    if constraints is None:  # without an odd term, flipping all the bits changes nothing
        upper[0] = any(len(qubits) % 2 for qubits in terms)
    else:
        padded = constraints.matrix @ eye_array(bits, len(column))
        rows.append(LinearConstraint(padded, constraints.low, constraints.high))
    solution = milp(
        -values * (1e3 / np.abs(values).max()),  # HiGHS stops at an absolute gap of 1e-6
        integrality=np.arange(len(column)) < bits,
        bounds=(0, upper),
        constraints=rows,
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if not solution.success or (constraints and not constraints.hold(solution.x.round()[None])[0]):
        return None
    return float(values @ (1 - 2 * solution.x.round()))
