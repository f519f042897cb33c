"""An ansatz as steps on the edges of a graph: fused gates, and then measurements of the cost."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from scipy import sparse

from pauli_agp.errors import InputError
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.circuits.blocks import String, Terms, terms_of
from pauli_agp.qaoa.evaluators.network.graph import CouplingGraph
from pauli_agp.qaoa.evaluators.network.kernels import Table
from pauli_agp.qaoa.evaluators.network.steps import (
    EIGHTH_TURN,
    EdgeStep,
    Entry,
    Fuser,
    along_line,
    string_of,
)

_CODES = {"X": 1, "Z": 2, "Y": 3}


class Rotations(NamedTuple):
    """What a network needs to know of an ansatz, or of a part of one.

    Attributes:
        num_qubits: Its width.
        terms: What is measured. They also give the graph, so some may be there with the value 0.
        field: The root mean square of the field that the whole cost puts on a qubit.
        strings: As in `Ansatz`.
        weights: Likewise.
        start: The rotations that prepare the start from |0…0⟩, or None for |+⟩ⁿ.
    """

    num_qubits: int
    terms: Terms
    field: float
    strings: Sequence[String]
    weights: sparse.csr_array
    start: list[Entry] | None

    @classmethod
    def of(cls, ansatz: Ansatz) -> "Rotations":
        """Read an ansatz."""
        terms, field = terms_of(ansatz.cost), local_field(ansatz.cost)
        start = None if ansatz.initial_state is None else list(_start(ansatz.initial_state))
        return cls(ansatz.num_qubits, terms, field, ansatz.strings, ansatz.weights, start)


class NetworkProgram:
    """The steps that lead from |0…0⟩ to the energy of an ansatz, at any bond dimension.

    Args:
        rotations: The circuit and its cost.
        order: The sites along a matrix product state, if that is to replace the cost's own graph.

    Attributes:
        levels: The steps come in levels, within which they share no site. This is each one's.
    """

    def __init__(self, rotations: Rotations, order: list[int] | None = None) -> None:
        self.rotations, self.order = rotations, order
        count, self.terms, self.field, strings, self._weights, start = rotations
        self.graph = CouplingGraph(self.terms, count)
        fuser = Fuser(self.graph)
        if start is None:
            start = [Entry(String("Y", (qubit,)), EIGHTH_TURN) for qubit in range(count)]
        for entry in start:
            fuser.add(entry)
        for source, string in enumerate(strings):
            fuser.add(Entry(string, 1.0, source))
        gates = fuser.finish()
        # Pairs go in the order of their last gates, which tends to be a colouring.
        time = {tuple(sorted(step.sites)): k for k, step in enumerate(gates)}
        for string in sorted(self.terms, key=lambda s: (len(s.qubits), time.get(s.qubits, 0))):
            if self.terms[string]:
                fuser.add(Entry(string, self.terms[string]), measures=True)
        measurements = fuser.finish(measures=True)
        if order is not None:
            links = (string_of(dict.fromkeys(pair, "Z")) for pair in pairwise(order))
            self.graph = CouplingGraph(links, len(order))
            gates, measurements = along_line(order, gates), along_line(order, measurements)

        levels = _levels(gates, 0)
        levels += _levels(measurements, max(levels) + 1)
        steps = gates + measurements
        self.steps = [steps[k] for k in np.argsort(levels, kind="stable")]
        self.levels = np.sort(levels)
        self.table = _tabulate(self.steps, self.graph)
        entries = [entry for step in self.steps for entry in step.entries]
        self._values = np.array([entry.value for entry in entries])
        self._sources = np.array([entry.source for entry in entries])
        self.entangling = np.array([e.source >= 0 and len(e.string.qubits) > 1 for e in entries])

    def values(self, parameters: np.ndarray) -> np.ndarray:
        """Return the angle or the coefficient of each entry."""
        angles = self._weights @ parameters
        if not np.isfinite(angles).all():
            raise InputError("The circuit's angles are not finite. Give finite parameters.")
        return self._values * np.append(angles, 1.0)[self._sources]

    def gradient(self, slopes: np.ndarray) -> np.ndarray:
        """Turn derivatives by the entries' values into those by the parameters."""
        count = self._weights.shape[0] + 1
        return np.bincount(self._sources + 1, self._values * slopes, count)[1:] @ self._weights


def _start(circuit: QuantumCircuit) -> Iterator[Entry]:
    """Yield the rotations that prepare the start, up to a phase."""
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name == "u":
            theta, phi, lam = map(float, gate.params)
            for letter, angle in zip("ZYZ", (lam, theta, phi), strict=True):
                yield Entry(String(letter, qubits), angle / 2)
        else:
            control, target = qubits
            yield Entry(string_of({control: "Z", target: "X"}), -EIGHTH_TURN)
            yield Entry(String("Z", (control,)), EIGHTH_TURN)
            yield Entry(String("X", (target,)), EIGHTH_TURN)


def _levels(steps: list[EdgeStep], first: int) -> list[int]:
    free: dict[int, int] = {}
    levels = []
    for step in steps:
        a, b = step.sites
        levels.append(max(free.get(a, first), free.get(b, first)))
        free[a] = free[b] = levels[-1] + 1
    return levels


def _tabulate(steps: list[EdgeStep], graph: CouplingGraph) -> Table:
    ends = [(a, b) for a, others in enumerate(graph.neighbours) for b in others]
    leg = {end: k for k, end in enumerate(ends)}
    edge = {pair: k for k, pair in enumerate(graph.edges)}
    paulis = []
    for step in steps:
        first = step.sites[0]
        for (letters, qubits), _, _ in step.entries:
            code = _CODES[letters[0]] * (4 if qubits[0] == first else 1)
            if len(qubits) == 2:
                code += _CODES[letters[1]] * (4 if qubits[1] == first else 1)
            paulis.append(code)
    return Table(
        first_leg=np.cumsum([0, *map(len, graph.neighbours)]),
        edges=np.array([edge[min(end), max(end)] for end in ends]),
        sites=np.array([step.sites for step in steps]),
        legs=np.array([(leg[step.sites], leg[step.sites[1], step.sites[0]]) for step in steps]),
        measures=np.array([step.measures for step in steps]),
        first_entry=np.cumsum([0, *(len(step.entries) for step in steps)]),
        paulis=np.array(paulis),
    )
