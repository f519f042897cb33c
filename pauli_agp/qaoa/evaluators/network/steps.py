"""Pauli strings, fused into steps on the edges of a graph, or of a line through its sites."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pauli_agp.qaoa.circuits.blocks import String
from pauli_agp.qaoa.evaluators.network.graph import CouplingGraph

EIGHTH_TURN = math.pi / 4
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


class Fuser:
    """Adds each string to the last step of its qubits where they share one, or else starts one."""

    def __init__(self, graph: CouplingGraph) -> None:
        self._graph = graph
        self._steps: list[EdgeStep] = []
        self._history: list[list[EdgeStep]] = [[] for _ in graph.neighbours]
        self._waiting: dict[int, list[Entry]] = {}  # on a qubit that has no step yet

    def add(self, entry: Entry, *, measures: bool = False) -> None:
        """Add a rotation, or a term to measure."""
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
            turns.append(string_of({leaf: letters.pop(leaf), parent: axis}))
            value *= sign
        for string in turns:
            self._turn(string, EIGHTH_TURN)
        self.add(Entry(string_of(letters), value, entry.source), measures=measures)
        for string in reversed(turns):
            self._turn(string, -EIGHTH_TURN)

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


def along_line(order: list[int], steps: list[EdgeStep]) -> list[EdgeStep]:
    """Put steps on a line of sites. Distant qubits are swapped together for theirs, and back."""
    place = {site: k for k, site in enumerate(order)}
    history = [[EdgeStep((site, site), [], False)] for site in order]
    found: list[EdgeStep] = []

    def add(k: int, entries: list[Entry], measures: bool = False, wide: bool = False) -> None:
        step = EdgeStep((order[k], order[k + 1]), entries, measures, wide)
        for earlier in (found, history[k], history[k + 1]):
            earlier.append(step)

    def swap(k: int) -> None:
        pair = order[k], order[k + 1]
        entries = [Entry(String(letters, pair), EIGHTH_TURN) for letters in ("XX", "YY", "ZZ")]
        if history[k][-1] is history[k + 1][-1] and history[k][-1].entries == entries:
            history[k].pop()
            history[k + 1].pop().entries = []  # two swaps in a row cancel
        else:
            add(k, entries)

    for step in steps:
        left, right = sorted(place[site] for site in step.sites)
        moved = {order[left]: order[right - 1], order[right]: order[right]}
        entries = [
            Entry(String(letters, tuple(moved[qubit] for qubit in qubits)), value, source)
            for (letters, qubits), value, source in step.entries
        ]
        for k in range(left, right - 1):
            swap(k)
        add(right - 1, entries, step.measures, step.wide)
        for k in reversed(range(left, right - 1)):
            swap(k)
    return [step for step in found if step.entries]


def string_of(letters: Mapping[int, str]) -> String:
    """Return the string with this letter on each qubit."""
    qubits = tuple(sorted(letters))
    return String("".join(letters[qubit] for qubit in qubits), qubits)
