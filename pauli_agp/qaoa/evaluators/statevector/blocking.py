"""A product of Pauli rotations, rearranged into few passes over data that stays in the cache.

Read a state as an array v of doubles, so that bit 0 of an index picks the real or imaginary part.
Then −iP is a signed permutation, (−iPv)[k] = ±(−1)^(k·z) v[k XOR x], and exp(−iθP) turns every pair
of entries (k, k XOR x) through ±θ. Only rotations that commute are ever exchanged, so the product
is the same. There are two rearrangements:

- Rotations with the same x form a **step**: one pass, whose angle at k is read from a table by the
  *pattern* of the parities k·z.
- Steps whose x span a small subspace over GF(2) form a **block**. It never mixes the cosets of that
  subspace, so each coset is copied into the cache and taken through all the steps by one thread.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pauli_agp.qaoa.evaluators.statevector.simd import LANE_BITS, LANES

BLOCK_BITS = 10  # a coset holds 2¹⁰ vectors, which is 64 kB
_STEP_SIZE = 4  # a step's table has 2⁴ rows at most
_PATIENCE = 48  # the most steps that a block passes over in search of others that fit


class Rotation(NamedTuple):
    """The signed permutation of rotation number `position` in the product."""

    position: int
    x: int
    z: int
    sign: int


Step = list[Rotation]


class Block(NamedTuple):
    """A block as the kernels read it. Indices and masks count whole vectors, not doubles.

    Attributes:
        members: The subspace. An entry's position in it is its *local* index.
        cosets: One index from each coset.
        steps: A row for each step: its local x, its x within a vector, and the first and the number
            of its rows in the table.
        z: A row for each step: the z of each of its rotations, padded with zeros.
        pairs: A row for each step: a local index from each pair, sorted by its pattern.
        ends: A row for each step: where each pattern starts in `pairs`, and where the last ends.
    """

    members: np.ndarray
    cosets: np.ndarray
    steps: np.ndarray
    z: np.ndarray
    pairs: np.ndarray
    ends: np.ndarray


def signed_permutation(position: int, x: int, z: int, num_y: int) -> Rotation:
    """Describe −iP, where (Pψ)[k] = (−i)^num_y (−1)^(k·z) ψ[k XOR x]."""
    negative, imaginary = divmod((num_y + 1) % 4, 2)
    return Rotation(position, x << 1 | imaginary, z << 1 | imaginary, -1 if negative else 1)


def arrange(rotations: Sequence[Rotation], bits: int) -> tuple[list[Block], sparse.csr_array]:
    """Plan a product on 2^bits vectors.

    Returns:
        The blocks in order, and the matrix that takes the rotations' angles to the table's.
    """
    blocks: list[Block] = []
    ordered: list[Step] = []
    rows = 0
    for steps, basis in _blocks(_steps(rotations), min(bits, BLOCK_BITS)):
        blocks.append(_lay_out(steps, basis, bits, rows))
        ordered += steps
        rows += sum(1 << len(step) for step in steps)
    return blocks, _angle_map(ordered, len(rotations))


def _commute(first: Step, second: Step) -> bool:
    return not any(((a.x & b.z) ^ (a.z & b.x)).bit_count() & 1 for a in first for b in second)


def _steps(rotations: Sequence[Rotation]) -> list[Step]:
    """Move each rotation back to the last step with its x, if it commutes with all in between."""
    steps: list[Step] = []
    for rotation in rotations:
        own = [rotation]
        stops = (s for s in reversed(steps) if s[0].x == rotation.x or not _commute(s, own))
        stop = next(stops, None)
        if stop and stop[0].x == rotation.x and len(stop) < _STEP_SIZE:
            stop.append(rotation)
        else:
            steps.append(own)
    return steps


def _blocks(steps: list[Step], dimension: int) -> Iterator[tuple[list[Step], list[int]]]:
    """Greedily fill subspaces of this dimension, and yield the steps and a basis of each."""
    while steps:
        basis: list[int] = []
        taken: list[Step] = []
        left: list[Step] = []
        for step in steps:
            fresh = _reduce(step[0].x >> LANE_BITS, basis)
            fits = not fresh or len(basis) < dimension
            if fits and len(left) < _PATIENCE and all(_commute(step, other) for other in left):
                taken.append(step)
                basis += [fresh] if fresh else []
            else:
                left.append(step)
        # The lowest bits fill up the basis, since they make the copies most nearly contiguous.
        basis += [1 << bit for bit in _free_bits(basis, 63)[: dimension - len(basis)]]
        yield taken, sorted(basis)
        steps = left


def _reduce(mask: int, basis: list[int]) -> int:
    """Clear from `mask` the leading bit of every basis vector. Zero is left if they span it."""
    for vector in basis:
        mask = min(mask, mask ^ vector)
    return mask


def _free_bits(basis: list[int], bits: int) -> list[int]:
    return sorted(set(range(bits)) - {vector.bit_length() - 1 for vector in basis})


def _span(basis: list[int]) -> np.ndarray:
    members = np.zeros(1, dtype=np.int64)
    for vector in basis:
        members = np.concatenate([members, members ^ vector])
    return members


def _lay_out(steps: list[Step], basis: list[int], bits: int, row: int) -> Block:
    members = _span(basis)
    block = Block(
        members=members,
        cosets=_span([1 << bit for bit in _free_bits(basis, bits)]),
        steps=np.zeros((len(steps), 4), dtype=np.int64),
        z=np.zeros((len(steps), _STEP_SIZE), dtype=np.int64),
        pairs=np.zeros((len(steps), len(members)), dtype=np.uint16),
        ends=np.zeros((len(steps), 2**_STEP_SIZE + 1), dtype=np.int64),
    )
    local = np.arange(len(members))
    for index, step in enumerate(steps):
        x, lanes = divmod(step[0].x, LANES)
        local_x = (members == x).argmax()
        block.steps[index] = local_x, lanes, row, 1 << len(step)
        row += 1 << len(step)
        pairs = local[local <= local ^ local_x]
        patterns = np.zeros(len(pairs), dtype=np.uint8)
        for bit, rotation in enumerate(step):
            block.z[index, bit] = rotation.z >> LANE_BITS
            patterns |= (np.bitwise_count(members[pairs] & rotation.z >> LANE_BITS) & 1) << bit
        block.pairs[index, : len(pairs)] = pairs[np.argsort(patterns, kind="stable")]
        block.ends[index, 1:] = np.bincount(patterns, minlength=2**_STEP_SIZE).cumsum()
    return block


def _angle_map(steps: list[Step], count: int) -> sparse.csr_array:
    rows, columns, signs = [], [], []
    start = 0
    for step in steps:
        entries = np.arange(LANES << len(step))  # the pattern, followed by the lane
        for bit, rotation in enumerate(step):
            odd = np.bitwise_count(entries & (LANES << bit | rotation.z % LANES)) & 1
            rows.append(start + entries)
            columns.append(np.full(len(entries), rotation.position))
            signs.append(np.where(odd, -1.0, 1.0) * rotation.sign)
        start += len(entries)
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(signs), places), shape=(start, count))
