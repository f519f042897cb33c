"""The arithmetic of one solve on Pauli sums: the core's `Space`."""

import math
from collections.abc import Iterator, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF, Equation
from pauli_agp.core.galerkin import dot
from pauli_agp.core.protocol import Norm
from pauli_agp.sparse import selection
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.galerkin import Galerkin
from pauli_agp.sparse.pace import Pace
from pauli_agp.sparse.passes import LazySum
from pauli_agp.sparse.pauli_sum import PauliSum, check_width
from pauli_agp.sparse.pruning import cancels, gain, prune
from pauli_agp.sparse.summation import Index, Summand, inner, values_at
from pauli_agp.sparse.team import Team
from pauli_agp.sparse.terms import Terms

_DRAWN_WITHOUT_CAP = 4096  # terms, from a format that cannot count its own
_MOST_LEVELS = 16

# The first witness has at least so many strings, and each further one adds twice as many.
_WITNESS_TERMS = 4096
_FIRST_WITNESS_STEPS, _WITNESS_STEPS = 60, 150  # of CG
_WITNESS_WORK = 4_000_000  # the most products that choosing further strings may take


@dataclass(frozen=True)
class _Pool:
    """An enriched operator, and the residual to which it is worth refitting."""

    terms: Terms
    goal: float


@dataclass(frozen=True)
class _Fit:
    """The latest refit, which a prune goes on from."""

    operator: Any
    problem: Galerkin
    coefficients: np.ndarray
    goal: float


class PauliSpace:
    """Pauli sums for one equation. An operator's `terms` are this process's share of it."""

    embeds_sparse = True

    def __init__(
        self,
        equation: Equation,
        tolerance: float,
        max_terms: int | None,
        max_weight: int | None,
        team: Team,
    ) -> None:
        self._equation, self._num_qubits, self._eta = equation, equation.num_qubits, equation.eta
        self._max_terms, self._max_weight, self._team = max_terms, max_weight, team
        self._h, self._dh = map(Terms.from_sparse, (equation.sparse_h, equation.sparse_driving))
        self._bracket = Bracket(self._h, equation.num_qubits)
        self._rhs = self._apply(team.share(self._dh))
        # The error can be 1/η times the residual, so a last refit goes well past the tolerance.
        self._goal = max(1e-3 * tolerance, UNIT_ROUNDOFF) * self._norm(self._rhs)
        self._fit: _Fit | None = None
        self._pace = Pace(max_terms)

    @property
    def patience(self) -> int:
        """The idle rounds that make a stall."""
        return self._pace.patience

    def embed(self, operator: Any) -> Any:
        """Return a sum of Pauli strings, or an earlier result's operator, as a stored operator."""
        if operator is self._equation.sparse_driving:
            operator = PauliSum.from_terms(self._dh, self._num_qubits)
        elif not hasattr(operator, "largest_terms"):
            operator = PauliSum.from_qiskit(operator)
        elif isinstance(operator, Sized) and len(operator) == self._max_terms:
            self._pace.start_narrow()
        check_width(operator, self._num_qubits)
        if not isinstance(operator, PauliSum):
            count = 2 * self._max_terms if self._max_terms else _DRAWN_WITHOUT_CAP
            if isinstance(operator, Sized):
                count = max(len(operator), 1)
            operator = operator.largest_terms(count, self._max_weight).terms
        return self._team.store(self._team.share(operator.terms), self._num_qubits)

    def combine(self, *terms: tuple[float, Any]) -> LazySum:
        """Return the sum of coefficient × operator."""
        summands = [
            summand._replace(scale=scale * summand.scale)
            for scale, a in terms
            for summand in (a.summands if isinstance(a, LazySum) else [Summand(1.0, a.terms)])
        ]
        return self._lazy(summands, any(isinstance(a, LazySum) and a.nested for _, a in terms))

    def bracket(self, a: Any) -> LazySum:
        """Return −i[h, a]."""
        return self._lazy([Summand(1.0, a.terms, self._bracket)], isinstance(a, LazySum))

    def inner(self, a: Any, b: Any) -> float:
        """Return ⟨a, b⟩."""
        if _is_long(b):
            a, b = b, a
        if not _is_long(a):
            return self._team.total(inner(a.terms, b.terms))
        if a is b:
            return a.digest().norm ** 2
        moved = self._apply(b.terms)  # Mᵀ = −M moves the bracket to the short side
        products = (
            s.scale * (-inner(s.terms, moved) if s.bracket else inner(s.terms, b.terms))
            for s in a.summands
        )
        return self._team.total(math.fsum(products))

    def norm(self, a: Any, *, rough: bool = False) -> Norm:
        """Return ‖a‖. No term is ever dropped, so the allowance is for summing the squares."""
        if _is_long(a):
            value, length, _ = a.digest()
        else:
            value, length = self._norm(a.terms), self._count(a.terms)
        return Norm(value, (length + 2) * UNIT_ROUNDOFF * value)

    def truncate(self, a: Any) -> Any:
        """Return the largest terms within the budget."""
        if self._max_terms is None:
            return self._store(selection.within_weight(a.terms, self._max_weight))
        return self._store(self._largest(a, self._max_terms))

    def enrich(self, a: Any, residual: Any) -> _Pool:
        """Add the strings of the residual that promise most.

        On a chain the residual has few new strings, each a little longer than an old one. Then
        the strings that those would bring in are added too, which saves many rounds.
        """
        wanted, levels, fall = self._pace.plan(self._count(a.terms))
        each = wanted // levels
        fresh, steps = self._promising(residual, a.terms, each)
        goal = fall * self._norm(fresh)
        pool = Terms.join([a.terms, fresh.with_values(np.zeros(len(fresh)))])
        for _ in range(_MOST_LEVELS):
            found = self._count(fresh)
            wanted -= found
            if not 0 < found <= wanted:
                break
            change = self.bracket(self.bracket(_Pool(fresh.with_values(steps), goal)))
            fresh, steps = self._promising(change, pool, min(each, wanted))
            pool = Terms.join([pool, fresh.with_values(np.zeros(len(fresh)))])
        # A refit that could end the solve is a full one.
        return _Pool(pool, goal if goal > 1e4 * self._goal else self._goal)

    def refit(self, a: Any) -> Any:
        """Solve on the strings of `a`."""
        self._fit = None
        goal = a.goal if isinstance(a, _Pool) else self._goal
        problem, start = self._assemble(a.terms)
        c = problem.solve(start, goal, rough=goal > self._goal)
        self._fit = _Fit(self._store_common(problem.rhs.with_values(c)), problem, c, goal)
        return self._fit.operator

    def prune(self, a: Any) -> Any:
        """Cut a refitted `a` to the budget by action, and drop what is only roundoff."""
        fit, self._fit = self._fit, None
        if fit is None or fit.operator is not a:
            fit = _Fit(a, *self._assemble(a.terms), self._goal)
        problem, c = fit.problem, fit.coefficients
        if self._max_terms is not None:
            offered, cancelling = gain(problem, c), cancels(problem, c, self._max_terms)
            problem, c = prune(problem, c, self._max_terms, fit.goal, rough=fit.goal > self._goal)
            gains = self._team.agree(np.array([offered, gain(problem, c)]))
            self._pace.note(*gains, cancelling=cancelling)
        size = np.abs(c)
        negligible = (size <= 1e-12 * size.max(initial=0)) & (size * problem.diagonal <= self._goal)
        return self._store_common(problem.rhs.with_values(c)[~negligible])

    def shrink(self, a: Any, distance: float) -> Any:
        """Drop the smallest terms, up to this norm in all."""
        tails = np.cumsum(np.sort(self._team.gather(a.terms).values ** 2))
        return self._store(self._team.top(a.terms, int((tails > distance**2).sum())))

    def witnesses(self, a: Any, misfit: Any) -> Iterator[Any]:
        """Solve By = ηG roughly on the strings of h and of the misfit, and then enrich that."""
        team = self._team
        large = team.gather(team.top(misfit.terms, max(self._count(a.terms), _WITNESS_TERMS)))
        fresh = large[Index(self._h, large.width).find(large) < 0]
        # CG would be slow to find the part along h, on which B is only η.
        along = inner(self._dh, self._h) / (inner(self._h, self._h) or 1.0)
        y, steps = self._h.with_values(along * self._h.values), _FIRST_WITNESS_STEPS
        while True:
            y = Terms.join([y, fresh.with_values(np.zeros(len(fresh)))])
            y = y[y.alphabetical()].trimmed()
            rhs = y.with_values(self._eta * values_at(self._dh, y))
            y = y.with_values(
                Galerkin.on(rhs, self._bracket, self._eta, team).improve(y.values, steps)
            )
            yield (stored := self._store_common(y))
            if self._products(stored.terms) > _WITNESS_WORK // 8:
                return
            moved = self.bracket(stored)
            if self._products(moved.terms) > _WITNESS_WORK:
                return
            found, _ = self._promising(self.bracket(moved), team.share(y), 2 * _WITNESS_TERMS)
            fresh, steps = team.gather(found), _WITNESS_STEPS

    def _promising(self, residual: Any, known: Terms, count: int) -> tuple[Terms, np.ndarray]:
        """Return the best new terms of a residual, and the coefficient that each would get alone.

        That coefficient is r_j/B_jj, and it would lower the action by r_j²/(2·B_jj).
        """
        large = self._largest(residual, 4 * count + self._count(known))
        large = large[Index(known, large.width).find(large) < 0]
        diagonal = self._bracket.squared_norms(large) + self._eta
        best = self._team.top(large.with_values(large.values / np.sqrt(diagonal)), count)
        rows = Index(large, best.width).find(best)
        return large[rows], large.values[rows] / diagonal[rows]

    def _assemble(self, share: Terms) -> tuple[Galerkin, np.ndarray]:
        """Return the equation on these strings, last label first, and their values."""
        share = selection.within_weight(share, self._max_weight)
        support = self._team.gather(share)
        support = support[support.alphabetical()[::-1]].trimmed()
        rhs = support.with_values(self._team.total(values_at(self._rhs, support)))
        return Galerkin.on(rhs, self._bracket, self._eta, self._team), support.values

    def _largest(self, a: Any, count: int) -> Terms:
        """Return the largest terms within the cap on weight."""
        terms = a.digest(count).largest if _is_long(a) else a.terms
        return self._team.top(selection.within_weight(terms, self._max_weight), count)

    def _lazy(self, summands: list[Summand], nested: bool) -> LazySum:
        return LazySum(summands, self._team, self._max_weight, nested)

    def _products(self, share: Terms) -> int:
        return self._team.total(int(self._bracket.counts(share).sum()))

    def _apply(self, share: Terms) -> Terms:
        return self._team.add_up([Summand(1.0, share, self._bracket)])

    def _norm(self, share: Terms) -> float:
        return math.sqrt(self._team.total(dot(share.values, share.values)))

    def _count(self, share: Terms) -> int:
        return self._team.total(len(share))

    def _store(self, share: Terms) -> Any:
        return self._team.store(selection.largest(share.nonzero()), self._num_qubits)

    def _store_common(self, common: Terms) -> Any:
        return self._store(self._team.share(common))


def _is_long(a: Any) -> bool:
    """Whether `a` is a sum that is taken a shard at a time."""
    return isinstance(a, LazySum) and a.class_bits > 0
