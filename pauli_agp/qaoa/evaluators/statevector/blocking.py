"""Steps, gathered into blocks that work on data which stays in the cache.

Steps whose x span a small subspace over GF(2) form a **block**. It never mixes the cosets of that
subspace, so one thread copies a coset into the cache and takes it through all the steps. No member
of the subspace lies within a vector. So a vector holds one amplitude from each of several cosets,
and once the copy has put the lanes in order, a step needs no shuffles.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pauli_agp.qaoa.evaluators.statevector.layout import Layout
from pauli_agp.qaoa.evaluators.statevector.steps import PATTERN_BITS, PairStep

BLOCK_BYTES = 1 << 17  # of one state; a gradient takes twice as much
_PATIENCE = 64  # the most steps that a block passes over in search of others that fit


class CacheBlocks(NamedTuple):
    """Steps in blocks, as the kernels read them.

    An amplitude's *local* index holds its coordinates in the basis of its block's subspace.

    Attributes:
        ends: Where each block starts in the list of steps, and where the last one ends.
        bases: For each block, positions: a basis of its subspace, and then one of the cosets.
        starts: For each step, and for the end: its first row in `factors`, and its first pattern.
        factors: Those of each step in turn.
        z: For each step, its masks on positions, padded with zeros.
        walks: For each step, local indices: a basis in which to walk over one side of its pairs,
            and then its x. The last few of that basis alone change the pattern.
        runs: For each step, how many pairs in a row of that walk have the same pattern.
        axes: For each step, 0 if all its rotations are about σx, 1 if about σy, and else −1.
    """

    ends: np.ndarray
    bases: np.ndarray
    starts: np.ndarray
    factors: np.ndarray
    z: np.ndarray
    walks: np.ndarray
    runs: np.ndarray
    axes: np.ndarray


def arrange(steps: Sequence[PairStep], layout: Layout) -> CacheBlocks:
    """Plan the steps for this layout."""
    vector_bytes = 2 * layout.lanes * np.dtype(layout.dtype).itemsize
    dimension = min(layout.vectors, BLOCK_BYTES // vector_bytes).bit_length() - 1
    ends, bases, starts = [0], [], [(0, 0)]
    factors, z, walks, runs, axes = [], [], [], [], []
    for taken, spanning in _fill(steps, layout, dimension):
        ends.append(ends[-1] + len(taken))
        subspace = _Subspace(spanning, dimension, layout)
        bases.append(subspace.basis + subspace.cosets)
        for step in taken:
            factors += step.factors
            starts.append((len(factors), starts[-1][1] + (1 << len(step.z))))
            masks = [layout.dual(mask) for mask in step.z]
            z.append(masks + [0] * (PATTERN_BITS - len(masks)))
            x = subspace.local(layout.position(step.x))
            side = [1 << bit for bit in range(dimension) if bit != x.bit_length() - 1]
            keeping, changing = _split(side, [subspace.local_dual(mask) for mask in masks])
            walks.append([*keeping, *changing, x])
            runs.append(1 << len(keeping))
            own = {axis for _, axis, _, _ in step.factors}
            axes.append(min(own) if own in ({0}, {1}) else -1)
    columns = ends, bases, starts, factors, z, walks, runs, axes
    return CacheBlocks(*(np.array(column, dtype=np.int64) for column in columns))


def _fill(
    steps: Sequence[PairStep], layout: Layout, dimension: int
) -> Iterator[tuple[list[PairStep], list[int]]]:
    """Fill subspaces of this dimension in turn. Yield the steps of each, and what spans it.

    Each grows by the step that flips the fewest new qubits. That closes loops, whose last steps are
    then in the span already.
    """
    waiting = [(step, layout.position(step.x)) for step in steps]
    while waiting:
        basis: list[int] = []
        taken: list[PairStep] = []
        flipped = 0
        while True:
            left: list[tuple[PairStep, int]] = []
            ready, passed, seen = [], 0, 0
            while seen < len(waiting) and len(left) < _PATIENCE:
                step, x = entry = waiting[seen]
                seen += 1
                if not step.clashes & passed:
                    if not (fresh := _reduce(x, basis)):
                        taken.append(step)
                        continue
                    if fresh >= layout.lanes:
                        ready.append((step.x, fresh))
                left.append(entry)
                passed |= step.members
            waiting[:seen] = left
            if not ready or len(basis) == dimension:
                break
            novelty = [(flips & ~flipped).bit_count() for flips, _ in ready]
            flips, fresh = ready[novelty.index(min(novelty))]
            basis.append(fresh)
            flipped |= flips
        yield taken, basis


class _Subspace:
    """The span of some positions, filled up to a dimension, and coordinates in it."""

    def __init__(self, spanning: list[int], dimension: int, layout: Layout) -> None:
        leading = {vector.bit_length() - 1 for vector in spanning}
        free = [1 << bit for bit in range(len(layout.shear), layout.bits) if bit not in leading]
        # The lowest bits fill it up, since they make the copies most nearly contiguous.
        missing = dimension - len(spanning)
        self.cosets = free[missing:]
        # What changes lanes goes last, so that a copy shuffles long runs of vectors alike.
        lane_bits = [1 << bit for bit in range(len(layout.shear))]
        straight, shuffled = _split(sorted(spanning + free[:missing]), lane_bits)
        self.basis = straight + shuffled
        # An echelon form whose low bits tell which vectors of the basis each row is the sum of.
        self._echelon: list[int] = []
        for bit, vector in enumerate(self.basis):
            self._echelon.append(_reduce(vector << dimension | 1 << bit, self._echelon))

    def local(self, member: int) -> int:
        """Return the local index of a member."""
        return _reduce(member << len(self.basis), self._echelon)

    def local_dual(self, z: int) -> int:
        """Return the mask whose parity with a local index is that of z with the member."""
        return sum([((vector & z).bit_count() & 1) << bit for bit, vector in enumerate(self.basis)])


def _reduce(mask: int, basis: list[int]) -> int:
    """Clear from `mask` the leading bit of every basis vector. Zero is left if they span it."""
    for vector in basis:
        if mask ^ vector < mask:
            mask ^= vector
    return mask


def _split(basis: list[int], masks: list[int]) -> tuple[list[int], list[int]]:
    """Return a basis of the same span: vectors of even parity with every mask, and the others."""
    others = []
    for mask in masks:
        odd = [vector for vector in basis if (vector & mask).bit_count() & 1]
        if odd:
            others.append(pivot := odd[-1])
            basis = [v ^ pivot if v in odd else v for v in basis if v != pivot]
    return basis, others
