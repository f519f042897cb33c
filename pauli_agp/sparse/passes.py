"""Sums that are added up only when needed, and a shard at a time if they are long.

A residual can have a thousand times the terms of its iterate, and a solve wants only its norm and
its largest terms. Give each string a class: a few parities of its bits. A product of strings is an
exclusive or, and so is its class. So the shard of class s takes the strings of class c through just
the terms of h of class c ⊕ s, and each product is still made only once.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

from pauli_agp.core.galerkin import dot
from pauli_agp.sparse import selection
from pauli_agp.sparse.summation import Summand
from pauli_agp.sparse.team import Team
from pauli_agp.sparse.terms import MOST_CLASS_BITS, Terms
from pauli_agp.threads import map_threads

_LONG, _SHARD = 1 << 18, 1 << 21  # the products of a sum that is taken whole, and of a shard
_FEW_SHARDS = 8  # up to which they stay as small as a whole sum, so that the peak never falls back
_LEAST_PRODUCTS = 3  # of a string in a pass, which pay for visiting it again


class Digest(NamedTuple):
    """What is kept of a sum: its norm, its length, and this member's share of its largest terms."""

    norm: float
    length: int
    largest: Terms


class LazySum:
    """A sum that waits, so that My − ηA is added up in one go.

    Attributes:
        summands: What is to be added.
        nested: Whether it holds a bracket of a sum. Only then may it be taken in shards, since the
            core brackets the others, which needs them whole.
    """

    def __init__(
        self, summands: list[Summand], team: Team, max_weight: int | None, nested: bool
    ) -> None:
        self.summands, self.nested = summands, nested
        self._team, self._max_weight = team, max_weight
        self._digest: Digest | None = None
        self._digested = 0

    @property
    def terms(self) -> Terms:
        """The whole sum."""
        first = self.summands[0]
        if len(self.summands) > 1 or first.bracket or first.scale != 1:
            self.summands = [Summand(1.0, self._team.add_up(self.summands))]
            self.class_bits = 0
        return self.summands[0].terms

    @cached_property
    def class_bits(self) -> int:
        """The logarithm of the number of shards. It is 0 for a sum that is taken whole."""
        if not self.nested:
            return 0
        brackets = [(s.bracket, s.terms) for s in self.summands if s.bracket]
        products = self._team.total(sum(int(b.counts(terms).sum()) for b, terms in brackets))
        if products <= _LONG:
            return 0
        strings = self._team.total(sum(len(terms) for _, terms in brackets))
        wanted = math.ceil(math.log2(max(products / _SHARD, min(products / _LONG, _FEW_SHARDS))))
        affordable = math.floor(math.log2(products / (_LEAST_PRODUCTS * strings)))
        return max(min(wanted, affordable, MOST_CLASS_BITS), 0)

    def shards(self) -> Iterator[Terms]:
        """Yield parts of the sum that have no string in common."""
        bits = self.class_bits
        plans: list[list[Summand]] = [[] for _ in range(1 << bits)]
        for scale, whole, bracket, _ in self.summands:
            classes = whole.by_class(bits)
            if bracket is None:
                for plan, terms in zip(plans, classes, strict=True):
                    plan.append(Summand(scale, terms))
                continue
            counts = map_threads(partial(bracket.counts_by_class, bits=bits), classes)
            for (c, terms), (d, part) in product(
                enumerate(classes), bracket.by_class(bits).items()
            ):
                plans[c ^ d].append(Summand(scale, terms, part, counts[c][d]))
        return map(self._team.add_up, plans)

    def digest(self, count: int = 0) -> Digest:
        """Go through the shards, unless that is done, and keep at least `count` largest terms."""
        if self._digest is None or count > self._digested:
            # Enough to enrich the iterate, which is the summand without a bracket.
            plain = self._team.total(sum(len(s.terms) for s in self.summands if not s.bracket))
            count = max(count, 5 * plain + 1024)
            squares, length, largest = 0.0, 0, Terms.empty()
            for shard in self.shards():
                squares, length = squares + dot(shard.values, shard.values), length + len(shard)
                shard = self._team.top(selection.within_weight(shard, self._max_weight), count)
                largest = self._team.top(Terms.join([largest, shard]), count)
            norm = math.sqrt(self._team.total(squares))
            self._digest, self._digested = Digest(norm, self._team.total(length), largest), count
        return self._digest
