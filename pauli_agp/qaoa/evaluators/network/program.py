"""An ansatz as steps on the edges of a graph: fused gates, and then measurements of the cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.errors import InputError
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.circuits.blocks import String, terms_of
from pauli_agp.qaoa.evaluators.network.graph import CouplingGraph

_EIGHTH_TURN = math.pi / 4
_CODES = {"X": 1, "Z": 2, "Y": 3}
# With R = exp(−iπ/4·P⊗Q), R(P⊗L)R† = ±1⊗M. For each letter L this holds Q, M and the sign.
_GATHER = {"X": ("Z", "Y", 1), "Y": ("X", "Z", 1), "Z": ("X", "Y", -1)}


class Entry(NamedTuple):
    """A string on one or two qubits, and its angle in a gate or coefficient in a measurement.

    That is `value` times the angle of the ansatz's rotation number `source`, or times 1 for −1.
    """

    string: String
    value: float
    source: int = -1


@dataclass(slots=True)
class EdgeStep:
    """What happens on one edge, whose site of lower degree is second.

    A gate is `wide` if it leaves a string half gathered, for which the bond has to double.
    """

    sites: tuple[int, int]
    entries: list[Entry]
    measures: bool
    wide: bool = False

    @property
    def operator_rank(self) -> int:
        """The most by which the gate can multiply its bond."""
        return 2 ** min(2, sum(len(entry.string.qubits) - 1 for entry in self.entries))


class Table(NamedTuple):
    """The steps as the kernels read them. The legs of all sites are numbered in one sequence.

    Attributes:
        first_leg: Where the legs of each site start.
        edges: The edge of each leg.
        sites: The two sites of each step.
        legs: The two legs that it joins.
        measures: Whether it is a measurement.
        first_entry: Where its entries start.
        paulis: For each entry, 4 × the code of the first site's letter + that of the second's.
    """

    first_leg: np.ndarray
    edges: np.ndarray
    sites: np.ndarray
    legs: np.ndarray
    measures: np.ndarray
    first_entry: np.ndarray
    paulis: np.ndarray


class NetworkProgram:
    """The steps that lead from |0…0⟩ to the energy of an ansatz, at any bond dimension.

    Attributes:
        levels: The steps come in levels, within which they share no site. This is each one's.
        field: The root mean square of the field that the cost puts on a qubit.
    """

    def __init__(self, ansatz: Ansatz) -> None:
        self.terms = terms_of(ansatz.cost)
        self.graph = CouplingGraph(self.terms, ansatz.num_qubits)
        self.field = local_field(ansatz.cost)
        self._weights = ansatz.weights
        fuser = _Fuser(self.graph)
        for entry in _start(ansatz.initial_state, ansatz.num_qubits):
            fuser.add(entry)
        for source, string in enumerate(ansatz.strings):
            fuser.add(Entry(string, 1.0, source))
        gates = fuser.finish()
        # Pairs go in the order of their last gates, which tends to be a colouring.
        time = {tuple(sorted(step.sites)): k for k, step in enumerate(gates)}
        for string in sorted(self.terms, key=lambda s: (len(s.qubits), time.get(s.qubits, 0))):
            fuser.add(Entry(string, self.terms[string]), measures=True)
        measurements = fuser.finish(measures=True)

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


class _Fuser:
    """Adds each string to the last step of its qubits where they share one, or else starts one."""

    def __init__(self, graph: CouplingGraph) -> None:
        self._graph = graph
        self._steps: list[EdgeStep] = []
        self._history: list[list[EdgeStep]] = [[] for _ in graph.neighbours]
        self._waiting: dict[int, list[Entry]] = {}  # on a qubit that has no step yet

    def add(self, entry: Entry, *, measures: bool = False) -> None:
        qubits = entry.string.qubits
        if len(qubits) > 2:
            self._add_long(entry, measures)
        elif len(qubits) == 2:
            if qubits[0] not in self._graph.neighbours[qubits[1]]:
                self._graph.tree(entry.string)  # raises
            self._step(qubits[0], qubits[1], measures).entries.append(entry)
        elif history := self._history[qubits[0]]:
            history[-1].entries.append(entry)
        else:
            self._waiting.setdefault(qubits[0], []).append(entry)

    def finish(self, *, measures: bool = False) -> list[EdgeStep]:
        """Return the steps so far, and start afresh."""
        self._flush(measures)
        steps, self._steps = [step for step in self._steps if step.entries], []
        self._history = [[] for _ in self._history]
        return steps

    def _flush(self, measures: bool) -> None:
        while self._waiting:
            qubit = next(iter(self._waiting))
            self._step(qubit, self._graph.neighbours[qubit][0], measures)

    def _add_long(self, entry: Entry, measures: bool) -> None:
        """Gather the string on one edge by Clifford rotations, act there, and undo those."""
        if measures:
            self._flush(measures)  # or a field would be measured in a gate
        letters = dict(zip(entry.string.qubits, entry.string.letters, strict=True))
        value, turns = entry.value, []
        for leaf, parent in self._graph.tree(entry.string)[:-1]:
            axis, letters[parent], sign = _GATHER[letters[parent]]
            turns.append(_string({leaf: letters.pop(leaf), parent: axis}))
            value *= sign
        for string in turns:
            self._turn(string, _EIGHTH_TURN)
        self.add(Entry(_string(letters), value, entry.source), measures=measures)
        for string in reversed(turns):
            self._turn(string, -_EIGHTH_TURN)

    def _turn(self, string: String, angle: float) -> None:
        step = self._step(string.qubits[0], string.qubits[1], False)
        step.wide = angle > 0
        if step.entries[-1:] != [Entry(string, -angle)]:
            step.entries.append(Entry(string, angle))
            return
        step.entries.pop()
        if not step.entries:
            for site in step.sites:
                self._history[site].pop()

    def _step(self, a: int, b: int, measures: bool) -> EdgeStep:
        first, second = self._history[a], self._history[b]
        if first and second and first[-1] is second[-1] and first[-1].measures == measures:
            return first[-1]
        if len(self._graph.neighbours[a]) < len(self._graph.neighbours[b]):
            a, b = b, a
        step = EdgeStep((a, b), self._waiting.pop(a, []) + self._waiting.pop(b, []), measures)
        for steps in (self._steps, first, second):
            steps.append(step)
        return step


def _string(letters: dict[int, str]) -> String:
    qubits = tuple(sorted(letters))
    return String("".join(letters[qubit] for qubit in qubits), qubits)


def _start(circuit: QuantumCircuit | None, num_qubits: int) -> Iterator[Entry]:
    """Yield the rotations that prepare the start, up to a phase."""
    if circuit is None:
        yield from (Entry(String("Y", (qubit,)), _EIGHTH_TURN) for qubit in range(num_qubits))
        return
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name == "u":
            theta, phi, lam = map(float, gate.params)
            for letter, angle in zip("ZYZ", (lam, theta, phi), strict=True):
                yield Entry(String(letter, qubits), angle / 2)
        else:
            control, target = qubits
            yield Entry(_string({control: "Z", target: "X"}), -_EIGHTH_TURN)
            yield Entry(String("Z", (control,)), _EIGHTH_TURN)
            yield Entry(String("X", (target,)), _EIGHTH_TURN)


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
