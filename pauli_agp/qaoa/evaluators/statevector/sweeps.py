"""The kernel that takes a state through blocks of steps, or a state and its adjoint back.

`blocking` explains the plan. Vectors 2j and 2j + 1 of a state are the real and imaginary parts of
its amplitudes in vector j.
"""

from functools import partial
from typing import Any

import numpy as np

from pauli_agp.compiled.bits import lowest_bit, parity
from pauli_agp.compiled.jit import uncounted
from pauli_agp.compiled.sharing import claim
from pauli_agp.compiled.vectors import load, splat, store, swap
from pauli_agp.qaoa.evaluators.statevector.blocking import CacheBlocks
from pauli_agp.qaoa.evaluators.statevector.steps import PATTERN_BITS

ENTRIES = 6  # the vectors that stand for a matrix

# Without reference counts, whose atomic updates would make the threads fight over the plan.
_subroutine = uncounted(cache=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_inner = partial(_subroutine, forceinline=True)


@_inner
def _pattern(z: np.ndarray, step: int, position: int) -> int:
    pattern = 0
    for bit in range(PATTERN_BITS):
        pattern |= parity(position & z[step, bit]) << bit
    return pattern


@_inner
def _turn(near: np.ndarray, i: int, j: int, matrix: Any) -> Any:
    """Multiply the amplitudes a and b at i and j by a matrix, and return them as they were.

    The matrix is [[α, β], [−β*, α*]], with α = p + iq and β = r + it. Gauss's way of multiplying
    complex numbers brings this down from 16 multiplications to 12.
    """
    p, r, q_plus_p, q_less_p, t_plus_r, t_less_r = matrix
    ar, ai, br, bi = load(near, i), load(near, i + 1), load(near, j), load(near, j + 1)
    a, b = ar + ai, br + bi
    first, second = p * a + r * b, p * b - r * a
    store(near, i, first - q_plus_p * ai - t_plus_r * bi)
    store(near, i + 1, first + q_less_p * ar + t_less_r * br)
    store(near, j, second - t_less_r * ai + q_less_p * bi)
    store(near, j + 1, second + t_plus_r * ar - q_plus_p * br)
    return ar, ai, br, bi


@_inner
def _about_any_axis(
    near: np.ndarray, walk: Any, matrices: np.ndarray, row: int, torques: np.ndarray
) -> int:
    """Turn the pairs of one pattern, and return where the walk has got to."""
    (basis, j, x, start, stop), at = walk, ENTRIES * row
    matrix = (
        load(matrices, at),
        load(matrices, at + 1),
        load(matrices, at + 2),
        load(matrices, at + 3),
        load(matrices, at + 4),
        load(matrices, at + 5),
    )
    if len(near) == 1:
        for k in range(start, stop):
            _turn(near, 2 * j, 2 * (j ^ x), matrix)
            j ^= basis[lowest_bit(np.uint64(k + 1))]
        return j
    along_x, along_y = load(torques, 3 * row), load(torques, 3 * row + 1)
    along_z = load(torques, 3 * row + 2)
    for k in range(start, stop):
        a, b = 4 * j, 4 * (j ^ x)
        ar, ai, br, bi = _turn(near, a, b, matrix)
        ur, ui, vr, vi = _turn(near, a + 2, b + 2, matrix)
        along_x = along_x + ur * bi - ui * br + vr * ai - vi * ar
        along_y = along_y - ur * br - ui * bi + vr * ar + vi * ai
        along_z = along_z + ur * ai - ui * ar - vr * bi + vi * br
        j ^= basis[lowest_bit(np.uint64(k + 1))]
    store(torques, 3 * row, along_x)
    store(torques, 3 * row + 1, along_y)
    store(torques, 3 * row + 2, along_z)
    return j


@_inner
def _turn_real(near: np.ndarray, i: int, j: int, cos: Any, sin: Any) -> Any:
    a, b = load(near, i), load(near, j)
    store(near, i, cos * a - sin * b)
    store(near, j, cos * b + sin * a)
    return a, b


@_inner
def _about_one_axis(
    near: np.ndarray, walk: Any, matrices: np.ndarray, row: int, torques: np.ndarray, axis: int
) -> int:
    """Do the same about σx or σy alone, which is two real rotations and half the work."""
    (basis, j, x, start, stop), count = walk, len(near)
    cos, r = load(matrices, ENTRIES * row), load(matrices, ENTRIES * row + 1)
    sin = splat(near, 0) - r if axis else r - load(matrices, ENTRIES * row + 4)
    torque = load(torques, 3 * row + axis)
    for k in range(start, stop):
        a, b = 2 * count * j, 2 * count * (j ^ x)
        i0, j0, i1, j1 = (a, b, a + 1, b + 1) if axis else (b + 1, a, a + 1, b)
        a0, b0 = _turn_real(near, i0, j0, cos, sin)
        a1, b1 = _turn_real(near, i1, j1, cos, sin)
        if count == 2:
            u0, v0 = _turn_real(near, i0 + 2, j0 + 2, cos, sin)
            u1, v1 = _turn_real(near, i1 + 2, j1 + 2, cos, sin)
            torque = torque + (v0 * a0 - u0 * b0 + v1 * a1 - u1 * b1)
        j ^= basis[lowest_bit(np.uint64(k + 1))]
    store(torques, 3 * row + axis, torque)
    return j


@_subroutine
def _run_step(
    near: np.ndarray,
    members: np.ndarray,
    blocks: CacheBlocks,
    step: int,
    coset: int,
    first_row: int,
    matrices: np.ndarray,
    torques: np.ndarray,
) -> None:
    """Walk over the pairs in a Gray code, a pattern at a time."""
    basis, run, axis = blocks.walks[step], blocks.runs[step], blocks.axes[step]
    j = 0
    for start in range(0, len(members) // 2, run):
        row = first_row + _pattern(blocks.z, step, coset ^ members[j])
        walk = basis, j, basis[-1], start, start + run
        if axis < 0:
            j = _about_any_axis(near, walk, matrices, row, torques)
        else:
            j = _about_one_axis(near, walk, matrices, row, torques, axis)


@_subroutine
def _copy(states: np.ndarray, near: np.ndarray, members: np.ndarray, coset: int, out: bool) -> None:
    """Copy a coset of each state into `near`, where the states alternate, or back out."""
    count, vectors, _, lanes = states.shape
    lane_bits = lowest_bit(lanes)
    for k in range(count):
        for j in range(len(members)):
            position = coset ^ members[j]
            far, here = 2 * (k * vectors + (position >> lane_bits)), 2 * (count * j + k)
            if out:
                store(states, far, swap(load(near, here), position))
                store(states, far + 1, swap(load(near, here + 1), position))
            else:
                store(near, here, swap(load(states, far), position))
                store(near, here + 1, swap(load(states, far + 1), position))


@_subroutine
def _spread(
    blocks: CacheBlocks, block: int, quaternions: np.ndarray, sign: int, matrices: np.ndarray
) -> None:
    """Write a block's matrices, or with a sign of −1 their inverses, with each lane's own."""
    origin = blocks.starts[blocks.ends[block], 1]
    for step in range(blocks.ends[block], blocks.ends[block + 1]):
        first = blocks.starts[step, 1]
        for lane in range(matrices.shape[2]):
            shift = _pattern(blocks.z, step, lane)
            for pattern in range(blocks.starts[step + 1, 1] - first):
                own, row = first + (pattern ^ shift), first + pattern - origin
                p, q = quaternions[own, 3], -sign * quaternions[own, 2]
                r, t = -sign * quaternions[own, 1], -sign * quaternions[own, 0]
                matrices[row, 0, lane], matrices[row, 1, lane] = p, r
                matrices[row, 2, lane], matrices[row, 3, lane] = q + p, q - p
                matrices[row, 4, lane], matrices[row, 5, lane] = t + r, t - r


@_subroutine
def _collect(blocks: CacheBlocks, block: int, by_lane: np.ndarray, torques: np.ndarray) -> None:
    """Move the torques of each lane to its pattern."""
    origin = blocks.starts[blocks.ends[block], 1]
    for step in range(blocks.ends[block], blocks.ends[block + 1]):
        first = blocks.starts[step, 1]
        for lane in range(by_lane.shape[2]):
            shift = _pattern(blocks.z, step, lane)
            for pattern in range(blocks.starts[step + 1, 1] - first):
                own, row = first + (pattern ^ shift), first + pattern - origin
                for axis in range(3):
                    torques[own, axis] += by_lane[row, axis, lane]
                    by_lane[row, axis, lane] = 0


@uncounted(nogil=True)
def run_blocks(
    states: np.ndarray,
    blocks: CacheBlocks,
    order: np.ndarray,
    quaternions: np.ndarray,
    claimed: np.ndarray,
    torques: np.ndarray,
    room: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Apply some blocks to one state, or undo them on two: a state and its adjoint.

    Args:
        states: They change in place.
        blocks: The plan.
        order: The blocks to run. If they are several, no other thread may take part.
        quaternions: The matrix of each pattern.
        claimed: For each block, how many of the equal shares of its cosets have a thread.
        torques: For each share, the torque of each pattern, to which undoing adds.
        room: For a coset, its members, a block's matrices, and its torques, which are zeros.
    """
    near, members, matrices, by_lane = room
    dimension, back = blocks.walks.shape[1], len(states) == 2
    count = states.shape[1] // len(members) // len(torques)
    for block in order:
        members[0] = 0
        for j in range(1, len(members)):
            members[j] = members[j & (j - 1)] ^ blocks.bases[block, lowest_bit(np.uint64(j))]
        _spread(blocks, block, quaternions, -1 if back else 1, matrices)
        first, last = blocks.ends[block], blocks.ends[block + 1] - 1
        while True:
            share = claim(claimed, block)
            if share >= len(torques):
                break
            for number in range(share * count, (share + 1) * count):
                coset = np.int64(0)
                for bit in range(blocks.bases.shape[1] - dimension):
                    coset ^= blocks.bases[block, dimension + bit] * (number >> bit & 1)
                _copy(states, near, members, coset, np.bool_(False))
                for k in range(last + 1 - first):
                    step = last - k if back else first + k
                    row = blocks.starts[step, 1] - blocks.starts[first, 1]
                    _run_step(near, members, blocks, step, coset, row, matrices, by_lane)
                _copy(states, near, members, coset, np.bool_(True))
            if back:
                _collect(blocks, block, by_lane, torques[share])
