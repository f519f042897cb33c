"""What every ansatz is: a start, and Pauli rotations whose angles are linear in its parameters."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from scipy import sparse

from pauli_agp.core.equation import split_identity
from pauli_agp.errors import InputError, check_count
from pauli_agp.limits import MEMORY
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.factors import Factor
from pauli_agp.qaoa.ansatz.start import preparation
from pauli_agp.qaoa.circuits.blocks import String
from pauli_agp.qaoa.circuits.gates import Gate, gates_of, to_circuit

_BYTES_PER_ROTATION = 2000  # in a circuit, on its way through Aer


def check_problem(problem: object) -> Problem:
    """Return `problem` if it is one."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not this {type(problem).__name__}. Wrap it: Problem(cost)."
        )
    return problem


class Ansatz(ABC):
    """The description of a circuit. It simulates nothing: evaluators do.

    The circuit prepares the start, and then applies exp(−iθP) for each P of `strings`, first to
    last, with the angles θ = `weights @ parameters`.

    Attributes:
        problem: The cost and the mixer.
        reps: The number of layers.
        cost: The problem's cost without its identity term, which is `offset`.
        mixer: The problem's mixer without its identity term.
        initial_state: A circuit of `u` and `cx` gates that prepares the start, or None for |+⟩ⁿ.
        parameter_names: A name for each parameter.
        reach: A search keeps every parameter between −reach and reach.
        layout: The device's qubit for each variable at the start, or None without a device.
    """

    reach = np.pi
    layout: Sequence[int] | None = None

    parameter_names: Sequence[str]

    def __init__(self, problem: Problem, reps: int, initial_state: QuantumCircuit | None) -> None:
        self.problem = check_problem(problem)
        self.reps = check_count("reps", reps)
        self.num_qubits = problem.num_qubits
        self.cost, self.offset = split_identity(problem.cost)
        self.mixer, _ = split_identity(problem.mixer)
        size = _BYTES_PER_ROTATION * reps * (len(self.cost) + len(self.mixer))
        MEMORY.check(size, f"A circuit of {reps:,} layers", "Use fewer layers")
        self.initial_state = preparation(self.mixer, initial_state)

    @property
    @abstractmethod
    def strings(self) -> Sequence[String]:
        """The Pauli string of each rotation."""

    @property
    @abstractmethod
    def weights(self) -> sparse.csr_array:
        """The matrix that takes the parameters to the angle of each rotation."""

    @property
    @abstractmethod
    def factors(self) -> Sequence[Factor]:
        """The same rotations, gathered in whole operators. Only these can be exact exponentials."""

    @property
    @abstractmethod
    def units(self) -> np.ndarray:
        """A natural step for each parameter, in which the energy's curvatures are alike."""

    @abstractmethod
    def gates(self, parameters: np.ndarray) -> list[Gate]:
        """Return the circuit as a list. Other parameters change only the gates' angles."""

    def circuit(self, parameters: ArrayLike) -> QuantumCircuit:
        """Return the bound, unmeasured circuit, in which qubit i is variable i."""
        return self._to_circuit(self.gates(self.check(parameters)))

    def check(self, parameters: ArrayLike) -> np.ndarray:
        """Return the parameters as an array of floats, or raise InputError."""
        names = self.parameter_names
        values = np.asarray(parameters)
        real = values.dtype.kind in "iuf"
        if not real or values.shape != (len(names),) or not np.isfinite(values).all():
            raise InputError(f"Give {len(names)} finite real parameters: {', '.join(names)}.")
        return values.astype(float)

    def start_gates(self) -> list[Gate]:
        """Return the gates that prepare the start."""
        if self.initial_state is None:
            return [Gate("h", (qubit,)) for qubit in range(self.num_qubits)]
        return gates_of(self.initial_state)

    def _to_circuit(self, gates: Sequence[Gate], width: int | None = None) -> QuantumCircuit:
        phase: Any = 0.0 if self.initial_state is None else self.initial_state.global_phase
        return to_circuit(gates, width or self.num_qubits, phase)
