"""The proxy as an evaluator."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import Statevector

from pauli_agp.errors import check_count
from pauli_agp.limits import MEMORY
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.blocks import Terms, terms_of
from pauli_agp.qaoa.circuits.gates import to_circuit
from pauli_agp.qaoa.evaluators.idle import gates_on
from pauli_agp.qaoa.evaluators.protocol import EnergyFunction, Estimate, UnsupportedAnsatzError
from pauli_agp.qaoa.evaluators.proxy.semiclassical import semiclassical_energy
from pauli_agp.qaoa.evaluators.proxy.subproblems import SubProblem, WholeProblem
from pauli_agp.qaoa.evaluators.statevector.evaluator import (
    StatevectorEnergy,
    StatevectorEvaluator,
    has_exponentials,
)
from pauli_agp.qaoa.evaluators.statevector.program import Product, StatevectorProgram
from pauli_agp.qaoa.evaluators.statevector.register import check_statevector
from pauli_agp.threads import map_threads, one_blas_thread

_LEAST_QUBITS = 4
_COARSE_QUBITS = 12
_LEAST_DEGREE = 7
_MARGIN = 1.5  # on what classical spins miss in the sub-problems
# They also overrate a tightly squeezed mode, which a sub-problem may not show: by up to this share
# of the couplings' standard deviation in |+⟩ⁿ.
_ZERO_POINT = 0.1
_MATRICES = 40  # of n × n doubles, at most, while a layer is shrunk


@dataclass(frozen=True)
class ProxyEvaluator:
    """Energies and gradients on dense problems of any size, from small sub-problems.

    The energies of a search are those of the sub-problems. They have nearly the minima of the true
    energy, but only `estimate` is about the circuit itself.

    Attributes:
        qubits: The width of a sub-problem. A problem that is no wider is simulated exactly.
        samples: The number of sub-problems.
    """

    qubits: int = 16
    samples: int = 4

    def __post_init__(self) -> None:
        check_count("qubits", self.qubits, least=_LEAST_QUBITS)
        check_count("samples", self.samples)

    def prepare(self, ansatz: Ansatz) -> EnergyFunction:
        """Return the energy function of an ansatz."""
        n = ansatz.num_qubits
        if n <= self.qubits:
            return StatevectorEvaluator().prepare(ansatz)
        if has_exponentials(ansatz) or any(len(gate.qubits) > 1 for gate in ansatz.start_gates()):
            raise UnsupportedAnsatzError(
                "The proxy cannot shrink an entangled initial_state or an exact exponential. "
                'Use search="engine" or search="estimator".'
            )
        check_statevector(self.qubits)
        MEMORY.check(8 * _MATRICES * n**2, f"A proxy of {n:,} qubits", 'Use search="network"')
        with one_blas_thread():
            original = WholeProblem(
                n, terms_of(ansatz.cost), Product(ansatz.strings, ansatz.weights)
            )
        return ProxyEnergy(ansatz, original, self.qubits, self.samples)


class ProxyEnergy:
    """The mean energy of some sub-problems of an ansatz, which are made when first needed."""

    def __init__(self, ansatz: Ansatz, original: WholeProblem, width: int, samples: int) -> None:
        self._ansatz, self._original, self._width, self._samples = ansatz, original, width, samples

    @cached_property
    def work(self) -> float:
        """The cost of one energy, in nominal seconds of one core."""
        return sum(function.work for function in self._functions)

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        threads = self.work > effort.PROXY_THREADS
        found = map_threads(lambda f: f.energies(points), self._functions, worthwhile=threads)
        return np.mean(found, axis=0)

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy and its derivative by each parameter."""
        found = map_threads(
            lambda function: function.energy_and_gradient(parameters),
            self._functions,
            worthwhile=self.work > effort.PROXY_THREADS,
        )
        energies, gradients = zip(*found, strict=True)
        return float(np.mean(energies)), np.mean(gradients, axis=0)

    def coarse(self) -> "ProxyEnergy | None":
        """Return the same function on narrower sub-problems."""
        if self._width <= _COARSE_QUBITS:
            return None
        return ProxyEnergy(self._ansatz, self._original, _COARSE_QUBITS, 2 * self._samples)

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the whole circuit's energy on classical spins, corrected on the sub-problems.

        The error counts that correction again, the distance to the sub-problems' own energy,
        the sampling noise, and a share of √ΣJ².
        Outside the kind of circuit on which that was validated, there is only a guess.
        """
        exact = np.array([f.energies(parameters[None])[0] for f in self._functions])
        ansatz, cost = self._ansatz, terms_of(self._ansatz.cost)
        if not _is_dense_ising(ansatz, cost):
            return Estimate(float(exact.mean()), math.inf, "small sub-problems")
        circuit = Product(ansatz.strings, ansatz.weights)
        whole, noise = semiclassical_energy(ansatz.num_qubits, cost, circuit, parameters)
        misses = exact - [
            semiclassical_energy(self._width, small.cost, small.circuit, parameters, seed)[0]
            for seed, small in enumerate(self._subproblems, 1)
        ]
        energy = whole + misses.mean()
        error = _MARGIN * np.sqrt(np.mean(misses**2)) + abs(energy - exact.mean()) + 3 * noise
        error += _ZERO_POINT * np.linalg.norm(self._original.couplings) / math.sqrt(2)
        return Estimate(float(energy), float(error), "classical spins and small sub-problems")

    @cached_property
    def _subproblems(self) -> list[SubProblem]:
        with one_blas_thread():
            return [self._original.shrink(self._width, seed) for seed in range(self._samples)]

    @cached_property
    def _functions(self) -> list[StatevectorEnergy]:
        functions = []
        for qubits, circuit, cost in self._subproblems:
            start = None
            if self._ansatz.initial_state is not None:
                gates = gates_on(self._ansatz.start_gates(), qubits)
                start = Statevector(to_circuit(gates, self._width)).data
            program = StatevectorProgram(self._width, cost, [circuit], start)
            functions.append(StatevectorEnergy(program, np.float32))
        return functions


def _is_dense_ising(ansatz: Ansatz, cost: Terms) -> bool:
    """Whether this is a circuit from |+⟩ⁿ on one and two qubits, for many ZZ terms and fields."""
    pairs = sum(string.letters == "ZZ" for string in cost)
    return (
        ansatz.initial_state is None
        and 2 * pairs >= _LEAST_DEGREE * ansatz.num_qubits
        and all(string.letters in ("Z", "ZZ") for string in cost)
        and all(string.letters in ("X", "Y", "Z", "ZZ", "YZ", "ZY") for string in ansatz.strings)
    )
