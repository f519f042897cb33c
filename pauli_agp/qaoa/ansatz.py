"""What every ramp can do: give its state, its energy and its circuit."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from pauli_agp.core.equation import split_identity
from pauli_agp.errors import InputError, check_count
from pauli_agp.limits import MEMORY
from pauli_agp.problems import Problem
from pauli_agp.qaoa.engine import Engine
from pauli_agp.qaoa.product import Factor, local_field
from pauli_agp.qaoa.register import check_statevector
from pauli_agp.qaoa.spectrum import Spectrum
from pauli_agp.qaoa.start import preparation
from pauli_agp.qaoa.synthesis import build_circuit

_BYTES_PER_ROTATION = 2000  # in a circuit, on its way through Aer


def check_problem(problem: object) -> Problem:
    """Return `problem` if it is one."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not this {type(problem).__name__}. Wrap it: Problem(cost)."
        )
    return problem


class Ansatz:
    """A start and a product of factors, which a subclass supplies with its parameters' names.

    All but `circuit` use the statevector engine, and raise LimitError where that does not fit.

    Attributes:
        reach: A search keeps every parameter between −reach and reach.
    """

    reach = np.pi

    factors: Sequence[Factor]
    parameter_names: Sequence[str]

    def __init__(self, problem: Problem, reps: int, initial_state: QuantumCircuit | None) -> None:
        self.problem = check_problem(problem)
        self.reps = check_count("reps", reps)
        self.cost, self.offset = split_identity(problem.cost)
        self.mixer, _ = split_identity(problem.mixer)
        size = _BYTES_PER_ROTATION * reps * (len(self.cost) + len(self.mixer))
        MEMORY.check(size, f"A circuit of {reps:,} layers", "Use fewer layers")
        self.initial_state = preparation(self.mixer, initial_state)
        self._ramp_units = [min(1 / local_field(h), np.pi) for h in (self.mixer, self.cost)]

    @property
    def units(self) -> np.ndarray:
        """A natural step for each parameter, in which the energy's curvatures are alike."""
        return np.array([*self._ramp_units, min(1.0, 4 / self.reps)])[: len(self.parameter_names)]

    def energy(self, parameters: ArrayLike) -> float:
        """Return ⟨problem.cost⟩."""
        return self.engine.energy(self._check(parameters)) + self.offset

    def gradient(self, parameters: ArrayLike) -> np.ndarray:
        """Return the derivative of `energy` by each parameter."""
        return self.engine.energy_and_gradient(self._check(parameters))[1]

    def state(self, parameters: ArrayLike) -> np.ndarray:
        """Return the 2ⁿ amplitudes. Bit q of an index is qubit q, as in Qiskit."""
        return self.engine.state(self._check(parameters))

    def probabilities(self, parameters: ArrayLike) -> np.ndarray:
        """Return the probability of each bit string, indexed as in `state`."""
        return np.abs(self.state(parameters)) ** 2

    def approximation_ratio(self, parameters: ArrayLike) -> float:
        """Return (E_max − E)/(E_max − E_min), with the ends of the cost's spectrum."""
        return self._spectrum.ratio(self.engine.energy(self._check(parameters)))

    def circuit(self, parameters: ArrayLike) -> QuantumCircuit:
        """Return the bound, unmeasured circuit."""
        return self._build(self._check(parameters))

    @cached_property
    def engine(self) -> Engine:
        """The simulator of these factors. Its energies leave out the cost's identity term."""
        check_statevector(self.problem.num_qubits)
        start = None if self.initial_state is None else Statevector(self.initial_state).data
        return Engine(self.cost, self.factors, start)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.cost)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "engine"}

    def release(self) -> None:
        """Free the engine's arrays. They are made again when they are next needed."""
        vars(self).pop("engine", None)

    def _build(self, parameters: np.ndarray) -> QuantumCircuit:
        start = self.initial_state
        if start is None:
            start = QuantumCircuit(self.problem.num_qubits)
            start.h(start.qubits)
        return build_circuit(start, self.factors, parameters)

    def _check(self, parameters: ArrayLike) -> np.ndarray:
        names = self.parameter_names
        values = np.asarray(parameters)
        real = values.dtype.kind in "iuf"
        if not real or values.shape != (len(names),) or not np.isfinite(values).all():
            raise InputError(f"Give {len(names)} finite real parameters: {', '.join(names)}.")
        return values.astype(float)
