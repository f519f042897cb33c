"""The tensor-train backend. Sums and brackets stay lazy, so B·A is never formed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF, Equation, as_hermitian
from pauli_agp.core.protocol import Norm
from pauli_agp.errors import check_cap, check_choice, check_count, check_positive
from pauli_agp.limits import MEMORY
from pauli_agp.threads import one_blas_thread
from tt_agp.train.construction import build_automaton
from tt_agp.train.contraction import Image
from tt_agp.train.lazy import Brackets, Term, TrainSum
from tt_agp.train.linalg import Cores, frobenius, full_ranks, left_orthogonal, right_orthogonal
from tt_agp.train.local import Effort
from tt_agp.train.norms import Sketch, norm_by_orthogonalisation, random_probe
from tt_agp.train.ordering import choose_order
from tt_agp.train.rounding import (
    ROUNDINGS,
    ROUNDOFF,
    form_and_round,
    round_by_svd,
    sketch_and_round,
)
from tt_agp.train.sweeps import Cut, Sweeper, enrich
from tt_agp.train.train import PauliTrain, checked_order

Operator = PauliTrain | TrainSum

# While the ranks limit the accuracy, the next core undoes much of a careful local solve.
_QUICK = Effort(steps=60, gain=0.15)
_THOROUGH = Effort(steps=400, gain=1e-3)
_NEARLY_EXACT = 1e-5  # the relative residual below which the local solves are the limit instead
_FIRST_RANK = 16  # a cap up to this is taken up in the first round
_LARGEST_DIRECT = 4**6
_CG_NOISE = 1e-12  # CG amplifies roundoff, which would pass a finer rounding and inflate the ranks


@dataclass(frozen=True, kw_only=True)
class TrainBackend:
    """Solve on a `PauliTrain`.

    Attributes:
        max_rank: The highest rank of the result, or None to grow until the tolerance is met.
        rounding_tolerance: The relative error that a rounding may make to save rank. By default,
            as much as the solve's tolerance leaves room for.
        rounding: "randomised" compresses sums and products in one pass. "svd" forms them first.
        order: The qubit at each site. By default it is chosen from the interaction graph.
        seed: The seed of the random sketches.
        max_memory: The working memory allowed, in bytes or as "4GB".
    """

    max_rank: int | None = 16
    rounding_tolerance: float | None = None
    rounding: str = "randomised"
    order: Sequence[int] | None = None
    seed: int = 0
    max_memory: float | str | None = None

    def __post_init__(self) -> None:
        check_cap("max_rank", self.max_rank)
        if self.rounding_tolerance is not None:
            check_positive("rounding_tolerance", self.rounding_tolerance)
        check_choice("rounding", self.rounding, ROUNDINGS)
        check_count("seed", self.seed, least=0)
        MEMORY.value(self.max_memory)

    def prepare(self, equation: Equation, tolerance: float) -> "TrainSpace":
        """Return the arithmetic for one solve."""
        return TrainSpace(self, equation, tolerance)


class TrainSpace:
    """The core's protocol on trains. `pauli_agp.core.protocol.Space` defines each operation."""

    @one_blas_thread()
    def __init__(self, options: TrainBackend, equation: Equation, tolerance: float) -> None:
        self.options, self.equation, self.tolerance = options, equation, tolerance
        given = options.order
        order = choose_order(equation.h, equation.dh) if given is None else given
        self.order = checked_order(order, equation.num_qubits)
        h = build_automaton(equation.h, self.order, options.max_memory)
        self.brackets = Brackets(h, min(options.max_rank or 4, _FIRST_RANK), options.max_memory)
        self.rng = np.random.default_rng(options.seed)
        self.effort = _QUICK
        self._terms: WeakKeyDictionary[PauliTrain, Term] = WeakKeyDictionary()

    @one_blas_thread()
    def embed(self, operator: Any) -> PauliTrain:
        """Build a Pauli sum as a train, or bring a train to this solve's order."""
        if isinstance(operator, PauliTrain):
            cores = operator.reorder(self.order, max_rank=self._widened(max(operator.ranks))).cores
            return self._store(right_orthogonal(cores))
        built = build_automaton(
            as_hermitian(operator, "The operator"), self.order, self.options.max_memory
        )
        cores = built.train_cores() if built.weight else [np.zeros((1, 4, 1))] * len(self.order)
        train = PauliTrain(cores, self.order)
        self._terms[train] = Term(1.0, 0, train.cores, built.weight, built.error)
        return train

    def combine(self, *terms: tuple[float, Operator]) -> TrainSum:
        """List the terms of the sum."""
        listed = [t._replace(scale=c * t.scale) for c, a in terms for t in self._lazy(a).terms]
        return TrainSum([term for term in listed if term.magnitude] or listed[:1])

    def bracket(self, a: Operator) -> TrainSum:
        """Note one more bracket on each term."""
        return TrainSum([term._replace(power=term.power + 1) for term in self._lazy(a).terms])

    @one_blas_thread()
    def inner(self, a: Operator, b: Operator) -> float:
        """Contract the two."""
        return self.brackets.inner(self._lazy(a), self._lazy(b))

    @one_blas_thread()
    def norm(self, a: Operator, *, rough: bool = False) -> Norm:
        """Take a rough norm from the sketch that enrichment will use as well."""
        a = self._lazy(a)
        return Norm(self._sketch(a).norm) if rough else self.brackets.norm(a)

    @one_blas_thread()
    def truncate(self, a: Operator) -> PauliTrain:
        """Round."""
        options, a = self.options, self._lazy(a)
        images, tolerance = self.brackets.images(a), options.rounding_tolerance or _CG_NOISE
        if options.max_rank is None:  # what is left of terms that cancel is noise of full rank
            noise = 8 * UNIT_ROUNDOFF * self.brackets.magnitude(a)
            tolerance = max(tolerance, noise / (self._sketch(a).norm or 1.0))
        budget = options.max_rank, tolerance
        if options.rounding == "svd":
            cores = form_and_round(images, *budget, options.max_memory)
        else:
            cores = sketch_and_round(images, *budget, self.rng, options.max_memory)
        self._check_memory(max(map(len, cores)))
        return self._store(cores)

    @one_blas_thread()
    def enrich(self, a: PauliTrain, residual: Operator) -> PauliTrain:
        """Widen the frames."""
        rank, residual = self._widened(max(a.ranks)), self._lazy(residual)
        self._check_memory(rank)
        sketch = self._sketch(residual)
        self.effort = _THOROUGH if sketch.norm < _NEARLY_EXACT * self._rhs_norm else _QUICK
        cores = enrich(right_orthogonal(a.cores), self.brackets.images(residual), sketch, rank)
        return self._store(cores, centre=-1)

    @one_blas_thread()
    def refit(self, a: PauliTrain) -> PauliTrain:
        """Sweep once, against the direction in which enrichment widened the frames."""
        cores, cap = a.cores, self.options.max_rank
        if cap is not None and max(a.ranks) > self._widened(cap):  # a warm start, far too large
            cores, _ = round_by_svd(cores, self._widened(cap), ROUNDOFF)
        self._check_memory(max(map(len, cores)))
        return self._store(self._sweeper().backward(left_orthogonal(cores)))

    @one_blas_thread()
    def prune(self, a: PauliTrain) -> PauliTrain:
        """Cut each bond during one sweep, and settle the frames in another."""
        # An error in A comes back in the residual up to ‖B‖ times as large.
        stiffness = self.brackets.bound**2 + self.equation.eta
        room = self.tolerance * self._rhs_norm / (4 * stiffness * self._terms[a].magnitude or 1.0)
        cut = Cut(self.options.max_rank, self.options.rounding_tolerance or max(room, ROUNDOFF))
        sweeper = self._sweeper()
        return self._store(sweeper.backward(sweeper.forward(a.cores, cut)))

    def _store(self, cores: Cores, centre: int = 0) -> PauliTrain:
        """Wrap cores that are orthogonal towards the core at `centre`, which holds the norm."""
        train = PauliTrain(cores, self.order)
        self._terms[train] = Term(1.0, 0, train.cores, frobenius(cores[centre]))
        return train

    def _lazy(self, a: Operator) -> TrainSum:
        return a if isinstance(a, TrainSum) else TrainSum([self._terms[a]])

    def _sketch(self, a: TrainSum) -> Sketch:
        if a.sketch is None:
            # The terms with one bracket are those of b, whose rank says nothing of the iterate's.
            rank = max((max(map(len, t.cores)) for t in a.terms if t.power != 1), default=1)
            size = max(12, self._widened(rank) - rank + 4)
            a.sketch = Sketch(
                self.brackets.images(a), random_probe(len(self.order), size, self.rng)
            )
        return a.sketch

    def _widened(self, rank: int) -> int:
        """The rank to enrich to: by half at a time, or sooner when the cap is near."""
        cap = self.options.max_rank
        if cap is not None and rank < cap <= max(_FIRST_RANK, 2 * rank):
            rank = cap
        return rank + max(4, rank // 2)

    def _check_memory(self, rank: int) -> None:
        """Refuse a rank at which the sweeps, or the certificate of their outcome, would not fit."""
        ranks = np.array(full_ranks(len(self.order), rank), dtype=float)
        environments = ranks**2 * self.brackets.powers[2].ranks
        held = 8 * (2 * environments.sum() + 12 * environments.max() + 32 * ranks @ ranks)
        kept = full_ranks(len(self.order), min(rank, self.options.max_rank or rank))
        residual = np.multiply(kept, np.add(self.brackets.powers[2].ranks, 1))
        self.brackets.check_memory(residual + self._rhs.ranks, held)

    @cached_property
    def _rhs(self) -> Image:
        return self.brackets.images(self.bracket(self.embed(self.equation.dh)))[0]

    @cached_property
    def _rhs_norm(self) -> float:
        return norm_by_orthogonalisation([self._rhs])

    def _sweeper(self) -> Sweeper:
        # Three matrices are held while one is assembled.
        direct = min(_LARGEST_DIRECT, int((MEMORY.value(self.options.max_memory) / 48) ** 0.5))
        enough = 1e-3 * self.tolerance * self._rhs_norm
        square = self.brackets.powers[2]
        return Sweeper(square, self._rhs, self.equation.eta, enough, self.effort, direct)
