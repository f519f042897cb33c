"""A circuit on n qubits, shrunk to m qubits on which each qubit feels what it felt before.

The parts of a matrix of couplings scale in different ways:

- Its **coherent** part, in the cost's collective modes, adds up over the neighbours. It keeps its
  eigenvalues, so its entries grow as n/m.
- Its **random** part adds up in squares, so it keeps the sum of squares on a qubit. It is the sum
  of several disjoint samples, which also keeps the degree of a thinned layer.
- A field stays as it is on each qubit.

The cost is shrunk in the same way, and each part is then weighted by how much more energy it holds
at full size: n/m for the random part, but as little as 1 for a mode, which is a single oscillator.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pauli_agp.qaoa.circuits.blocks import String, Terms
from pauli_agp.qaoa.evaluators.proxy.modes import coherent, collective_modes, split, with_images
from pauli_agp.qaoa.evaluators.statevector.program import Product

_MOST_MODES = 8


class Family(NamedTuple):
    """The rotations of one layer that have the same letters, such as all its YZ and ZY.

    Attributes:
        letters: In alphabetical order.
        places: The number of each rotation in the circuit.
        qubits: A row for each rotation, in the order of the letters.
        parameters: Those on which the angles depend.
        weights: A row for each of these parameters, with a column for each rotation.
    """

    letters: str
    places: np.ndarray
    qubits: np.ndarray
    parameters: np.ndarray
    weights: np.ndarray

    def dense(self, n: int) -> np.ndarray:
        """Return, for each parameter, the vector or matrix of its weights on one or two qubits."""
        shape = (n,) * len(self.letters)
        entries = np.ravel_multi_index(tuple(self.qubits.T), shape)
        sums = [np.bincount(entries, row, math.prod(shape)) for row in self.weights]
        array = np.reshape(sums, (len(sums), *shape))
        return array + array.swapaxes(1, 2) if self.letters in ("XX", "YY", "ZZ") else array


class SubProblem(NamedTuple):
    """A small circuit with the parameters of a large one, and an observable with its energy.

    Attributes:
        qubits: The qubit of the large circuit for which each one stands.
    """

    qubits: list[int]
    circuit: Product
    cost: Terms


class WholeProblem:
    """A circuit and its cost, taken apart so that they can be shrunk."""

    def __init__(self, num_qubits: int, cost: Terms, circuit: Product) -> None:
        self.num_qubits, self.num_parameters = num_qubits, circuit.weights.shape[1]
        values = sparse.csr_array(np.reshape([*cost.values()], (-1, 1)))
        self.cost = list(_families(list(cost), values, range(len(cost))))
        self.layers = [list(_families(*circuit, places)) for places in _layers(circuit.strings)]
        self.strengths, self.couplings = np.zeros(num_qubits), np.zeros((num_qubits, num_qubits))
        self.fields = np.zeros(num_qubits)
        for family in self.cost:
            np.add.at(self.strengths, family.qubits, family.weights.T**2)
            if family.letters == "ZZ":
                (self.couplings,) = family.dense(num_qubits)
            elif family.letters == "Z":
                (self.fields,) = family.dense(num_qubits)
        self.modes = collective_modes(self.couplings, _MOST_MODES)

    def shrink(self, width: int, seed: int) -> SubProblem:
        """Return one random sub-problem."""
        sample = _Sample(self, width, np.random.default_rng([width, seed]))
        rotations = [
            (place, string, family.parameters, weights)
            for number, layer in enumerate(self.layers)
            for family in layer
            for place, string, weights in sample.rotations(family, backwards=number % 2 == 1)
        ]
        rotations.sort(key=lambda rotation: rotation[0])
        matrix = np.zeros((len(rotations), self.num_parameters))
        for row, (*_, parameters, weights) in zip(matrix, rotations, strict=True):
            row[parameters] = weights
        circuit = Product([string for _, string, *_ in rotations], sparse.csr_array(matrix))
        cost: Terms = defaultdict(float)
        for family in self.cost:
            for _, string, (value,) in sample.rotations(family, weighted=True):
                cost[string] += value
        return SubProblem(sample.copies[0].tolist(), circuit, dict(cost))


class _Sample:
    """Disjoint sets of qubits, in which those at the same place feel about the same field."""

    def __init__(self, original: WholeProblem, width: int, rng: np.random.Generator) -> None:
        self.n, self.m = n, m = original.num_qubits, width
        ranks = original.strengths.argsort(kind="stable").argsort()
        order = np.argsort(ranks + rng.uniform(0, n / 3, n))
        count = n // m * m
        strata = order[((np.arange(count) + rng.random()) * n / count).astype(int)].reshape(m, -1)
        self.copies = rng.permuted(rng.permutation(strata), axis=1).T
        self.modes = original.modes[:, : m // 2]
        left, _, right = np.linalg.svd(self.modes[self.copies[0]], full_matrices=False)
        self.small_modes = left @ right
        levels = np.diag(split(self.modes, original.couplings[None])[0][0])
        fields = original.fields @ self.modes
        self.mode_weights = _depth(levels, fields, n) / _depth(levels, fields * (m / n) ** 0.5, m)

    def rotations(
        self, family: Family, *, backwards: bool = False, weighted: bool = False
    ) -> Iterator[tuple[int, String, np.ndarray]]:
        """Yield a family's place in the circuit, string and weights for each small rotation."""
        size = len(family.letters)
        bulk = self.n / self.m if weighted else 1.0
        factors = self.mode_weights if weighted else np.ones_like(self.mode_weights)
        if size == 1:
            found = self._fields(family, bulk, factors)
        elif size == 2:
            found = self._pairs(family, bulk, factors, backwards)
        else:
            found = self._longer(family, bulk)
        for place, qubits, weights in found:
            if weights.any():
                ordered, letters = zip(
                    *sorted(zip(qubits, family.letters, strict=True)), strict=True
                )
                yield place, String("".join(letters), ordered), weights

    def _fields(self, family: Family, bulk: float, factors: np.ndarray) -> Iterator["_Rotation"]:
        whole, own = family.dense(self.n), self.copies[0]
        if family.letters == "X":  # the mixer, which is no part of any mode
            small = bulk * whole[:, own]
        else:
            along = whole @ self.modes
            rest = whole - along @ self.modes.T
            small = rest[:, own] - rest[:, own] @ self.small_modes @ self.small_modes.T
            small = bulk * self._as_strong(small, rest)
            small += factors * along * (self.m / self.n) ** 0.5 @ self.small_modes.T
        places = np.full(self.n, family.places[0])
        places[family.qubits[:, 0]] = family.places
        return ((places[qubit], (k,), small[:, k]) for k, qubit in enumerate(own))

    def _pairs(
        self, family: Family, bulk: float, factors: np.ndarray, backwards: bool
    ) -> Iterator["_Rotation"]:
        cores, rest = split(self.modes, family.dense(self.n))
        folded = rest[:, self.copies[:, :, None], self.copies[:, None, :]].sum(axis=1)
        small = self._as_strong(folded, rest)
        # A displaced mode is a field on each qubit, which may cancel the qubit's own.
        right, left = (
            (a @ self.modes)[:, self.copies[0]] * (self.n / self.m) ** 0.5
            for a in (rest, rest.swapaxes(1, 2))
        )
        small = bulk * self._as_strong(with_images(self.small_modes, small, right, left), rest)
        small += coherent(self.small_modes, cores * np.outer(factors, factors) ** 0.5)
        for a, b in np.ndindex(self.m, self.m):
            if a < b or (a > b and family.letters[0] != family.letters[1]):
                colour = (a + b) % self.m  # as in a round robin, spread over the family's time
                time = ((self.m - 1 - colour if backwards else colour) + 0.5) / self.m
                yield family.places[int(time * len(family.places))], (a, b), small[:, a, b]

    def _longer(self, family: Family, bulk: float) -> Iterator["_Rotation"]:
        others = len(family.letters) - 1
        share = len(self.copies) * math.comb(self.m - 1, others) / math.comb(self.n - 1, others)
        for copy in self.copies:
            labels = np.full(self.n, -1)
            labels[copy] = range(self.m)
            for k in np.flatnonzero((labels[family.qubits] >= 0).all(axis=1)):
                weights = bulk * family.weights[:, k] / share**0.5
                yield family.places[k], labels[family.qubits[k]].tolist(), weights

    def _as_strong(self, small: np.ndarray, large: np.ndarray) -> np.ndarray:
        """Scale each array of a stack to the large one's sum of squares for each qubit."""
        axes = tuple(range(1, small.ndim))
        have, wanted = ((a**2).sum(axis=axes, keepdims=True) / a.shape[1] for a in (small, large))
        return small * np.sqrt(wanted / np.where(have > 1e-12 * wanted, have, np.inf))


_Rotation = tuple[int, Sequence[int], np.ndarray]  # its place, its qubits, and its weights


def _depth(levels: np.ndarray, fields: np.ndarray, n: int) -> np.ndarray:
    """Return how far the energy λM²/2 + cM of each mode can fall. M starts as 0 ± 1, |M| ≤ √n."""
    shift = np.where(levels > 0, np.minimum(np.abs(fields / levels), n**0.5), n**0.5)
    return np.maximum(levels, 0) / 2 + np.abs(fields) * shift - levels * shift**2 / 2


def _layers(strings: Sequence[String]) -> Iterator[range]:
    """Cut a circuit after each run of X on single qubits."""
    mixes = np.array([string.letters == "X" for string in strings] + [False])
    start = 0
    for stop in [*np.flatnonzero(mixes[:-1] & ~mixes[1:]) + 1, len(strings)]:
        yield range(start, stop)
        start = stop


def _families(
    strings: Sequence[String], weights: sparse.csr_array, places: range
) -> Iterator[Family]:
    members = defaultdict(list)
    for place in places:
        letters, qubits = zip(*sorted(zip(*strings[place], strict=True)), strict=True)
        members["".join(letters)].append((place, *qubits))
    for word, rows in members.items():
        table = np.array(rows)
        own = weights[table[:, 0]]
        used = np.unique(own.indices)
        yield Family(word, table[:, 0], table[:, 1:], used, own[:, used].toarray().T)
