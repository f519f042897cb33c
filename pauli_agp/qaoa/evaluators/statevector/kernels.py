"""The statevector kernels. `blocking` explains their layout.

Work is cut into a number of shares that depends on the state's size alone, and each share keeps its
own sums, so no result depends on the number of threads.
"""

import math
from typing import Any

import numpy as np
from numba import njit, prange

from pauli_agp.qaoa.evaluators.statevector.blocking import Block
from pauli_agp.qaoa.evaluators.statevector.simd import LANES, load, store, swap, zero

# Taylor coefficients of cos t and (sin t)/t in t², highest first: exact to roundoff for |t| ≤ π/4.
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))


# Without reference counts, whose atomic updates would make the threads fight over the block.
_UNCOUNTED: dict[str, Any] = {"cache": True, "_nrt": False, "no_cpython_wrapper": True}
_inner = njit(forceinline=True, **_UNCOUNTED)


@_inner
def _parity(mask: int) -> int:
    for shift in (32, 16, 8, 4, 2, 1):
        mask ^= mask >> shift
    return mask & 1


@_inner
def _turn(near: np.ndarray, pairs: np.ndarray, x: int, lanes: int, c: Any, s: Any) -> None:
    """Turn each vector j of `pairs` and its partner j XOR x, which may be itself."""
    for k in range(len(pairs)):
        j = pairs[k]
        a, b = load(near, j), swap(load(near, j ^ x), lanes)
        store(near, j, c * a + s * b)
        if x:
            store(near, j ^ x, swap(c * b - s * a, lanes))


@_inner
def _turn_back(near: np.ndarray, pairs: np.ndarray, x: int, lanes: int, c: Any, s: Any) -> Any:
    """Undo `_turn` on the state and the adjoint, whose vectors alternate. Return the slope."""
    gain = loss = zero()
    for k in range(len(pairs)):
        j, partner = 2 * pairs[k], 2 * (pairs[k] ^ x)
        a, b = load(near, j), swap(load(near, partner), lanes)
        u, v = load(near, j + 1), swap(load(near, partner + 1), lanes)
        gain = gain + u * b
        store(near, j, c * a - s * b)
        store(near, j + 1, c * u - s * v)
        if x:
            loss = loss + v * a
            store(near, partner, swap(c * b + s * a, lanes))
            store(near, partner + 1, swap(c * v + s * u, lanes))
    return gain - loss


@_inner
def _sweep(
    near: np.ndarray, pairs: np.ndarray, x: int, lanes: int, c: Any, s: Any, back: bool
) -> Any:
    if back:
        return _turn_back(near, pairs, x, lanes, c, s)
    _turn(near, pairs, x, lanes, c, s)
    return zero()


@njit(**_UNCOUNTED)
def _run_coset(
    states: np.ndarray,
    near: np.ndarray,
    block: Block,
    coset: int,
    tables: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Copy a coset to `near`, take it through the block, and copy it back."""
    count, last = len(states), len(block.steps) - 1
    back = count == 2
    for k in range(count):
        for j in range(len(block.members)):
            store(near, count * j + k, load(states[k], coset ^ block.members[j]))
    for turn in range(last + 1):
        step = last - turn if back else turn
        x, lanes, first_row, rows = block.steps[step]
        shift = 0
        for bit in range(block.z.shape[1]):
            shift |= _parity(coset & block.z[step, bit]) << bit
        for pattern in range(rows):
            pairs = block.pairs[step, block.ends[step, pattern] : block.ends[step, pattern + 1]]
            row = first_row + (pattern ^ shift)
            c, s = load(tables[0], row), load(tables[1], row)
            # Constants compile the two commonest kinds of step into loops of their own.
            if lanes == 0:
                slope = _sweep(near, pairs, x, np.int64(0), c, s, back)
            elif x == 0 and lanes == 1:  # a Z string, which swaps real and imaginary parts
                slope = _sweep(near, pairs, np.int64(0), np.int64(1), c, s, back)
            else:
                slope = _sweep(near, pairs, x, lanes, c, s, back)
            if back:
                store(slopes, row, load(slopes, row) + slope)
    for k in range(count):
        for j in range(len(block.members)):
            store(states[k], coset ^ block.members[j], load(near, count * j + k))


@njit(cache=True)
def _run_share(
    states: np.ndarray, block: Block, cosets: np.ndarray, tables: np.ndarray, slopes: np.ndarray
) -> None:
    spare = np.empty((len(states) * len(block.members) + 1) * LANES)
    near = spare[-np.int64(spare.ctypes.data // 8) % LANES :]
    for coset in cosets:
        _run_coset(states, near, block, coset, tables, slopes)


@njit(cache=True, parallel=True)
def run_block(states: np.ndarray, block: Block, tables: np.ndarray, slopes: np.ndarray) -> None:
    """Apply a block to one row of `states`, or undo it on two: a state and its adjoint.

    `tables` holds the cosines and the sines of the angles. `slopes` has a row for each share, to
    which undoing adds ⟨adjoint, ∂state/∂angle⟩ for each angle.
    """
    members, cosets, steps, z, pairs, ends = block  # a parallel loop cannot capture a named tuple
    count = len(cosets) // len(slopes)
    for share in prange(len(slopes)):
        own = cosets[share * count : (share + 1) * count]
        _run_share(
            states, Block(members, cosets, steps, z, pairs, ends), own, tables, slopes[share]
        )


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
