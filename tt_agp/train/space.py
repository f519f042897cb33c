"""The core's protocol on trains. Sums and brackets stay lazy, so B·A is never formed."""

import math
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF, Equation
from pauli_agp.core.protocol import Norm
from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import LimitError
from pauli_agp.limits import MEMORY
from pauli_agp.ordering import choose_order
from pauli_agp.sparse import PauliSum
from pauli_agp.threads import one_blas_thread
from tt_agp.train.linalg import chain
from tt_agp.train.linalg.orthogonal import (
    ROUNDOFF,
    core_norm,
    cut_back,
    left_orthogonal,
    right_orthogonal,
    round_by_svd,
)
from tt_agp.train.operators.construction import build_automaton
from tt_agp.train.operators.lazy import Brackets, Stored, Term, TrainSum
from tt_agp.train.options import TrainOptions
from tt_agp.train.refit.amen import Amen
from tt_agp.train.refit.tangent import TangentSpace
from tt_agp.train.rounding.sums import form_and_round, project, sketch_and_round
from tt_agp.train.train import PauliTrain, checked_order

Operator = PauliTrain | TrainSum

_CG_NOISE = 1e-12  # CG amplifies roundoff, which would pass a finer rounding and inflate the ranks
# The flops that the exact norm of a residual may take: always, for each of at least `_SHORT` sites,
# and in all where it would tighten a bound.
_CHEAP_NORM, _DEAR_NORM = 2.5e7, 1e11
_SHORT = 20
# Under a cap, a norm that tightens no bound must not set the peak either. It may take these bytes
# beside those of a sweep, by an estimate that is about three times the truth.
_SMALL_NORM = 3e6
_LAZY_RHS = 400  # the rank above which b is worked out as a Pauli sum
_FEW_PRODUCTS = 4  # its most terms, for each one of h and G
_SMALL_RESIDUAL = 1e-3  # below this, no stand-in is near enough, so the norm may take any time
_POLISHED_RANK = 12  # the cap at which the rounds of a solve cost about one polish


class TrainSpace:
    """The arithmetic of one solve. `pauli_agp.core.protocol` defines each operation."""

    embeds_sparse = True

    @one_blas_thread()
    def __init__(self, options: TrainOptions, equation: Equation, tolerance: float) -> None:
        self.options, self.equation, given = options, equation, options.order
        order = choose_order(equation.sparse_h, equation.sparse_dh) if given is None else given
        self.order = checked_order(order, equation.num_qubits)
        h = build_automaton(equation.sparse_h, self.order, options.max_memory)
        self.brackets, self._dh = (
            Brackets(h, options.max_memory),
            self._build(equation.sparse_driving),
        )
        self.amen = Amen(options, equation, tolerance, self.order, self.brackets, self._rhs())
        self.restarts = False  # polishing does that work
        # A rank of about the length holds the exact solution of free fermions. Below that, a round
        # costs as the square of the cap, and a polished train is seldom at it.
        cap = options.max_rank or math.inf
        ample = cap >= len(self.order)
        self.polishes = math.inf if ample else (cap / _POLISHED_RANK) ** 2
        self.patience = 3 if options.max_rank is None else 2  # a round is three sweeps
        self._sites = np.array(self.order)
        self._stored: WeakKeyDictionary[PauliTrain, Stored] = WeakKeyDictionary()

    @one_blas_thread()
    def embed(self, operator: Any) -> PauliTrain:
        """Build a Pauli sum as a train, or bring a train to this solve's order."""
        if isinstance(operator, PauliTrain):
            moved = operator.reorder(self.order, max_rank=self.amen.widened(max(operator.ranks)))
            return self._wrap(Stored.centred(right_orthogonal(moved._blocks), 0))
        if operator is self.equation.sparse_driving:
            return self._wrap(self._dh)
        return self._wrap(self._build(as_sparse(operator, "The operator")))

    def combine(self, *terms: tuple[float, Operator]) -> TrainSum:
        """List the terms of the sum."""
        listed = [t._replace(scale=c * t.scale) for c, a in terms for t in self._lazy(a).terms]
        return TrainSum([term for term in listed if term.of.magnitude] or listed[:1])

    def bracket(self, a: Operator) -> TrainSum:
        """Note one more bracket on each term. That of G is b."""
        return TrainSum(
            [
                self.amen.rhs._replace(scale=term.scale)
                if term.of is self._dh and not term.power
                else term._replace(power=term.power + 1)
                for term in self._lazy(a).terms
            ]
        )

    @one_blas_thread()
    def inner(self, a: Operator, b: Operator) -> float:
        """Contract the two."""
        return self.brackets.inner(self._lazy(a), self._lazy(b))

    @one_blas_thread()
    def norm(self, a: Operator, *, rough: bool = False) -> Norm:
        """Take a rough norm from the sketch that enrichment will use as well."""
        a = self._lazy(a)
        return Norm(self.amen.sketch(a).norm) if rough else self.brackets.norm(a)

    @one_blas_thread()
    def truncate(self, a: Operator) -> PauliTrain:
        """Round."""
        options, a = self.options, self._lazy(a)
        images, tolerance = self.brackets.images(a.terms), options.rounding_tolerance or _CG_NOISE
        if options.max_rank is None:  # what is left of terms that cancel is noise of full rank
            noise = 8 * UNIT_ROUNDOFF * self.brackets.magnitude(a)
            tolerance = max(tolerance, noise / (self.amen.sketch(a).norm or 1.0))
        budget = options.max_rank, tolerance
        if len(a.terms) == 1 and a.terms[0][:2] == (1.0, 0):  # it is formed already
            train = round_by_svd(a.terms[0].of.train, *budget)[0]
        elif options.rounding == "svd":
            train = form_and_round(images, *budget, options.max_memory)
        else:
            train = sketch_and_round(images, *budget, self.amen.rng, options.max_memory)
        self.amen.check_memory(int(train.ranks.max()), train.parities)
        return self._wrap(Stored.centred(train, 0))

    @one_blas_thread()
    def stand_in(self, a: Operator) -> Operator:
        """Round the misfit G + MA, unless the exact norm of the residual is worth its cost."""
        misfit = self._lazy(a)
        iterates = [term.of for term in misfit.terms if term.power]
        if not (iterates and iterates[0].magnitude) or self._worth_its_cost(misfit, iterates[0]):
            return a
        images, rank = self.brackets.images(misfit.terms), self.amen.widened(iterates[0].rank)
        rounded = project(images, rank, self.amen.rng, self.options.max_memory)
        return self._wrap(Stored.centred(rounded, -1))

    @one_blas_thread()
    def enrich(self, a: PauliTrain, residual: Operator) -> PauliTrain:
        """See `Amen`."""
        return self._wrap(self.amen.enrich(self._stored[a], self._lazy(residual)))

    @one_blas_thread()
    def refit(self, a: PauliTrain) -> PauliTrain:
        """See `Amen`."""
        return self._wrap(self.amen.refit(self._stored[a]))

    @one_blas_thread()
    def prune(self, a: PauliTrain) -> PauliTrain:
        """See `Amen`."""
        return self._wrap(self.amen.prune(self._stored[a]))

    @one_blas_thread()
    def shrink(self, a: PauliTrain, distance: float) -> PauliTrain:
        """Round by SVD."""
        stored = self._stored[a]
        train = stored.train if stored.centre == -1 else left_orthogonal(stored.train)
        tolerance = max(distance / (core_norm(train, -1) or 1.0), ROUNDOFF)
        return self._wrap(Stored.centred(cut_back(train, None, tolerance)[0], 0))

    def fills(self, a: PauliTrain) -> bool:
        """Compare its highest rank with the cap."""
        return self._stored[a].rank >= (self.amen.cap or math.inf)

    @one_blas_thread()
    def tangent(self, a: PauliTrain) -> TangentSpace:
        """See `Amen`."""
        return self.amen.tangent(
            self._stored[a], lambda train: self._wrap(Stored.centred(train, -1))
        )

    def _worth_its_cost(self, misfit: TrainSum, iterate: Stored) -> bool:
        cost = self.brackets.cost(residual := self.amen.residual(iterate))
        if cost.nbytes > MEMORY.value(self.options.max_memory):
            return False
        if cost.flops <= _CHEAP_NORM * max(len(self.order), _SHORT) and (
            self.options.max_rank is None
            or cost.nbytes
            <= _SMALL_NORM + 3 * self.amen.sweep_bytes(iterate.rank, iterate.parities)
        ):
            return True
        rough = self.amen.sketch(residual).norm
        # ‖R‖²/η bounds twice the action gap, and so does about the square of the misfit.
        useful = rough**2 < 4 * self.equation.eta * self.brackets.inner(misfit, misfit)
        return (useful and cost.flops <= _DEAR_NORM) or rough < _SMALL_RESIDUAL * self.amen.rhs_norm

    def _rhs(self) -> Term:
        """Return b = MG. On a dense graph its rank is about n, and n²/2 if it is left lazy."""
        lazy = Term(1.0, 1, self._dh)
        rank = int(self.brackets.images([lazy]).sizes.sum(axis=2).max())
        if rank > _LAZY_RHS:
            with suppress(LimitError):
                h, dh = map(
                    PauliSum.from_qiskit, (self.equation.sparse_h, self.equation.sparse_driving)
                )
                if len(b := h.bracket(dh)) <= _FEW_PRODUCTS * (len(h) + len(dh)):
                    built = self._build(b.as_sparse_operator())
                    return Term(1.0, 0, built) if built.magnitude else lazy
        return lazy

    def _build(self, operator: SparseOperator) -> Stored:
        if not operator.coeffs.any():
            return Stored(chain.zero(len(self.order)), 0.0)
        built = build_automaton(operator, self.order, self.options.max_memory)
        return Stored(built.train(), built.weight, built.error)

    def _wrap(self, stored: Stored) -> PauliTrain:
        self._stored[train := PauliTrain._of(stored.train, self._sites)] = stored
        return train

    def _lazy(self, a: Operator) -> TrainSum:
        return a if isinstance(a, TrainSum) else TrainSum([Term(1.0, 0, self._stored[a])])
