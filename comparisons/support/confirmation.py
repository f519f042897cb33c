"""The energy of a tuned circuit from simulators that had no part in tuning it.

Each returns the energy of the problem's whole cost, with its identity term.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.blocks import String, terms_of
from pauli_agp.qaoa.evaluators.statevector.engine import Engine
from pauli_agp.qaoa.evaluators.statevector.program import Product, StatevectorProgram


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

    gates = _fused_gates(ansatz.circuit(parameters))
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


def chain_energy(
    circuit: QuantumCircuit, cost: SparsePauliOp, max_bond: int
) -> tuple[float, float]:
    """Return ⟨cost⟩ on quimb's matrix product state, qubit k at site k, and the weight it cut."""
    import quimb.tensor as qtn

    simulator = qtn.CircuitMPS(circuit.num_qubits, max_bond=max_bond, cutoff=1e-9)
    simulator.apply_gates(_fused_gates(circuit))
    state, energy = simulator.psi, 0.0
    centre: dict[str, Any] = {}  # where quimb keeps the state's canonical centre
    for letters, qubits, value in sorted(cost.to_sparse_list(), key=lambda term: term[1]):
        matrix = SparsePauliOp(letters, value).to_matrix()
        energy += state.local_expectation_canonical(matrix, qubits, info=centre).real
    return float(energy), abs(1 - simulator.fidelity_estimate())


def light_cone_energy(ansatz: Ansatz, parameters: np.ndarray, most_qubits: int) -> float | None:
    """Run each term's light cone on a statevector, unless one of them is too wide."""
    if ansatz.initial_state is not None:
        raise ValueError("Light cones are set up only for circuits that start from |+⟩ⁿ.")
    cones = {term: _light_cone(term, ansatz.strings) for term in terms_of(ansatz.cost)}
    if max(len(qubits) for qubits, _ in cones.values()) > most_qubits:
        return None
    energy = ansatz.offset
    for term, value in terms_of(ansatz.cost).items():
        qubits, kept = cones[term]
        measured, *strings = (
            String(string.letters, tuple(map(qubits.index, string.qubits)))
            for string in (term, *(ansatz.strings[k] for k in kept))
        )
        circuit = Product(strings, ansatz.weights[kept])
        program = StatevectorProgram(len(qubits), {measured: value}, [circuit])
        energy += Engine(program).energy(parameters)
    return energy


def _light_cone(term: String, strings: Sequence[String]) -> tuple[list[int], list[int]]:
    """Return the qubits and the rotations that a term's mean depends on."""
    letters, kept = dict(zip(term.qubits, term.letters, strict=True)), []
    for k in reversed(range(len(strings))):
        own = dict(zip(strings[k].qubits, strings[k].letters, strict=True))
        mixed = {qubit for qubit in own if letters.get(qubit, own[qubit]) != own[qubit]}
        if mixed:  # or else it commutes with all that the term has become
            letters |= own | dict.fromkeys(mixed, "any")
            kept.append(k)
    return sorted(letters), kept[::-1]


def _fused_gates(circuit: QuantumCircuit) -> list[Any]:
    import quimb.tensor as qtn

    circuit, gates = PassManager(ConsolidateBlocks(force_consolidate=True)).run(circuit), []
    for gate in circuit.data:  # Qiskit's first qubit is the least significant, and quimb's the most
        qubits = [circuit.find_bit(qubit).index for qubit in reversed(gate.qubits)]
        gates.append(qtn.Gate.from_raw(Operator(gate.operation).data, qubits))
    return gates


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
