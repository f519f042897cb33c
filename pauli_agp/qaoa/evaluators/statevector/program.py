"""A circuit, rewritten as the cheapest passes over a state that we know, in any precision."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pauli_agp.qaoa.ansatz.factors import Factor
from pauli_agp.qaoa.circuits.blocks import String, Terms
from pauli_agp.qaoa.evaluators.statevector.register import Pauli, Register, commutes_with_flip
from pauli_agp.qaoa.evaluators.statevector.steps import PairStep, Rotation, merge
from pauli_agp.threads import one_blas_thread

_MOST_DIAGONALS = 3
_MOST_MERGED = 4096  # rotations at a time, since merging keeps a bit for every two of them
_PHASE_STEPS = 3  # what a pass of phases costs, in steps
_FLIP_STEPS = 8  # and a term of the cost that is not diagonal
_EIGHTH_TURN = -1  # the index of the angle π/4


class Product(NamedTuple):
    """exp(−iθP) for each of the strings, first to last, with θ = `weights @ parameters`."""

    strings: Sequence[String]
    weights: sparse.csr_array


Part = Product | Factor  # a factor stands for its exact exponential


class Phases(NamedTuple):
    """exp(−iθD), by the indices of D among a program's diagonals and of θ among its angles."""

    diagonal: int
    angle: int


class Exponential(NamedTuple):
    """exp(−iθH), given the eigenvalues and eigenvectors of H, and the index of θ."""

    levels: np.ndarray
    basis: np.ndarray
    angle: int


class StatevectorProgram:
    """The stages that take a start through a circuit.

    Args:
        num_qubits: The circuit's width.
        cost: The observable.
        parts: The circuit, first to last.
        start: All the amplitudes, or None for |+⟩ⁿ.

    Attributes:
        stages: Each is a list of steps, phases, or an exponential.
        diagonals: Pauli sums. The first is the diagonal part of the cost.
        start: The amplitudes that are kept, or None.
        starts_in_x_basis: Whether the first stage expects |+⟩ⁿ as that basis writes it.
    """

    @one_blas_thread()
    def __init__(
        self,
        num_qubits: int,
        cost: Terms,
        parts: Sequence[Part],
        start: np.ndarray | None = None,
    ) -> None:
        halved = _is_symmetric(num_qubits, cost, parts, start)
        self.register = register = Register(num_qubits, halved)
        self.start = None if start is None else register.reduce(start)
        self.starts_in_x_basis = False
        self._pauli = cache(register.pauli)
        self.cost = self._sum(list(cost), list(cost.values()))
        self.diagonals = [{pauli: value for pauli, value in self.cost.items() if not pauli.x}]
        self.stages: list[list[PairStep] | Phases | Exponential] = []
        self._rows: list[sparse.csr_array | np.ndarray] = []
        self._count = 0
        for part in parts:
            if isinstance(part, Factor):
                levels, basis = np.linalg.eigh(part.operator.to_matrix())
                self.stages.append(Exponential(levels, basis, self._new_angles(part.rates[None])))
            else:
                self._add_product(*part)
        self._weights = sparse.vstack(list(map(sparse.csr_array, self._rows)), format="csr")

    def angles(self, parameters: np.ndarray) -> np.ndarray:
        """Return all the angles."""
        return np.append(self._weights @ parameters, math.pi / 4)

    def gradient(self, slopes: np.ndarray) -> np.ndarray:
        """Turn derivatives by the angles into derivatives by the parameters."""
        return slopes[:_EIGHTH_TURN] @ self._weights

    @property
    def steps(self) -> int:
        """The number of steps."""
        return sum(len(stage) for stage in self.stages if isinstance(stage, list))

    @property
    def work(self) -> float:
        """The cost of an energy, in amplitudes taken through a step."""
        phases = sum(isinstance(stage, Phases) for stage in self.stages)
        dense = sum(len(stage.levels) for stage in self.stages if isinstance(stage, Exponential))
        flips = sum(1 for pauli in self.cost if pauli.x)
        passes = self.steps + _PHASE_STEPS * (phases + dense + 2) + _FLIP_STEPS * flips
        return float(passes << self.register.width)

    def _sum(self, strings: Sequence[String], values: Sequence[float]) -> dict[Pauli, float]:
        terms: dict[Pauli, float] = {}
        for pauli, value in zip(map(self._pauli, strings), values, strict=True):
            terms[pauli] = terms.get(pauli, 0.0) + value
        return terms

    def _new_angles(self, weights: sparse.csr_array | np.ndarray) -> int:
        """Make an angle of each row, and return the index of the first."""
        self._rows.append(weights)
        self._count += weights.shape[0]
        return self._count - weights.shape[0]

    def _add_product(self, strings: Sequence[String], weights: sparse.csr_array) -> None:
        first, paulis = self._new_angles(weights), list(map(self._pauli, strings))
        waiting: list[Rotation] = []
        for diagonal, group in groupby(range(len(paulis)), lambda k: not paulis[k].x):
            run = list(group)
            # In the X basis, a diagonal run would take a step a term and save one a qubit.
            long = diagonal and len(run) > self.register.width + _PHASE_STEPS
            rows = slice(run[0], run[-1] + 1)
            phases = self._as_phases(strings[rows], weights[rows].toarray()) if long else None
            if phases is None:
                waiting += [Rotation(paulis[k], first + k) for k in run]
            else:
                self._add_rotations(waiting)
                self.stages += phases
                waiting = []
        self._add_rotations(waiting)

    def _as_phases(self, strings: Sequence[String], weights: np.ndarray) -> list[Phases] | None:
        """Write a diagonal run in terms of stored diagonals, if there is room for new ones."""
        used = np.flatnonzero(weights.any(axis=0))
        shapes = [self._sum(strings, weights[:, k].tolist()) for k in used]
        sums = self.diagonals + shapes
        support = dict.fromkeys(pauli for terms in sums for pauli in terms)
        matrix = np.array([[terms.get(pauli, 0.0) for terms in sums] for pauli in support])
        chosen = list(range(len(self.diagonals)))
        rates = np.zeros((_MOST_DIAGONALS, weights.shape[1]))
        for column, parameter in enumerate(used, len(self.diagonals)):
            mixture = _express(matrix[:, column], matrix[:, chosen])
            if mixture is not None:
                rates[: len(chosen), parameter] = mixture
            elif len(chosen) == _MOST_DIAGONALS:
                return None
            else:
                rates[len(chosen), parameter] = 1
                chosen.append(column)
        self.diagonals = [sums[column] for column in chosen]
        return [Phases(k, self._new_angles(row[None])) for k, row in enumerate(rates) if row.any()]

    def _add_rotations(self, rotations: list[Rotation]) -> None:
        """Add them in the basis in which they take fewer steps."""
        plain, width = list(_in_steps(rotations)), self.register.width
        if sum(map(len, plain)) > width:
            is_first = self.start is None and not self.stages
            in_x_basis = cache(Pauli.in_x_basis)
            inner = [Rotation(in_x_basis(pauli), angle) for pauli, angle in rotations]
            turned = list(
                _in_steps(([] if is_first else _turn(width, -1)) + inner + _turn(width, 1))
            )
            if sum(map(len, turned)) < sum(map(len, plain)):
                self.starts_in_x_basis |= is_first
                plain = turned
        self.stages += plain


def _turn(width: int, sign: int) -> list[Rotation]:
    """Return the way into the X basis if the sign is −1, and the way out if it is 1."""
    return [Rotation(Pauli(1 << qubit, 1 << qubit, sign), _EIGHTH_TURN) for qubit in range(width)]


def _in_steps(rotations: list[Rotation]) -> Iterator[list[PairStep]]:
    for start in range(0, len(rotations), _MOST_MERGED):
        yield merge(rotations[start : start + _MOST_MERGED])


def _express(vector: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
    """Return the mixture of the columns that is the vector to roundoff, if there is one."""
    mixture = np.linalg.lstsq(columns, vector)[0]
    roundoff = 1e-14 * np.linalg.norm(vector)
    mixture[np.abs(mixture) * np.linalg.norm(columns, axis=0) < roundoff] = 0
    return mixture if np.linalg.norm(columns @ mixture - vector) < 4 * roundoff else None


def _is_symmetric(
    num_qubits: int, cost: Terms, parts: Sequence[Part], start: np.ndarray | None
) -> bool:
    strings = set(cost)
    for part in parts:
        if isinstance(part, Factor):
            return False
        strings.update(part.strings)
    # X on all the qubits would be the identity on half a state, and no step can take that.
    if num_qubits == 1 or any(string.letters == "X" * num_qubits for string in strings):
        return False
    even = start is None or np.allclose(start, start[::-1], rtol=1e-14, atol=0)
    return even and all(map(commutes_with_flip, strings))
