"""A user's device: its working qubits and couplings, their error rates, and its native gates."""

import math
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import rustworkx
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, Target, passes

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import Problem

MOST_QUBITS = 5000  # routing keeps the distance between every two

_ENTANGLERS = ("cx", "cz", "ecr")  # each is a CX, but for one-qubit gates
_BROKEN = 0.5  # an error rate at which a result says nothing. IBM marks what is broken with 1
_TRANSPILER_SEEDS = 4

Coupling = tuple[int, int]


class Device:
    """What a circuit must keep to. Build one with `of`.

    >>> device = Device.of(CouplingMap([(1, 0), (1, 2)]))
    >>> device.num_qubits, list(device.couplings), device.has_error_rates
    (3, [(0, 1), (1, 2)], False)

    Attributes:
        num_qubits: The width of its circuits, broken qubits included.
        qubits: The working qubits.
        couplings: The error rate of each working pair, lower qubit first. Unknown rates are 0.
        target: Its one-qubit gates, readout and working two-qubit gates, or None for a bare map.
    """

    def __init__(
        self, num_qubits: int, gates: dict[Coupling, float], target: Target | None
    ) -> None:
        self.num_qubits, self.target, self._directed = num_qubits, target, set(gates)
        self.qubits = [q for q in range(num_qubits) if target is None or _works(target, q)]
        self.couplings: dict[Coupling, float] = {}
        for (a, b), error in sorted(gates.items(), key=lambda gate: sorted(gate[0])):
            pair = (min(a, b), max(a, b))
            self.couplings[pair] = max(error, self.couplings.get(pair, 0.0))
        self.broken_couplings: list[Coupling] = []

    @classmethod
    def of(cls, source: object) -> "Device":
        """Read a `CouplingMap`, a `Target` or a `BackendV2`. A backend is never asked to run."""
        if isinstance(source, Device):
            return source
        if isinstance(source, CouplingMap):
            width = check_width(max(source.physical_qubits, default=-1) + 1)
            return cls(width, {(a, b): 0.0 for a, b in source.get_edges() if a != b}, None)
        target = source.target if isinstance(source, BackendV2) else source
        if not isinstance(target, Target):
            raise InputError(
                f"device must be a CouplingMap, a Target or a BackendV2, not this "
                f"{type(source).__name__}. For a list of pairs, give CouplingMap(pairs)."
            )
        working, gates, broken = _working_part(target)
        device = cls(working.num_qubits, gates, working)
        device.broken_couplings = sorted(broken - device.couplings.keys())
        return device

    @cached_property
    def has_error_rates(self) -> bool:
        """Whether its two-qubit gates or its readout have known errors."""
        return any(self.couplings.values()) or any(self.error("measure", q) for q in self.qubits)

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """The working couplings, with a node for every qubit."""
        graph = rustworkx.PyGraph(multigraph=False)
        graph.add_nodes_from(range(self.num_qubits))
        graph.add_edges_from_no_data(list(self.couplings))
        return graph

    @cached_property
    def distances(self) -> np.ndarray:
        """The couplings on the shortest path between two qubits, or `num_qubits` if none is."""
        return rustworkx.distance_matrix(self.graph, null_value=self.num_qubits).astype(np.int32)

    @cached_property
    def largest_part(self) -> list[int]:
        """The most working qubits that working couplings connect."""
        parts = (part & set(self.qubits) for part in rustworkx.connected_components(self.graph))
        return max(map(sorted, parts), key=len)

    def error(self, name: str, *qubits: int) -> float:
        """Return the error rate of a native gate or of "measure", or 0 if it is unknown."""
        return 0.0 if self.target is None else _error(self.target, name, qubits)

    def check_fits(self, problem: Problem) -> None:
        """Raise InputError if the problem has more variables than there are working qubits."""
        if problem.num_qubits > len(self.qubits):
            broken = self.num_qubits - len(self.qubits)
            working = f" that work, and {broken} broken" if broken else ""
            raise InputError(
                f"The problem needs {problem.num_qubits} qubits, and the device has "
                f"{len(self.qubits)}{working}. Use a larger device or a smaller problem."
            )

    def check_connects(self, num_qubits: int) -> None:
        """Raise InputError unless swaps can bring so many variables together."""
        if num_qubits > len(self.largest_part):
            raise InputError(
                f"The problem needs {num_qubits} connected qubits, and the device's working "
                f"couplings connect at most {len(self.largest_part)}. Use a device with a larger "
                "connected part, or a smaller problem."
            )

    def translate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return a routed circuit in native gates, with one two-qubit gate for each of its CX."""
        turned = self._turn_gates(circuit)
        if self.target is None:
            return turned
        basis = passes.BasisTranslator(SessionEquivalenceLibrary, None, self.target)
        merge = passes.Optimize1qGatesDecomposition(target=self.target)
        return PassManager([basis, merge]).run(turned)

    def transpile(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, tuple[int, ...]]:
        """Route any circuit by Qiskit's passes. Also return where each of its qubits ends."""
        self.check_connects(circuit.num_qubits)
        part = self.largest_part
        tries = [
            transpile(
                circuit,
                coupling_map=self.coupling_map(part),
                basis_gates=["u", "cx"],
                optimization_level=2,
                seed_transpiler=seed,
            )
            for seed in range(_TRANSPILER_SEEDS)
        ]
        best = min(tries, key=QuantumCircuit.num_nonlocal_gates)
        placed = QuantumCircuit(self.num_qubits).compose(best, part)
        ends = best.layout.final_index_layout() if best.layout else range(circuit.num_qubits)
        return self.translate(placed), tuple(part[qubit] for qubit in ends)

    def coupling_map(self, qubits: list[int]) -> CouplingMap:
        """Return the couplings among these qubits, both ways, numbered by place in the list."""
        place = {qubit: k for k, qubit in enumerate(qubits)}
        couplings = CouplingMap()
        for k in range(len(qubits)):
            couplings.add_physical_qubit(k)
        for a, b in self.couplings:
            if a in place and b in place:
                couplings.add_edge(place[a], place[b])
                couplings.add_edge(place[b], place[a])
        return couplings

    def _turn_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Reverse each CX that runs against a directed coupling."""
        turned = circuit.copy_empty_like()
        for gate in circuit.data:
            qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            if gate.name != "cx" or qubits in self._directed:
                turned.append(gate, copy=False)
            elif qubits[::-1] in self._directed:
                turned.h(qubits)
                turned.cx(*qubits[::-1])
                turned.h(qubits)
            else:
                raise ValueError(f"The circuit is not routed: {qubits} is no coupling.")
        return turned


def check_width(num_qubits: int | None) -> int:
    """Return the number of a device's qubits, if it is one that can be routed for."""
    if not num_qubits:
        raise InputError("The device has no qubits. Give it couplings, or a number of qubits.")
    if num_qubits > MOST_QUBITS:
        raise LimitError(
            f"The device has {num_qubits:,} qubits, and the limit is {MOST_QUBITS:,}. "
            "Give a part of it."
        )
    return num_qubits


def properties_of(target: Target, name: str, qubits: tuple[int, ...]) -> Any:
    """Return what is known of an instruction on these qubits, or on all qubits alike, or None."""
    known = target.get(name, {})
    return known.get(qubits) or known.get(None)


def _error(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    properties = properties_of(target, name, qubits)
    error = None if properties is None else properties.error
    return 0.0 if error is None or math.isnan(error) else error


def _one_qubit_gates(target: Target) -> list[str]:
    operations = ((name, target.operation_from_name(name)) for name in target.operation_names)
    return sorted(name for name, op in operations if isinstance(op, Gate) and op.num_qubits == 1)


def _works(target: Target, qubit: int) -> bool:
    names = [name for name in (*_one_qubit_gates(target), "measure") if name in target]
    present = all(target.instruction_supported(name, (qubit,)) for name in names)
    return present and all(_error(target, name, (qubit,)) < _BROKEN for name in names)


def _working_part(target: Target) -> tuple[Target, dict[Coupling, float], set[Coupling]]:
    """Return the target less what is broken, its two-qubit gates' errors, and all its pairs."""
    width = check_width(target.num_qubits)
    working = Target(num_qubits=width, qubit_properties=target.qubit_properties)
    for name in (*_one_qubit_gates(target), "measure"):
        if name in target:
            working.add_instruction(target.operation_from_name(name), dict(target[name]), name)
    works = [_works(target, qubit) for qubit in range(width)]
    errors: dict[Coupling, float] = {}
    pairs = set()
    for name in (name for name in _ENTANGLERS if name in target):
        kept: dict[Coupling, InstructionProperties | None] = {}
        for a, b in permutations(range(width), 2) if None in target[name] else target[name]:
            pairs.add((min(a, b), max(a, b)))
            taken = (a, b) in errors or (b, a) in errors
            if works[a] and works[b] and _error(target, name, (a, b)) < _BROKEN and not taken:
                kept[a, b] = properties_of(target, name, (a, b))
        errors |= {pair: _error(target, name, pair) for pair in kept}
        if kept:
            working.add_instruction(target.operation_from_name(name), kept)
    if width > 1 and not pairs:
        raise InputError(
            f"The device has none of the gates {', '.join(_ENTANGLERS)}. Give its coupling map "
            "as the device, and translate the circuit with Qiskit's transpile."
        )
    return working, errors, pairs
