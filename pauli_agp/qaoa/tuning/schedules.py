"""Schedules: how each amplitude of a layered ansatz varies from the first layer to the last.

A schedule is held in the ansatz's natural units, as a function of the position along the circuit.
So it carries over to an ansatz of another depth, with other terms or with more shapes.

The curves here are only starts for a descent. Their numbers are round ones, and there is no record
of a fit. `comparisons/benchmarks/benchmark_budget.py starts` descends from each on several
families, and shows which of them earn their place.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.ansatz.layered import ROLES, LayeredAnsatz

Track = tuple[str, int]  # a role, and the number of one of its shapes
Curve = Callable[[np.ndarray], np.ndarray]  # of the layers' positions, between 0 and 1
Schedule = Mapping[Track, Curve]

RAMPS = ((0.55, 0.9, 0.1), (0.4, 0.7, 0.25))  # the sizes of β, γ and α in two gentle ramps


def ramp(beta: float, gamma: float, alpha: float) -> Schedule:
    """Return a linear ramp, with a generator that is strongest in the middle."""
    return _first_shapes(
        lambda t: beta * (1 - 0.8 * t),
        lambda t: gamma * (0.2 + 0.8 * t),
        lambda t: alpha * 4 * t * (1 - t),
    )


def other_basins() -> Iterator[Schedule]:
    """Yield starts for the kinds of optimum that are no ramps, and then random ones."""

    def last(t: np.ndarray) -> np.ndarray:
        return t == t[-1]

    def odd(t: np.ndarray) -> np.ndarray:
        return np.arange(len(t), 0, -1) % 2

    # A ramp, and then a layer that is all generator.
    yield _first_shapes(
        lambda t: np.where(last(t), -0.1, 0.55 - 0.3 * t),
        lambda t: np.where(last(t), 0.05, 0.3 + 0.5 * t),
        lambda t: np.where(last(t), 0.3, 0.15 * (1 - t) ** 2),
    )
    # The generator does most of the work throughout.
    yield _first_shapes(lambda t: 0.35 - 0.4 * t, lambda t: 0.1 + 0.3 * t, lambda t: 0.25 + 0 * t)
    # Layers of generator and layers of cost take turns.
    yield _first_shapes(
        lambda t: np.where(odd(t), 0.25 - 0.35 * t, 0.45 - 0.15 * t),
        lambda t: np.where(odd(t), 0.0, 0.5 + 0.4 * t),
        lambda t: np.where(odd(t), 0.27, 0.08),
    )
    rng = np.random.default_rng(0)
    while True:
        yield _first_shapes(
            lambda t: rng.uniform(-0.1, 0.6, len(t)),
            lambda t: rng.uniform(-0.1, 1.0, len(t)),
            lambda t: rng.uniform(-0.1, 0.4, len(t)),
        )


def schedule_of_plain(plain: Ansatz, parameters: np.ndarray) -> Schedule:
    """Return the schedule of the paper's plain ramp with this d_beta and d_gamma."""
    beta, gamma = parameters * [local_field(plain.mixer), local_field(plain.cost)]
    half = 0.5 / plain.reps
    return _first_shapes(lambda t: beta * (1 - t + half), lambda t: gamma * (t + half))


def schedule_of(ansatz: LayeredAnsatz, parameters: np.ndarray) -> Schedule:
    """Return the schedule that passes through these amplitudes."""

    def through(columns: np.ndarray, positions: np.ndarray) -> Curve:
        return lambda t: np.interp(t, positions, (parameters / ansatz.units)[columns])

    return {track: through(*where) for track, where in _tracks(ansatz).items()}


def follow(ansatz: LayeredAnsatz, schedule: Schedule) -> np.ndarray:
    """Return the amplitudes that follow a schedule. Those that it does not name are zero."""
    values = np.zeros(len(ansatz.amplitudes))
    for track, (columns, positions) in _tracks(ansatz).items():
        if track in schedule:
            values[columns] = schedule[track](positions)
    return values * ansatz.units


def waves(ansatz: LayeredAnsatz, most: int | None = None) -> np.ndarray:
    """Return the directions for a descent: cosines along each track, as columns.

    A quick wave excites the state, and so has the greater curvature. It gets the shorter step.

    Args:
        ansatz: Its amplitudes are what is moved.
        most: Move only the first shape of each role, by so many cosines. By default the columns
            span every amplitude.
    """
    moves = []
    for (_, shape), (columns, _) in _tracks(ansatz).items():
        for wave in range(len(columns))[: 0 if most and shape else most]:
            move = np.zeros(len(ansatz.amplitudes))
            move[columns] = np.cos(np.pi * wave * (np.arange(len(columns)) + 0.5) / len(columns))
            moves.append(ansatz.units * move / np.linalg.norm(move) / np.sqrt(1 + wave))
    return np.transpose(moves)


def _first_shapes(*curves: Curve) -> Schedule:
    return {(role, 0): curve for role, curve in zip(ROLES, curves, strict=False)}


def _tracks(ansatz: LayeredAnsatz) -> dict[Track, tuple[np.ndarray, np.ndarray]]:
    """Return the parameters of each track, and the positions of their layers."""
    found = defaultdict(list)
    for column, (role, layer, shape) in enumerate(ansatz.amplitudes):
        found[role, shape].append((column, layer))
    arrays = {track: np.transpose(pairs) for track, pairs in found.items()}
    return {track: (k, (layers + 0.5) / ansatz.reps) for track, (k, layers) in arrays.items()}
