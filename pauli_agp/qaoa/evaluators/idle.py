"""Leaving out the qubits that neither the cost nor a two-qubit gate touches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import Factor
from pauli_agp.qaoa.circuits.blocks import String
from pauli_agp.qaoa.circuits.gates import Gate, to_circuit
from pauli_agp.qaoa.evaluators.protocol import EnergyFunction, Evaluator


def support(operator: SparsePauliOp) -> list[int]:
    """Return the qubits that an operator acts on, or qubit 0 if there are none."""
    return np.flatnonzero((operator.paulis.x | operator.paulis.z).any(axis=0)).tolist() or [0]


def restrict(operator: SparsePauliOp, qubits: Sequence[int]) -> SparsePauliOp:
    """Return an operator's factors on these qubits, which are numbered afresh."""
    z, x = operator.paulis.z[:, qubits], operator.paulis.x[:, qubits]
    return SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)


def active_qubits(ansatz: Ansatz) -> list[int]:
    """Return the qubits that are not idle. Each idle one stays in a state of its own."""
    active = set(support(ansatz.cost))
    if len(active) < ansatz.num_qubits:
        groups = [s.qubits for s in ansatz.strings] + [g.qubits for g in ansatz.start_gates()]
        active.update(qubit for group in groups if len(group) > 1 for qubit in group)
    return sorted(active)


def gates_on(gates: Sequence[Gate], qubits: Sequence[int]) -> list[Gate]:
    """Return the gates on these qubits, which none links to the others, numbered afresh."""
    place = {qubit: k for k, qubit in enumerate(qubits)}
    own = (gate for gate in gates if gate.qubits[0] in place)
    return [gate._replace(qubits=tuple(place[qubit] for qubit in gate.qubits)) for gate in own]


@dataclass(frozen=True)
class WithoutIdleQubits:
    """An evaluator that is shown only the active qubits of each ansatz."""

    evaluator: Evaluator

    def prepare(self, ansatz: Ansatz) -> EnergyFunction:
        """Return the energy function of an ansatz."""
        is_busy = len(active_qubits(ansatz)) == ansatz.num_qubits
        return self.evaluator.prepare(ansatz if is_busy else ActivePart(ansatz))


class ActivePart(Ansatz):
    """What an ansatz does on its active `qubits`, with the same parameters and energies.

    Args:
        whole: The ansatz.
        cost: What to measure, if that is not the ansatz's own cost. It acts on the same qubits.
    """

    def __init__(self, whole: Ansatz, cost: SparsePauliOp | None = None) -> None:
        self._whole, self.qubits = whole, (active := active_qubits(whole))
        self._place = {qubit: k for k, qubit in enumerate(active)}
        mixer = restrict(whole.mixer, active)
        start = to_circuit(gates_on(whole.start_gates(), active), len(active))
        cost = restrict(whole.cost if cost is None else cost, active)
        super().__init__(Problem(cost, mixer), whole.reps, start)
        if whole.initial_state is None:
            self.initial_state = None
        self.reach, self.parameter_names = whole.reach, whole.parameter_names

    @cached_property
    def strings(self) -> list[String]:
        """The Pauli string of each rotation."""
        return [
            String(letters, tuple(self._place[qubit] for qubit in qubits))
            for letters, qubits in self._whole.strings
            if qubits[0] in self._place
        ]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """The matrix that takes the parameters to the angle of each rotation."""
        kept = [string.qubits[0] in self._place for string in self._whole.strings]
        return self._whole.weights[np.flatnonzero(kept)]

    @cached_property
    def factors(self) -> list[Factor]:
        """The same rotations, gathered in whole operators."""
        factors = []
        for operator, rates, exact in self._whole.factors:
            part = restrict(operator, self.qubits)
            kept = (part.paulis.x | part.paulis.z).any(axis=1)
            if kept.any():
                factors.append(Factor(part[kept], rates[kept] if rates.ndim > 1 else rates, exact))
        return factors

    @property
    def units(self) -> np.ndarray:
        """A natural step for each parameter."""
        return self._whole.units

    def gates(self, parameters: np.ndarray) -> list[Gate]:
        """Return the circuit as a list."""
        return gates_on(self._whole.gates(parameters), self.qubits)
