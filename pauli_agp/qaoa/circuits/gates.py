"""Lists of gates: what they cost, and their form in Qiskit."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

INVERSE = {"h": "h", "sx": "sxdg", "sxdg": "sx", "cx": "cx"}


class Gate(NamedTuple):
    """A call of the `QuantumCircuit` method `name`. Qiskit's rz(θ) is exp(−iθZ/2)."""

    name: str
    qubits: tuple[int, ...]
    arguments: tuple[Any, ...] = ()


class Size(NamedTuple):
    """The number of a circuit's two-qubit gates, and its depth in those gates alone."""

    gates: int
    depth: int

    @classmethod
    def of(cls, gates: Iterable[Gate] | QuantumCircuit) -> "Size":
        """Count a list of gates, or a circuit."""
        count, reached = 0, defaultdict[Any, int](int)
        for gate in gates:
            if len(gate.qubits) == 2 and gate.name != "barrier":
                first, second = gate.qubits
                reached[first] = reached[second] = max(reached[first], reached[second]) + 1
                count += 1
        return cls(count, max(reached.values(), default=0))


def to_circuit(gates: Iterable[Gate], num_qubits: int, phase: float = 0.0) -> QuantumCircuit:
    """Return the gates as Qiskit's circuit, with this global phase."""
    circuit = QuantumCircuit(num_qubits, global_phase=phase)
    for name, qubits, arguments in gates:
        if name == "append":
            circuit.append(*arguments, qubits)
        else:
            getattr(circuit, name)(*arguments, *qubits)
    return circuit


def gates_of(circuit: QuantumCircuit) -> list[Gate]:
    """Return a circuit of standard gates as a list."""
    return [
        Gate(gate.name, tuple(circuit.find_bit(q).index for q in gate.qubits), tuple(gate.params))
        for gate in circuit.data
    ]


def cancel_inverses(gates: Iterable[Gate]) -> list[Gate]:
    """Drop each gate that its inverse follows at once, as where two ladders of CX meet."""
    kept: dict[int, Gate] = {}
    wires: dict[int, list[int]] = {}
    for position, gate in enumerate(gates):
        own = [wires.setdefault(qubit, [-1]) for qubit in gate.qubits]
        last = own[0][-1]
        inverse = Gate(INVERSE.get(gate.name, ""), gate.qubits)
        if kept.get(last) == inverse and all(wire[-1] == last for wire in own):
            del kept[last]
            for wire in own:
                wire.pop()
        else:
            kept[position] = gate
            for wire in own:
                wire.append(position)
    return list(kept.values())
