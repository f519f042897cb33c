"""The kernels that make one plain pass over a state. `Layout` explains the arrays."""

import math

import numpy as np

from pauli_agp.compiled.bits import lowest_bit, parity
from pauli_agp.compiled.jit import njit
from pauli_agp.compiled.sharing import claim
from pauli_agp.compiled.vectors import load, rint, splat, store, total

_SHORT_SUM = 64  # the vectors that are added up in the state's own precision


def taylor_series(dtype: type[np.floating]) -> tuple[tuple[float, float], ...]:
    """Return the terms of cos t and (sin t)/t in t², highest first, to roundoff for |t| ≤ π/4."""
    powers = reversed(range(9 if dtype == np.float64 else 5))
    return tuple(
        ((-1) ** k / math.factorial(2 * k), (-1) ** k / math.factorial(2 * k + 1)) for k in powers
    )


@njit(nogil=True)
def shift_phases(
    states: np.ndarray,
    diagonal: np.ndarray,
    angle: float,
    series: tuple[tuple[float, float], ...],
    claimed: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Multiply each state by exp(−i·angle·diagonal), in the shares that no thread has `claimed`.

    Given a state and its adjoint, add each share of Re⟨adjoint, −i·diagonal·state⟩ to `slopes`.
    """
    count, vectors = states.shape[:2]
    size = vectors // len(slopes)
    short = min(size, _SHORT_SUM)
    rate, quarter = splat(states, -angle / (2 * math.pi)), splat(states, math.pi / 2)
    while True:
        share = claim(claimed, 0)
        if share >= len(slopes):
            break
        for start in range(share * size, (share + 1) * size, short):
            slope = splat(states, 0)
            for j in range(start, start + short):
                level = load(diagonal, j)
                turns = rate * level
                t = (turns - rint(turns)) * quarter  # a quarter of the phase
                c, s = splat(states, series[0][0]), splat(states, series[0][1])
                for k in range(1, len(series)):
                    c = c * (t * t) + splat(states, series[k][0])
                    s = s * (t * t) + splat(states, series[k][1])
                s = s * t
                c, s = c * c - s * s, (c + c) * s
                c, s = c * c - s * s, (c + c) * s
                ar, ai = load(states, 2 * j), load(states, 2 * j + 1)
                store(states, 2 * j, c * ar - s * ai)
                store(states, 2 * j + 1, c * ai + s * ar)
                if count == 2:
                    at = 2 * (vectors + j)
                    ur, ui = load(states, at), load(states, at + 1)
                    store(states, at, c * ur - s * ui)
                    store(states, at + 1, c * ui + s * ur)
                    slope = slope + level * (ur * ai - ui * ar)
            slopes[share] += total(slope)


@njit(nogil=True)
def multiply(state: np.ndarray, diagonal: np.ndarray, out: np.ndarray) -> None:
    """Write the product of a diagonal and a state."""
    for j in range(2 * len(state)):
        store(out, j, load(diagonal, j >> 1) * load(state, j))


@njit(nogil=True)
def expectation(state: np.ndarray, image: np.ndarray) -> float:
    """Return Re⟨state, image⟩/⟨state, state⟩. Most of a state's rounding error is in its norm."""
    overlap = norm = 0.0
    for start in range(0, 2 * len(state), _SHORT_SUM):
        products = squares = splat(state, 0)
        for j in range(start, min(start + _SHORT_SUM, 2 * len(state))):
            amplitudes = load(state, j)
            products = products + amplitudes * load(image, j)
            squares = squares + amplitudes * amplitudes
        overlap += total(products)
        norm += total(squares)
    return overlap / norm


@njit(nogil=True)
def hadamard_transform(values: np.ndarray) -> None:
    """Replace entry k by the sum over z of (−1)^(k·z) values[z]."""
    half, size = np.uint64(1), np.uint64(len(values))  # unsigned, so that the loop vectorises
    while half < size:
        for start in range(np.uint64(0), size, half + half):
            for k in range(start, start + half):
                a, b = values[k], values[k + half]
                values[k], values[k + half] = a + b, a - b
        half += half


@njit(nogil=True)
def add_pauli(out: np.ndarray, state: np.ndarray, x: int, z: int, factor: complex) -> None:
    """Add factor · (−1)^(k·z) state[k XOR x] to the amplitude of `out` at each position k."""
    last_lane = state.shape[2] - 1
    bits = lowest_bit(last_lane + 1)
    for k in range(len(state) << bits):
        j, lane = (k ^ x) >> bits, (k ^ x) & last_lane
        term = (1 - 2 * parity(k & z)) * factor * complex(state[j, 0, lane], state[j, 1, lane])
        out[k >> bits, 0, k & last_lane] += term.real
        out[k >> bits, 1, k & last_lane] += term.imag
