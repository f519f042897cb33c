"""The linear ramps of Cipolla and Durastante: LR-QAOA and LR-CD-QAOA."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import HamiltonianGate
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pauli_agp.core.equation import as_hermitian, split_identity
from pauli_agp.errors import InputError, check_choice
from pauli_agp.limits import MEMORY
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import Factor, is_diagonal, is_zero, local_field
from pauli_agp.qaoa.circuits.blocks import String, terms_of
from pauli_agp.qaoa.circuits.gates import Gate, cancel_inverses
from pauli_agp.qaoa.circuits.synthesis import ladder


class LinearAnsatz(Ansatz):
    """The paper's ansatz, with a ladder of CX gates for each term. `Ramp` explains it.

    Other syntheses do not pay. On `blend16` at p = 4 the generators take 2,588 CX as ladders, 2,608
    with their terms sorted, and 6,086 by Qiskit's Rustiq (`benchmark_qaoa.py synthesis`).
    """

    def __init__(
        self,
        problem: Problem,
        reps: int = 4,
        generators: Sequence[Any] | None = None,
        *,
        initial_state: QuantumCircuit | None = None,
        exponential: str = "product",
    ) -> None:
        super().__init__(problem, reps, initial_state)
        self.exponential = check_choice("exponential", exponential, ("product", "exact"))
        if exponential == "exact":
            n = problem.num_qubits
            what = f"A ramp of exact exponentials on {n} qubits"
            MEMORY.check(16 * 4**n * (3 * reps + 5), what, 'Use exponential="product"')
        self.generators = None if generators is None else self._check_generators(generators)
        self.parameter_names = ("d_beta", "d_gamma", "d_cd")[: 2 if generators is None else 3]

    @cached_property
    def factors(self) -> list[Factor]:
        """The cost, the mixer and the generator of each layer in turn."""
        return [factor for layer in range(self.reps) for factor in self._layer(layer)]

    @cached_property
    def strings(self) -> list[String]:
        """The Pauli string of each rotation."""
        return [string for factor in self.factors for string in terms_of(factor.operator)]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """The matrix that takes the parameters to the angle of each rotation."""
        none = np.zeros((0, len(self.parameter_names)))
        return sparse.csr_array(np.vstack([none, *(factor.weights for factor in self.factors)]))

    @cached_property
    def units(self) -> np.ndarray:
        """A natural step for each parameter, in which the energy's curvatures are alike."""
        ramp = [min(1 / local_field(h), np.pi) for h in (self.mixer, self.cost)]
        return np.array([*ramp, min(1.0, 4 / self.reps)])[: len(self.parameter_names)]

    def gates(self, parameters: np.ndarray, *, idle: bool = True) -> list[Gate]:
        """Return the circuit as a list. Without `idle`, rotations through zero are left out."""
        gates = (gate for factor in self.factors for gate in _gates(factor, parameters, idle))
        return self.start_gates() + cancel_inverses(gates)

    def circuit(self, parameters: ArrayLike | None = None) -> QuantumCircuit:
        """Return the unmeasured circuit: bound, or with no argument parameterised.

        Qiskit binds by position in the order of names, so the names are numbered: d0_beta, d1_gamma
        and d2_cd.
        """
        if parameters is not None:
            return self._to_circuit(self.gates(self.check(parameters), idle=False))
        symbols = [Parameter(f"d{k}{name[1:]}") for k, name in enumerate(self.parameter_names)]
        return self._to_circuit(self.gates(np.array(symbols, dtype=object)))

    def check(self, parameters: ArrayLike) -> np.ndarray:
        """Return the parameters as an array of floats. A plain ramp ignores a third."""
        if self.generators is None and np.shape(parameters) == (3,):
            parameters = np.asarray(parameters)[:2]
        return super().check(parameters)

    def _layer(self, layer: int) -> list[Factor]:
        lam = (layer + 1) / self.reps
        beta, gamma, *alpha = np.eye(len(self.parameter_names))
        parts = [(self.cost, lam * gamma), (self.mixer, (1 - layer / self.reps) * beta)]
        if self.generators is not None and lam < 1:
            parts.append((self.generators[layer], lam * (1 - lam) * alpha[0]))
        return [
            Factor(operator, rates, self.exponential == "exact" and not _product_is_exact(operator))
            for operator, rates in parts
            if not is_zero(operator)
        ]

    def _check_generators(self, generators: Sequence[Any]) -> tuple[SparsePauliOp, ...]:
        if not isinstance(generators, Sequence) or len(generators) != self.reps - 1:
            raise InputError(
                f"A ramp of {self.reps} layers takes a list of {self.reps - 1} generators: "
                "the last layer has λ = 1, and needs none."
            )
        checked = [as_hermitian(a, f"Generator {k}") for k, a in enumerate(generators)]
        for k, generator in enumerate(checked):
            if generator.num_qubits != self.num_qubits:
                raise InputError(
                    f"Generator {k} acts on {generator.num_qubits} qubits and the cost on "
                    f"{self.num_qubits}. Solve for it on this problem's path."
                )
        return tuple(split_identity(generator)[0] for generator in checked)


def _gates(factor: Factor, parameters: np.ndarray, idle: bool) -> Iterator[Gate]:
    if factor.exact:
        evolution = HamiltonianGate(factor.operator.to_matrix(), _combine(factor.rates, parameters))
        yield Gate("append", tuple(range(factor.operator.num_qubits)), (evolution,))
        return
    for string, weights in zip(terms_of(factor.operator), factor.weights, strict=True):
        angle = _combine(weights, parameters)
        if idle or angle:
            yield from ladder(*string, angle)


def _combine(weights: np.ndarray, parameters: np.ndarray) -> Any:
    """Return weights·parameters, free of the symbols that have no weight."""
    return sum((float(weights[k]) * parameters[k] for k in np.flatnonzero(weights)), 0.0)


def _product_is_exact(operator: SparsePauliOp) -> bool:
    return is_diagonal(operator) or not operator.paulis.z.any()
