"""The minimum of an objective plus a weight times the violation, by two exact methods.

Both work on the variables' bits alone, as if the slack were always the best. Their work is counted
and never timed, so that a model gets the same answer on a busy machine.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, combinations, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.problems.elimination import Table, elimination_order, minimise, z_table
from pauli_agp.problems.highs import milp
from pauli_agp.problems.model import Constraints, violation_of
from pauli_agp.problems.polynomials import Indicator

# Each of these keeps one minimum to a second or two.
_MOST_TABLES = 20_000
_MOST_ENTRIES = 6_000  # of an integer program, whose root has no other limit
_MOST_COLUMNS_A_BIT = 16  # with more products, its relaxation bounds nothing
_NODES_BY_ENTRIES = 1_500_000
# These do work that a count of nodes does not limit. The second pays only on a plain linear model.
_NO_STRONG_BRANCHING = {"mip_pscost_minreliable": 0}
_NO_INNER_SEARCHES = {
    f"mip_heuristic_run_{x}": False for x in ("rins", "rens", "root_reduced_cost")
}

# The stretches on which it takes a square for the line of its first step, at most a tenth lower.
_ENDS = np.unique(np.floor(1.15 ** np.arange(-1, 130)))
_STARTS, _LENGTHS = _ENDS[:-1], np.diff(_ENDS)
_LARGEST_COST = 1e3  # to which it is scaled, since HiGHS's tolerances are absolute


class Minimum(NamedTuple):
    """A lower bound, which is infinite if nothing is feasible, and the best bits that were seen."""

    bound: float
    bits: np.ndarray | None


class Elimination:
    """Variable elimination, for models whose terms and rows link the bits almost as a tree does."""

    overshoot = 1.1  # a weight this much above the least is proved in a few minima

    def __init__(self, objective: SparseOperator, rows: Constraints, order: list[int]) -> None:
        self.order, self.reach = order, 2 * float(np.abs(objective.coeffs).sum())
        self.terms = [z_table(*term) for term in _terms(objective).items()]
        self.rows = list(_row_tables(rows))

    @classmethod
    def of(cls, objective: SparseOperator, rows: Constraints, most_entries: int) -> Self | None:
        """Plan it, unless its tables would have more than so many entries."""
        lengths = np.diff(rows.matrix.indptr)
        if len(objective) + len(lengths) > _MOST_TABLES:
            return None
        if np.exp2(lengths.clip(max=64)).sum() > most_entries:
            return None
        scopes = [*_terms(objective), *(x.tolist() for x in _by_row(rows, rows.matrix.indices))]
        order = elimination_order(scopes, objective.num_qubits, most_entries, most_tries=2)
        return None if order is None else cls(objective, rows, order)

    def feasible_minimum(self) -> Minimum:
        """Return the optimum."""
        found = self.minimum(2 * self.reach)
        return Minimum(math.inf, None) if found.bound > self.reach else found

    def minimum(self, weight: float, cutoff: float = math.inf) -> Minimum:
        """Return the minimum over all bits, whatever the cutoff."""
        rows = ((bits, weight * violations) for bits, violations in self.rows)
        return Minimum(*minimise(chain(self.terms, rows), self.order))


class IntegerProgram:
    """Branch and bound on a linear program that lies nowhere above the penalised objective.

    Its columns are the bits, one for each product of them, and stretches by which a row may miss.
    """

    overshoot = 1.4  # a weight this much above the least is far easier to prove

    def __init__(self, objective: SparseOperator, rows: Constraints) -> None:
        self.rows, self.num_bits = rows, objective.num_qubits
        self.reach = 2 * float(np.abs(objective.coeffs).sum())
        slopes, products, self.constant = _as_products(objective)
        self.costs = np.concatenate([slopes, [weight for weight, _ in products]])
        # A product has a positive cost, so y ≥ Σ literals − (k − 1) is all that it needs.
        links = [
            ([*signs, self.num_bits + k], [*signs.values(), 1], 1 - _raised(signs), np.inf)
            for k, (_, signs) in enumerate(products)
        ]
        self.links = Constraints.of(len(self.costs), links) if links else None
        self.entries = rows.matrix.nnz + sum(len(bits) for bits, *_ in links)

    @classmethod
    def of(cls, objective: SparseOperator, rows: Constraints) -> Self | None:
        """Set it up, unless it is too large or too dense."""
        if max(rows.matrix.nnz, len(objective)) > _MOST_ENTRIES:
            return None
        program = cls(objective, rows)
        is_sparse = len(program.costs) <= _MOST_COLUMNS_A_BIT * program.num_bits
        return program if is_sparse and program.entries <= _MOST_ENTRIES else None

    def feasible_minimum(self) -> Minimum:
        """Search for the optimum, until it is proved or the work is spent."""
        return self._solve(np.zeros((4, 0)), math.inf, gap=0)

    def minimum(self, weight: float, cutoff: float) -> Minimum:
        """Bound it over the infeasible bits, but no higher than `cutoff`, which prunes the tree."""
        return self._solve(self._stretches(weight), cutoff, gap=weight / 4)

    def _solve(self, stretches: np.ndarray, cutoff: float, gap: float) -> Minimum:
        (owners, signs, lengths, slopes), rows = stretches, self.rows
        count, extra, own = len(rows.low), len(owners), len(self.costs)
        relief = sparse.csr_array((signs, (owners.astype(int), range(extra))), (count, extra))
        unused = sparse.csr_array((count, own - self.num_bits))
        matrix = sparse.hstack([rows.matrix, unused, relief], format="csr")
        constraints = [LinearConstraint(matrix, rows.low, rows.high)]
        if self.links is not None:
            links = self.links.matrix.copy()
            links.resize(links.shape[0], own + extra)
            constraints.append(LinearConstraint(links, self.links.low))
        if extra:  # infeasible bits miss by at least 1
            constraints.append(LinearConstraint(np.arange(own + extra)[None] >= own, 1))
        unit = np.abs(self.costs).max() / _LARGEST_COST
        found = milp(
            np.concatenate([self.costs, slopes]) / unit,
            integrality=np.arange(own + extra) < self.num_bits,
            bounds=(0, np.concatenate([np.ones(own), lengths])),
            constraints=constraints,
            options={
                "objective_bound": float((cutoff - self.constant) / unit),
                "mip_rel_gap": 0,
                "mip_abs_gap": float(gap / unit) + 1e-6,
                "node_limit": _NODES_BY_ENTRIES // (self.entries + 4 * (count + own) + 300),
                **_NO_STRONG_BRANCHING,
                **(_NO_INNER_SEARCHES if extra or self.links else {}),
            },
        )
        tolerance = 1e-6 * unit * (own + extra)  # ten times HiGHS's on each reduced cost
        if found.x is None:
            return Minimum(cutoff - tolerance if found.status == 2 else -math.inf, None)
        bound = min(self.constant + unit * found.mip_dual_bound, cutoff)
        return Minimum(bound - tolerance, found.x[: self.num_bits].round())

    def _stretches(self, weight: float) -> np.ndarray:
        """The row, sign, length and cost a step of each stretch, on which the violation is convex.

        They end where the penalty exceeds the objective's whole range, and no minimum can lie.
        """
        matrix, low, high = self.rows.matrix, self.rows.low, self.rows.high
        least, most = (clip(0).sum(axis=1) for clip in (matrix.minimum, matrix.maximum))
        stretches = []
        for sign, rooms in ((1, low - least), (-1, most - high)):
            for row in np.flatnonzero(rooms > 0):
                is_equality = low[row] == high[row]
                paid = weight * violation_of(_STARTS, is_equality)
                rises = weight * violation_of(_STARTS + 1, is_equality) - paid
                count = np.count_nonzero((rooms[row] > _STARTS) & (paid < self.reach))
                stretches += [(row, sign, _LENGTHS[k], rises[k]) for k in range(count)]
        return np.array(stretches, dtype=float).reshape(-1, 4).T


def _terms(objective: SparseOperator) -> dict[tuple[int, ...], float]:
    qubits, starts = objective.qubits.tolist(), [0, *np.cumsum(objective.weights()).tolist()]
    strings = (tuple(qubits[start:stop]) for start, stop in pairwise(starts))
    return dict(zip(strings, objective.coeffs.tolist(), strict=True))


def _by_row(rows: Constraints, entries: np.ndarray) -> list[np.ndarray]:
    return np.split(entries, rows.matrix.indptr[1:-1])


def _row_tables(rows: Constraints) -> Iterator[Table]:
    """The violation of each row, for all values of its bits."""
    entries = _by_row(rows, rows.matrix.indices), _by_row(rows, rows.matrix.data)
    for bits, weights, low, high in zip(*entries, rows.low, rows.high, strict=True):
        sums = np.zeros(())
        for weight in weights:
            sums = np.add.outer(sums, [0, weight])
        yield bits.tolist(), violation_of(np.abs(sums - sums.clip(low, high)), low == high)


def _raised(signs: Mapping[int, int]) -> int:
    """How many bits of a product must be 1."""
    return sum(sign < 0 for sign in signs.values())


def _as_products(objective: SparseOperator) -> tuple[np.ndarray, list[Indicator], float]:
    """A slope for each bit, products of literals with positive weights, and a constant.

    The longest strings go first. Each takes the signs that the next shorter ones show, which finds
    the clauses of MaxSAT again, and they make a far tighter relaxation than any other products.
    """
    terms = defaultdict(float, _terms(objective))
    dust, products = 1e-13 * np.abs(objective.coeffs).max(), list[Indicator]()
    for length in range(int(objective.weights().max()), 1, -1):
        for string in [string for string in terms if len(string) == length]:
            if abs(value := terms[string]) <= dust:
                terms[()] -= abs(value)
                continue
            hints = [value * terms.get(string[:k] + string[k + 1 :], 0) for k in range(length)]
            signs = {q: 1 if hint > 0 else -1 for q, hint in zip(string, hints, strict=True)}
            if math.prod(signs.values()) * value < 0:
                signs[string[int(np.abs(hints).argmin())]] *= -1
            products.append((abs(value) * 2**length, signs))
            for size in range(length):
                for part in combinations(string, size):
                    terms[part] -= abs(value) * math.prod(signs[qubit] for qubit in part)
    fields = np.array([terms[qubit,] for qubit in range(objective.num_qubits)])
    return -2 * fields, products, terms[()] + float(fields.sum())
