"""Enriching, refitting and pruning a train: how wide, how hard, and how much to cut.

A* lies in the range of M. Whatever else gets into an iterate and nearly commutes with h costs only
η in action, so sweeps hardly remove it, and the ranks swell to hold it. It starts as roundoff, and
grows through frames that noise has chosen. So no direction enters a frame unless the residual has
weight in it, and below the rank cap each sweep cuts what the residual would hardly show.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pauli_agp.core.equation import Equation
from pauli_agp.limits import MEMORY
from tt_agp.train.linalg import chain
from tt_agp.train.linalg.chain import Chain
from tt_agp.train.linalg.orthogonal import (
    NO_CUT,
    ROUNDOFF,
    Cut,
    core_norm,
    cut_back,
    left_orthogonal,
    right_orthogonal,
    round_by_svd,
)
from tt_agp.train.operators.lazy import Brackets, Stored, Term, TrainSum
from tt_agp.train.options import TrainOptions
from tt_agp.train.refit.direct import solve_directly
from tt_agp.train.refit.local import Effort
from tt_agp.train.refit.sweeps import Sweeper, Swept
from tt_agp.train.refit.tangent import TangentSpace
from tt_agp.train.rounding.sketch import Sketch

# While the ranks limit the accuracy, the next core undoes much of a careful local solve.
_QUICK, _THOROUGH = (60, 0.3), (400, 1e-6)  # the steps and the gain of an `Effort`
_NEARLY_EXACT = 1e-5  # the relative residual below which the local solves are the limit instead
_FIRST_RANK = 16  # a cap up to this is taken up in the first round
_COARSE_RANK, _COARSE_ROUNDS = 4, 3
_LEAST_SKETCH = 12, 8, 6  # states a sector, with no parity, one and both
_LEAST_WEIGHT = 0.03  # of a new direction, beside an even share of the residual
_LOOSE, _LOOSEST = 30, 1e-6  # a cut's worst effect over the residual, and its most relative size
_FUTILE_GROWTH, _SETTLED = 3, 1e-3  # see `_watch`
_DIRECT_BYTES = 200  # for each string
_ALWAYS_DIRECT, _LARGEST_DIRECT = 4, 10  # qubits


class Amen:
    """The rounds of one solve: the alternating minimal energy method of Dolgov and Savostyanov.

    Attributes:
        rhs: b.
        cap: The highest rank that `prune` leaves.
    """

    def __init__(
        self,
        options: TrainOptions,
        equation: Equation,
        tolerance: float,
        order: tuple[int, ...],
        brackets: Brackets,
        rhs: Term,
    ) -> None:
        self.options, self.equation, self.tolerance = options, equation, tolerance
        self.order, self.brackets, self.rhs = order, brackets, rhs
        self.cap, self.rng = options.max_rank, np.random.default_rng(options.seed)
        self._sweepers: dict[int, Sweeper] = {}
        self._refitted: dict[Stored, Swept] = {}  # the last, for `prune` to go on from
        self._rank, self._residual_norm = 0, 0.0  # at the start of this round, if one is under way
        self._fitting: dict[int, int] = {}  # the highest rank known to fit, by the parities
        self._last_halved = 0, np.inf
        self._exact: Stored | None = None

    @cached_property
    def rhs_norm(self) -> float:
        """‖b‖."""
        return self.brackets.norm(TrainSum([self.rhs])).value

    def residual(self, a: Stored) -> TrainSum:
        """Return b − BA."""
        return TrainSum([self.rhs, Term(1.0, 2, a), Term(-self.equation.eta, 0, a)])

    def widened(self, rank: int) -> int:
        """Return the rank to enrich to: by half at a time, or sooner when the cap is near."""
        if self.cap is not None and rank < self.cap <= max(_FIRST_RANK, 2 * rank):
            rank = self.cap
        return rank + max(4, rank // 2)

    def sketch(self, a: TrainSum) -> Sketch:
        """Return a sketch of a sum that is wide enough to enrich with."""
        if a.sketch is None:
            # The rank of b says nothing of the iterate's.
            rank = max((t.of.rank for t in a.terms if t.of is not self.rhs.of), default=1)
            images, extra = self.brackets.images(a.terms), self.widened(rank) - rank
            count = images.trains.parities.bit_count()
            a.sketch = Sketch(images, max(_LEAST_SKETCH[count], (extra >> count) + 4), self.rng)
        return a.sketch

    def enrich(self, a: Stored, residual: TrainSum) -> Stored:
        """Widen the frames with the residual's leading directions."""
        if not self._sweepers and _COARSE_RANK < (self.cap or 0) < _FIRST_RANK:
            residual = self.residual(a := self._start_coarsely(a, residual))
        train, sketch = self._centred(a, 0), self.sketch(residual)
        self._rank, self._residual_norm = a.rank, sketch.norm
        self._watch()
        self.check_memory(rank := self.widened(a.rank), train.parities)
        if sketch.images.trains.parities != train.parities:
            train = chain.relaxed(train, train.parities & sketch.images.trains.parities)
            images = self.brackets.images(residual.terms, train.parities)
            sketch = Sketch(images, sketch.size, self.rng)
        floor = _LEAST_WEIGHT * sketch.norm / len(self.order) ** 0.5
        return Stored.centred(sketch.enrich(train, rank, floor), -1)

    def refit(self, a: Stored) -> Stored:
        """Sweep once, against the direction in which enrichment widened the frames."""
        train, self._refitted = self._centred(a, -1), {}
        if self.cap is not None and a.rank > self.widened(self.cap):  # a warm start, far too large
            train = left_orthogonal(round_by_svd(train, self.widened(self.cap), ROUNDOFF)[0])
        self.check_memory(int(train.ranks.max()), train.parities)
        if self._is_small(train):
            self._rank, self._residual_norm = 0, 0.0
            solved = solve_directly(self.equation, self.order, train.parities, train.sector)
            self._exact = Stored.centred(left_orthogonal(solved), -1)
            return self._exact
        cut = self._cut(None, a.magnitude) if self._below_cap(self._rank) else NO_CUT
        sweeper = self._sweeper(train.parities)
        swept = sweeper.sweep(sweeper.prepare(train, False), False, self._effort(), cut)
        self._refitted[refitted := self._stored(swept)] = swept
        return refitted

    def prune(self, a: Stored) -> Stored:
        """Cut to the cap, and drop what the residual would hardly show."""
        if a is self._exact and (self.cap is None or a.rank <= self.cap):  # it needs no sweeps
            a = Stored.centred(cut_back(a.train, None, self._room(a.magnitude))[0], 0)
        else:
            a = self._cut_and_settle(a)
        self._rank, self._residual_norm = 0, 0.0
        return a

    def tangent(self, a: Stored, store: Callable[[Chain], Any]) -> TangentSpace:
        """Return the tangent space at a train, whose vectors have up to twice its rank."""
        train = self._centred(a, 0)
        self.check_memory(2 * a.rank, train.parities)
        return TangentSpace(train, self._sweeper(train.parities).rhs, self.equation.eta, store)

    def check_memory(self, rank: int, parities: int) -> None:
        """Refuse a rank at which the sweeps would not fit."""
        if rank <= self._fitting.get(parities, 0):
            return
        MEMORY.check(
            self.sweep_bytes(rank, parities),
            f"Sweeping a train of rank {rank:,}",
            "Set a lower max_rank or, if no rank fits, use the pauli backend with few terms",
            self.options.max_memory,
        )
        self._fitting[parities] = rank

    def sweep_bytes(self, rank: int, parities: int) -> float:
        """Estimate the memory of a sweep at this rank."""
        ranks = np.minimum(chain.capacity(len(self.order), 0, 0)[:, 0], rank).astype(float)
        maps = self.brackets.maps
        environments = ranks**2 * maps.channels[2].sum(axis=1)
        entries = 3 * environments.sum() + 12 * environments.max() + 32 * ranks @ ranks
        # Sectors are seldom equal in size, so they save less than their number.
        return 8 * entries / 1.7 ** parities.bit_count() + maps.entries.nbytes + maps.values.nbytes

    def _start_coarsely(self, a: Stored, residual: TrainSum) -> Stored:
        """Begin a cold solve under a tight cap with some rounds at a lower rank.

        They cost less, and let long strings claim their states. Short ones would otherwise take
        them all, and a sweep cannot trade a state that every bond along a string must share.
        """
        cap, self.cap = self.cap, _COARSE_RANK
        for _ in range(_COARSE_ROUNDS):
            a = self._cut_and_settle(self.refit(self.enrich(a, residual)))
            residual = self.residual(a)
        self.cap = cap
        return a

    def _cut_and_settle(self, a: Stored) -> Stored:
        """Cut each bond during one sweep, and settle the frames in another."""
        train = self._centred(a, 0)
        sweeper, effort = self._sweeper(train.parities), self._effort()
        swept = self._refitted.pop(a, None) or sweeper.prepare(chain.mirror(train), True)
        swept = sweeper.sweep(swept, True, effort, self._cut(self.cap, core_norm(train, 0)))
        return self._stored(sweeper.sweep(swept, False, effort))

    def _watch(self) -> None:
        """Cap a nearly exact train whose rank has tripled while its residual has not halved."""
        rank, residual_norm = self._last_halved
        if self._residual_norm < residual_norm / 2:
            self._last_halved = self._rank, self._residual_norm
        elif self._rank >= _FUTILE_GROWTH * rank and residual_norm < _SETTLED * self.rhs_norm:
            self.cap = min(self.cap or self._rank, self._rank)

    def _below_cap(self, rank: int) -> bool:
        return rank > 0 and (self.cap is None or rank < self.cap)

    def _is_small(self, train: Chain) -> bool:
        """Whether to solve among all strings at once: the frames are on their way to span them."""
        size, limit = len(self.order), MEMORY.value(self.options.max_memory)
        if size > _LARGEST_DIRECT or _DIRECT_BYTES * 4**size > limit:
            return False
        full = 4 ** (size // 2)
        if self.cap is None or self.cap >= full:
            return size <= _ALWAYS_DIRECT or train.ranks.max() >= full // 8
        return np.diff(train.table["stop"]).max() >= 4**size >> train.parities.bit_count()

    def _cut(self, max_rank: int | None, norm: float) -> Cut:
        return Cut.of(max_rank, self._room(norm), len(self.order))

    def _room(self, norm: float) -> float:
        """Return the relative error that a rounding may make."""
        # An error in A comes back in the residual up to ‖B‖ times as large.
        effect = (self.brackets.bound**2 + self.equation.eta) * norm or 1.0
        loose = min(_LOOSE * self._residual_norm / effect, _LOOSEST)
        room = max(self.tolerance * self.rhs_norm / (4 * effect), loose, ROUNDOFF)
        return self.options.rounding_tolerance or room

    def _effort(self) -> Effort:
        nearly_exact = 0 < self._residual_norm < _NEARLY_EXACT * self.rhs_norm
        return Effort(*_THOROUGH if nearly_exact else _QUICK, 1e-3 * self.tolerance * self.rhs_norm)

    def _centred(self, a: Stored, centre: int) -> Chain:
        """Return a train with its norm at one end, under the parities that it shares with b."""
        train = chain.relaxed(a.train, self.brackets.shared_parities([self.rhs, Term(1.0, 0, a)]))
        if a.centre == centre and a.magnitude:
            return train
        return left_orthogonal(train) if centre else right_orthogonal(train)

    def _stored(self, swept: Swept) -> Stored:
        """Store the outcome of a backward sweep, whose last environments give its action."""
        stored = Stored.centred(chain.mirror(swept.train), 0)
        square, rhs = (float(side.entries(-1).sum()) for side in swept[1:3])
        stored.note(stored, 2, square)
        self.rhs.of.note(stored, self.rhs.power, rhs)
        return stored

    def _sweeper(self, parities: int) -> Sweeper:
        if parities not in self._sweepers:
            rhs = self.brackets.images([self.rhs], parities)
            self._sweepers[parities] = Sweeper((rhs, rhs.mirrored()), self.equation.eta)
        return self._sweepers[parities]
