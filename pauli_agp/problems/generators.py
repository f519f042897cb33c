"""Standard problems: spin chains and lattices, graph problems, Market Split, and blends."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pauli_agp.core.equation import split_identity
from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError, check_count, check_positive
from pauli_agp.limits import TERMS
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import Model, check_size, ising, qubo, real_array, transverse
from pauli_agp.problems.problem import Problem


def chain(
    num_qubits: int,
    *,
    periodic: bool = False,
    couplings: ArrayLike = 1.0,
    field: float = 0.0,
    transverse_field: float = 0.0,
) -> Problem:
    """Return the Ising chain −Σ JᵢZᵢZᵢ₊₁ − field·ΣZ − transverse_field·ΣX.

    >>> chain(3, couplings=[1, 0.5]).cost.to_list()
    [('IZZ', (-1+0j)), ('ZZI', (-0.5+0j))]

    Args:
        num_qubits: The length.
        periodic: Whether a last bond closes the chain to a ring.
        couplings: One J, or a pattern that repeats along the bonds. Positive is ferromagnetic.
        field: The longitudinal field.
        transverse_field: The transverse field, which makes the cost non-diagonal.

    Raises:
        InputError: If an argument is out of range.
    """
    count = check_count("num_qubits", num_qubits, least=2 if periodic else 1)
    check_size(count, count)
    pattern = real_array(couplings, "couplings")
    if pattern.ndim > 1 or not pattern.size:
        raise InputError("couplings must be a number or a list of numbers.")
    left = np.arange(count if periodic else count - 1)
    bonds = np.column_stack([left, (left + 1) % count])
    cost = _magnet(count, bonds, np.resize(pattern, len(bonds)), field, transverse_field)
    return Problem(cost, name=f"{'ring' if periodic else 'chain'}:{count}")


def heavy_light_ring(
    num_qubits: int, *, heavy: float = 1.0, light: float = 0.5, sector: int = 2
) -> Problem:
    """Return a ferromagnetic ring whose bonds are heavy and light in turn, `sector` at a time.

    >>> heavy_light_ring(6).cost.coeffs.real.tolist()
    [-1.0, -1.0, -0.5, -0.5, -1.0, -1.0]
    """
    count = check_count("num_qubits", num_qubits, least=2)
    check_size(count, count)
    pattern = np.repeat([heavy, light], min(check_count("sector", sector), count))
    return Problem(
        chain(count, periodic=True, couplings=pattern).sparse_cost, name=f"heavy:{count}"
    )


def lattice(
    rows: int, columns: int, *, field: float = 0.0, transverse_field: float = 0.0
) -> Problem:
    """Return the ferromagnet on an open square lattice, numbered row by row. See `chain`.

    >>> lattice(2, 3)
    <Problem 'lattice:2x3': minimise, 6 qubits, 7 terms>
    """
    count = check_count("rows", rows) * check_count("columns", columns)
    check_size(count, 2 * count)
    grid = np.arange(count).reshape(rows, columns)
    across, down = np.dstack([grid[:, :-1], grid[:, 1:]]), np.dstack([grid[:-1], grid[1:]])
    bonds = np.vstack([across.reshape(-1, 2), down.reshape(-1, 2)])
    cost = _magnet(count, bonds, np.ones(len(bonds)), field, transverse_field)
    return Problem(cost, name=f"lattice:{rows}x{columns}")


def random_maxcut(num_qubits: int, *, probability: float = 0.5, seed: int = 0) -> Problem:
    """Return MaxCut on a random graph, with weights uniform between 0.1 and 1.

    >>> random_maxcut(5, probability=1.0)
    <Problem 'maxcut:5': maximise, 5 qubits, 11 terms>
    """
    count = check_count("num_qubits", num_qubits, least=2)
    if check_positive("probability", probability) > 1:
        raise InputError(f"probability must be at most 1, not {probability!r}.")
    check_size(count, 1)
    check_size(count, round(probability * count * (count - 1) / 2))
    rng = seeded(seed)
    # A vertex at a time, so that a sparse graph never needs room for all its pairs.
    earlier = [np.flatnonzero(rng.random(vertex) < probability) for vertex in range(count)]
    later = np.repeat(np.arange(count), [len(ends) for ends in earlier])
    edges = np.column_stack([np.concatenate(earlier), later])
    graph = Graph(range(count), edges, rng.uniform(0.1, 1, len(edges)))
    return Problem(graph.maxcut(), name=f"maxcut:{count}")


def independent_set(graph: Any, *, penalty: float = 2.0) -> Problem:
    """Return the largest independent set of a networkx or rustworkx graph, as a problem.

    The objective is the number of chosen vertices, less `penalty` for each adjacent pair of them.

    >>> import rustworkx
    >>> independent_set(rustworkx.generators.path_graph(3)).objective([1, 0, 1])
    2.0

    Raises:
        InputError: If `penalty` is 1 or less, for then an optimum need not be independent.
    """
    return Problem(Graph.of(graph).independent_set(penalty), name="independent set")


def market_split(matrix: ArrayLike, targets: ArrayLike) -> Problem:
    """Return the problem of minimising ‖Ax − b‖² over bits x, for A = `matrix`, b = `targets`.

    >>> market_split([[3, 5, 7]], [10]).objective([1, 0, 1])
    0.0

    Raises:
        InputError: If there is not one target for each row.
    """
    return Problem(least_squares(matrix, targets), name="market split")


def random_market_split(num_qubits: int, *, rows: int | None = None, seed: int = 0) -> Problem:
    """Return a Market Split instance with entries below 50 and a planted optimum of 0.

    By default there is a row for every ten variables and one more, which is the hard regime.

    >>> random_market_split(20).num_qubits
    20
    """
    count = check_count("num_qubits", num_qubits)
    check_size(count, count * (count + 1) // 2)
    rows = count // 10 + 1 if rows is None else check_count("rows", rows)
    TERMS.check(rows * count, "The Market Split matrix", "Use fewer rows")
    rng = seeded(seed)
    matrix = rng.integers(50, size=(rows, count))
    planted = rng.permutation(count) < (count + 1) // 2
    return Problem(least_squares(matrix, matrix @ planted), name=f"split:{count}")


def blend(problem: Problem, share: float = 0.1, *, base: Problem | None = None) -> Problem:
    """Return (1 − share)·base + share·problem, each cost scaled to a largest coefficient of 1.

    The identity term does not count towards the scale. The blend keeps the variables and the mixer
    of `problem`, and its objective is its own energy.

    >>> blend(random_maxcut(8), 0.1).name
    '0.9 heavy:8 + 0.1 maxcut:8'

    Args:
        problem: The perturbation.
        share: Its weight, from 0 to 1.
        base: The rest. The default is the heavy/light ring.

    Raises:
        InputError: If `share` is out of range, or the widths differ.
    """
    if check_positive("share", share, or_zero=True) > 1:
        raise InputError(f"The share of a blend must lie between 0 and 1, not {share!r}.")
    base = heavy_light_ring(problem.num_qubits) if base is None else base
    if base.num_qubits != problem.num_qubits:
        raise InputError(
            f"Cannot blend {problem.num_qubits} qubits with {base.num_qubits}. Give equal widths."
        )
    cost = _scaled(base.sparse_cost, 1 - share) + _scaled(problem.sparse_cost, share)
    name = f"{1 - share:g} {base.name} + {share:g} {problem.name}"
    model = replace(problem._model, cost=cost, sense="minimise", violation=None)
    return Problem(model, problem._mixer, name=name)


@np.errstate(over="ignore", invalid="ignore")  # `ising` reports an overflow
def least_squares(matrix: ArrayLike, targets: ArrayLike) -> Model:
    """The model of ‖Ax − b‖² = xᵀAᵀAx − 2bᵀAx + bᵀb, in which xᵢ² = xᵢ."""
    a, b = real_array(matrix, "The matrix"), real_array(targets, "The targets")
    if a.ndim != 2 or not a.size or b.shape != a.shape[:1]:
        raise InputError(
            f"Give a matrix and a target for each of its rows, not shapes {a.shape} and {b.shape}."
        )
    count = a.shape[1]
    check_size(count, count * (count + 1) // 2)
    q = a.T @ a - np.diag(2 * b @ a)
    return Model(qubo(count, np.argwhere(q), q[q != 0], b @ b))


def _magnet(
    count: int, bonds: np.ndarray, couplings: np.ndarray, field: float, transverse_field: float
) -> SparseOperator:
    along, across = real_array([field, transverse_field], "The field")
    cost = ising(np.full(count, -along), bonds, -couplings)
    if across:
        check_size(count, len(cost) + count)
        cost += transverse(count) * -across
    return cost


def _scaled(cost: SparseOperator, largest: float) -> SparseOperator:
    scale = np.abs(split_identity(cost)[0].coeffs).max()
    return cost * (largest / (scale or 1.0))


def seeded(seed: int) -> np.random.Generator:
    """The random numbers of an instance."""
    return np.random.default_rng(check_count("seed", seed, least=0))
