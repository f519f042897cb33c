"""The least penalty that works, closed in on from both sides.

With the objective f, its feasible optimum f* and the violation V, that is the most of (f* − f)/V
over infeasible bits. Any such bits give a weight that is needed. And if f + pV ≥ L on all of them,
then p + f* − L is enough, since V ≥ 1. So each minimum of f + pV either proves p, or finds bits
that call for more (Dinkelbach's method).
"""

import math

import numpy as np
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.problems.model import Constraints, diagonal_energies, violation_of
from pauli_agp.problems.penalised import Elimination, IntegerProgram
from pauli_agp.problems.penalty_bounds import by_duality, by_repair, flip_changes, good_bits

_MOST_TRIALS, _MOST_UNFINISHED = 12, 2
_FEW_ENTRIES, _MANY_ENTRIES = 2**20, 2**25  # of elimination's tables

_Method = Elimination | IntegerProgram


class PenaltySearch:
    """A search for a weight at which no infeasible string beats the optimum.

    Args:
        objective: What is minimised, without its constant.
        rows: The constraints.
        floor: Any lower bound on the objective.
        allowance: What may be added to the weight, to make the proof easier.

    Attributes:
        optimum: The least objective of the feasible bits that were seen.
        enough: The least weight that was proved to be enough.
    """

    def __init__(
        self, objective: SparseOperator, rows: Constraints, floor: float, allowance: float
    ) -> None:
        self.objective, self.rows, self.floor, self.allowance = objective, rows, floor, allowance
        self.optimum, self.enough = math.inf, by_repair(objective, rows) + allowance
        self._broken = np.zeros((2, 0))  # the objective and the violation of infeasible bits

    @property
    def needed(self) -> float:
        """The weight that the infeasible bits call for, if `optimum` is the true one."""
        values, violations = self._broken
        return float(((self.optimum - values) / violations).max(initial=0))

    def run(self) -> float | None:
        """Return the weight, or None if nothing is feasible."""
        method = self._method()
        bound, bits = (-math.inf, None) if method is None else method.feasible_minimum()
        self._note(bits)
        if bound < self.optimum - self.allowance:
            found = good_bits(self.objective, self.rows)
            self._note(found.bits)
            bound = max(bound, found.bound)
        if bound == self.optimum == math.inf:
            return None
        weight = by_duality(self.objective, self.rows, self.floor, self.optimum)
        self.enough = min(self.enough, weight + self.allowance)
        # Where the optimum itself is far from proved, so is anything that rests on it.
        if method is not None and -self.allowance < self.optimum - bound < self.enough / 2:
            self._close_in(method)
        return self.enough

    def _method(self) -> _Method | None:
        """Products weaken a linear relaxation so much that even large tables are quicker."""
        objective, rows = self.objective, self.rows
        is_linear = objective.weights().max() == 1
        return (
            Elimination.of(objective, rows, _FEW_ENTRIES if is_linear else _MANY_ENTRIES)
            or IntegerProgram.of(objective, rows)
            or (Elimination.of(objective, rows, _MANY_ENTRIES) if is_linear else None)
        )

    def _close_in(self, method: _Method) -> None:
        unfinished, least, tolerance = 0, 0.0, self.allowance / 8
        for _ in range(_MOST_TRIALS):
            needed = self.needed
            weight = max(method.overshoot * needed + self.allowance - 2 * tolerance, least)
            if self.enough <= weight + 2 * tolerance or unfinished == _MOST_UNFINISHED:
                return
            bound, bits = method.minimum(weight, self.optimum - tolerance)
            self._note(bits)
            values, violations = self._broken
            # Unless bits that were seen contradict the solver:
            if bound <= (values + weight * violations).min(initial=math.inf) + tolerance:
                self.enough = min(self.enough, weight + max(self.optimum - bound, 0))
            if self.needed == needed:  # a larger weight is easier to prove
                unfinished, least = unfinished + 1, math.sqrt(weight * self.enough)

    def _note(self, bits: np.ndarray | None) -> None:
        """Learn from some bits, and from each flip of one of them."""
        if bits is None:
            return
        objective, rows = self.objective, self.rows
        value = diagonal_energies(objective, bits[None])[0]
        values = value + flip_changes(objective, bits)

        def violation(sums: np.ndarray, row: np.ndarray | slice) -> np.ndarray:
            low, high = rows.low[row], rows.high[row]
            return violation_of(np.abs(sums - sums.clip(low, high)), low == high)

        (row, bit, step), sums = sparse.find(rows.matrix), rows.matrix @ bits
        before = violation(sums, slice(None))
        changes = violation(sums[row] + step * (1 - 2 * bits[bit]), row) - before[row]
        violations = before.sum() + np.bincount(bit, changes, len(bits))
        seen = np.array([[value, *values], [before.sum(), *violations]])
        if before.sum() < 2**52:  # or a violation could be rounded to nothing
            self.optimum = float(seen[0, seen[1] == 0].min(initial=self.optimum))
            self._broken = np.hstack([self._broken, seen[:, seen[1] > 0]])
