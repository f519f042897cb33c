"""Schedules: how each amplitude of a layered ansatz varies from the first layer to the last.

A schedule is held in the ansatz's natural units, as a function of the position along the circuit.
So it carries over to an ansatz of another depth, with other terms or with more shapes.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz

Track = tuple[str, int]  # a role, and the number of one of its shapes
Schedule = Mapping[Track, Callable[[np.ndarray], np.ndarray]]  # from positions between 0 and 1


def gentle(beta: float, gamma: float, alpha: float) -> Schedule:
    """Return a linear ramp, with a generator that is strongest in the middle."""
    return {
        ("beta", 0): lambda t: beta * (1 - 0.8 * t),
        ("gamma", 0): lambda t: gamma * (0.2 + 0.8 * t),
        ("alpha", 0): lambda t: alpha * 4 * t * (1 - t),
    }


def linear_ramp(ramp: Ansatz, parameters: np.ndarray) -> Schedule:
    """Return the schedule of the paper's plain ramp with this d_beta and d_gamma."""
    beta, gamma = parameters * [local_field(ramp.mixer), local_field(ramp.cost)]
    half = 0.5 / ramp.reps
    return {
        ("beta", 0): lambda t: beta * (1 - t + half),
        ("gamma", 0): lambda t: gamma * (t + half),
    }


def schedule_of(ansatz: LayeredAnsatz, parameters: np.ndarray) -> Schedule:
    """Return the schedule that passes through these amplitudes."""

    def through(columns: np.ndarray, positions: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda t: np.interp(t, positions, (parameters / ansatz.units)[columns])

    return {track: through(*where) for track, where in _tracks(ansatz).items()}


def follow(ansatz: LayeredAnsatz, schedule: Schedule) -> np.ndarray:
    """Return the amplitudes that follow a schedule. Those that it does not name are zero."""
    values = np.zeros(len(ansatz.amplitudes))
    for track, (columns, positions) in _tracks(ansatz).items():
        if track in schedule:
            values[columns] = schedule[track](positions)
    return values * ansatz.units


def smooth_moves(ansatz: LayeredAnsatz, first: int, others: int) -> np.ndarray:
    """Return columns that bend each schedule smoothly, as directions for a descent.

    Args:
        ansatz: Its amplitudes are what is moved.
        first: The number of cosines for the first shape of each role.
        others: The number for each of its other shapes.
    """
    moves = []
    for (_, shape), (columns, positions) in _tracks(ansatz).items():
        for wave in range(min(others if shape else first, len(columns))):
            move = np.zeros(len(ansatz.amplitudes))
            move[columns] = np.cos(np.pi * wave * positions)
            moves.append(ansatz.units * move / np.linalg.norm(move))
    return np.transpose(moves)


def _tracks(ansatz: LayeredAnsatz) -> dict[Track, tuple[np.ndarray, np.ndarray]]:
    """Return the parameters of each track, and the positions of their layers."""
    found = defaultdict(list)
    for column, (role, layer, shape) in enumerate(ansatz.amplitudes):
        found[role, shape].append((column, layer))
    arrays = {track: np.transpose(pairs) for track, pairs in found.items()}
    return {track: (k, (layers + 0.5) / ansatz.reps) for track, (k, layers) in arrays.items()}
