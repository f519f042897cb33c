"""The statevector kernels. `blocking` explains their layout.

Work is cut into a number of shares that depends on the state's size alone, and each share keeps its
own sums, so no result depends on the number of threads.
"""

import math

import numpy as np
from numba import njit, prange

from pauli_agp.qaoa.blocking import Block
from pauli_agp.qaoa.simd import LANES, load, store, swap

# Taylor coefficients of cos t and (sin t)/t in t², highest first: exact to roundoff for |t| ≤ π/4.
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))


@njit(cache=True)
def _parity(mask: int) -> int:
    for shift in (32, 16, 8, 4, 2, 1):
        mask ^= mask >> shift
    return mask & 1


@njit(cache=True)
def _pairing(block: Block, step: int, coset: int) -> tuple[int, int, int]:
    """Return a step's number of pairs, the bits below its leading x, and its coset's pattern."""
    x, size = block.steps[step, 0], len(block.members)
    pattern = 0
    for bit in range(block.z.shape[1]):
        pattern |= _parity(coset & block.z[step, bit]) << bit
    if x == 0:  # the pairs lie within vectors, so each vector is its own partner
        return size, size - 1, pattern
    below = 0
    while x > 2 * below + 1:
        below = 2 * below + 1
    return size // 2, below, pattern


@njit(cache=True)
def _turn(near: np.ndarray, block: Block, coset: int, cos: np.ndarray, sin: np.ndarray) -> None:
    """Take one coset through the steps of a block."""
    for step in range(len(block.steps)):
        x, lanes, first = block.steps[step, 0], block.steps[step, 1], block.steps[step, 2]
        count, below, pattern = _pairing(block, step, coset)
        for pair in range(count):
            j = pair + (pair & ~below)
            row = first + (block.patterns[step, np.uint64(j)] ^ pattern)
            c, s = load(cos, row), load(sin, row)
            a, b = load(near, j), swap(load(near, j ^ x), lanes)
            store(near, j ^ x, swap(c * b - s * a, lanes))
            store(near, j, c * a + s * b)


@njit(cache=True)
def _turn_back(
    near: np.ndarray, block: Block, coset: int, cos: np.ndarray, sin: np.ndarray, slopes: np.ndarray
) -> None:
    """Undo `_turn` on a coset of the state, and on that of the adjoint, which follows it."""
    far = len(block.members) + 1
    for step in range(len(block.steps) - 1, -1, -1):
        x, lanes, first = block.steps[step, 0], block.steps[step, 1], block.steps[step, 2]
        count, below, pattern = _pairing(block, step, coset)
        for pair in range(count):
            j = pair + (pair & ~below)
            row = first + (block.patterns[step, np.uint64(j)] ^ pattern)
            c, s = load(cos, row), load(sin, row)
            a, b = load(near, j), swap(load(near, j ^ x), lanes)
            u, v = load(near, far + j), swap(load(near, far + (j ^ x)), lanes)
            slope = load(slopes, row) + u * b
            store(slopes, row, slope - v * a if x else slope)
            store(near, j ^ x, swap(c * b + s * a, lanes))
            store(near, j, c * a - s * b)
            store(near, far + (j ^ x), swap(c * v + s * u, lanes))
            store(near, far + j, c * u - s * v)


@njit(cache=True)
def _run_share(
    states: np.ndarray,
    block: Block,
    cosets: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    slopes: np.ndarray,
) -> None:
    size, length = len(block.members), states.shape[1] // LANES
    spare = np.empty((len(states) * (size + 1) + 1) * LANES)
    near = spare[-np.int64(spare.ctypes.data // 8) % LANES :]
    for coset in cosets:
        for k in range(len(states)):
            for j in range(size):
                far = k * length + (coset ^ block.members[j])
                store(near, k * (size + 1) + j, load(states, far))
        if len(states) == 1:
            _turn(near, block, coset, cos, sin)
        else:
            _turn_back(near, block, coset, cos, sin, slopes)
        for k in range(len(states)):
            for j in range(size):
                far = k * length + (coset ^ block.members[j])
                store(states, far, load(near, k * (size + 1) + j))


@njit(cache=True, parallel=True)
def run_block(
    states: np.ndarray, block: Block, cos: np.ndarray, sin: np.ndarray, slopes: np.ndarray
) -> None:
    """Apply a block to one row of `states`, or undo it on two: a state and its adjoint.

    `slopes` has a row for each share. Undoing adds ⟨adjoint, ∂state/∂angle⟩ to it, for each angle
    of the table.
    """
    members, cosets, steps, z, patterns = block  # a parallel loop cannot capture a named tuple
    count = len(cosets) // len(slopes)
    for share in prange(len(slopes)):
        own = cosets[share * count : (share + 1) * count]
        _run_share(states, Block(members, cosets, steps, z, patterns), own, cos, sin, slopes[share])


@njit(cache=True, fastmath={"contract"})
def _shift_share(state: np.ndarray, diagonal: np.ndarray, angle: float) -> None:
    """Multiply by exp(−i·angle·diagonal). Unlike libm's sine and cosine, this vectorises."""
    rate = -angle / (2 * math.pi)
    for k in range(len(diagonal)):
        turns = rate * diagonal[k]
        t = (turns - np.rint(turns)) * (math.pi / 2)  # a quarter of the phase
        c = s = 0.0
        for power in range(len(_COSINE)):
            c, s = c * (t * t) + _COSINE[power], s * (t * t) + _SINE[power]
        s *= t
        c, s = c * c - s * s, 2 * c * s
        c, s = c * c - s * s, 2 * c * s
        real, imaginary = state[2 * k], state[2 * k + 1]
        state[2 * k], state[2 * k + 1] = c * real - s * imaginary, c * imaginary + s * real


@njit(cache=True, fastmath={"contract", "reassoc"})
def _slope_share(state: np.ndarray, adjoint: np.ndarray, diagonal: np.ndarray) -> float:
    total = 0.0
    for k in range(len(diagonal)):
        total += diagonal[k] * (
            adjoint[2 * k] * state[2 * k + 1] - adjoint[2 * k + 1] * state[2 * k]
        )
    return total


@njit(cache=True, parallel=True)
def shift_phases(
    states: np.ndarray, diagonal: np.ndarray, angle: float, slopes: np.ndarray
) -> None:
    """Multiply each row of `states` by exp(−i·angle·diagonal).

    Given a state and its adjoint, also write each share of ⟨adjoint, ∂state/∂angle⟩ to `slopes`.
    """
    count = len(diagonal) // len(slopes)
    for share in prange(len(slopes)):
        start, stop = share * count, (share + 1) * count
        part = diagonal[start:stop]
        for k in range(len(states)):
            _shift_share(states[k, 2 * start : 2 * stop], part, angle)
        if len(states) == 2:
            state, adjoint = states[0, 2 * start : 2 * stop], states[1, 2 * start : 2 * stop]
            slopes[share] = _slope_share(state, adjoint, part)


@njit(cache=True)
def hadamard_transform(values: np.ndarray) -> None:
    """Replace entry k by the sum over z of (−1)^(k·z) values[z]."""
    half = 1
    while half < len(values):
        for start in range(0, len(values), 2 * half):
            for k in range(start, start + half):
                a, b = values[k], values[k + half]
                values[k], values[k + half] = a + b, a - b
        half *= 2


@njit(cache=True)
def add_pauli(target: np.ndarray, state: np.ndarray, x: int, z: int, factor: complex) -> None:
    """Add factor · (−1)^(k·z) state[k XOR x] to each entry k of `target`."""
    for k in range(len(state)):
        target[k] += factor * (1 - 2 * _parity(k & z)) * state[k ^ x]
