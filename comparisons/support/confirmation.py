"""The energy of a tuned circuit from simulators that had no part in tuning it.

Each returns the energy of the problem's whole cost, with its identity term.
"""

from collections.abc import Callable

import numpy as np
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.blocks import String, terms_of


def quimb_energy(
    ansatz: Ansatz, parameters: np.ndarray, max_bond: int = 24, cutoff: float = 1e-3
) -> float:
    """Run the bound circuit's own gates through quimb's simple update, which ignores loops."""
    return quimb_task(ansatz, parameters, max_bond, cutoff)()


def quimb_task(
    ansatz: Ansatz, parameters: np.ndarray, max_bond: int, cutoff: float
) -> Callable[[], float]:
    """Fuse the gates of each pair beforehand, and return the part that is quimb's own work."""
    import quimb.tensor as qtn

    fuse = PassManager(ConsolidateBlocks(force_consolidate=True))
    circuit = fuse.run(ansatz.circuit(parameters))
    gates = []
    for gate in circuit.data:  # Qiskit's first qubit is the least significant, and quimb's the most
        qubits = [circuit.find_bit(qubit).index for qubit in reversed(gate.qubits)]
        gates.append(qtn.Gate.from_raw(Operator(gate.operation).data, qubits))
    terms = {
        string.qubits: np.zeros((2 ** len(string.qubits),) * 2) for string in terms_of(ansatz.cost)
    }
    for (letters, support), value in terms_of(ansatz.cost).items():
        terms[support] = terms[support] + SparsePauliOp(letters, value).to_matrix()
    supports = [*(gate.qubits for gate in gates), *terms]
    edges = sorted({tuple(sorted(qubits)) for qubits in supports if len(qubits) == 2})

    def run() -> float:
        state = qtn.CircuitPEPSSimpleUpdate(
            ansatz.num_qubits, edges=edges, max_bond=max_bond, cutoff=cutoff, renorm=True
        )
        state.apply_gates(gates, cutoff_mode="rel")
        means = (state.local_expectation(matrix, qubits) for qubits, matrix in terms.items())
        return float(sum(means).real) + ansatz.offset

    return run


def propagated_energy(ansatz: Ansatz, parameters: np.ndarray, cutoff: float = 1e-4) -> float:
    """Carry the cost back to |+⟩ⁿ by monoprop's Pauli propagation, to which loops are no obstacle.

    Terms below `cutoff` × the largest coefficient are dropped on the way. The time and the memory
    grow steeply with the depth, and as the cutoff falls.
    """
    import monoprop

    if ansatz.initial_state is not None:
        raise ValueError("Pauli propagation is set up only for circuits that start from |+⟩ⁿ.")
    count, terms = ansatz.num_qubits, terms_of(ansatz.cost)

    def operator(terms: dict[String, float]) -> monoprop.PauliOperator:
        return monoprop.PauliOperator({monoprop.Pauli(*s): c for s, c in terms.items()}, count)

    strings = [*(String("Y", (qubit,)) for qubit in range(count)), *ansatz.strings]
    angles = np.append(np.full(count, np.pi / 4), ansatz.weights @ parameters)
    gates = [monoprop.ExpGate(operator({string: -1.0})) for string in strings]
    least = cutoff * max(map(abs, terms.values()))
    propagator = monoprop.PauliPropagator(operator(terms), [], cutoff=count, lower_atol=least)
    propagator.propagate(monoprop.Circuit(gates, count, angles.tolist()))
    return propagator.expectation_value() + ansatz.offset
