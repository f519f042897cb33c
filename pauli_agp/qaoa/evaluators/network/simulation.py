"""A program at one bond dimension: what it costs, how threads share it, and running it."""

import math
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from pauli_agp.qaoa.evaluators.network.kernels import State, advance, retreat
from pauli_agp.qaoa.evaluators.network.program import Program
from pauli_agp.threads import map_threads, one_blas_thread

_CUTOFF = 1e-5  # the least Schmidt value: their squares are what is computed
_NUDGE = 1e-3

# Nominal seconds of one core.
_A_STEP = 9e-6
_A_PRODUCT = 4e-10  # for each complex multiplication in a tensor
_AN_EIGENPROBLEM = 1.2e-7  # for each element of its matrix, up to about 32 rows
_A_TASK = 4e-4  # the least that is worth handing to a thread
_A_CALL = 0.2  # the most that Ctrl-C should wait for

Task = tuple[int, int]  # its first step, and the step after its last


class Simulation:
    """The simple update of a program, with at most `bond` Schmidt values on each edge.

    Attributes:
        work: The nominal seconds of one energy.
        largest: The most numbers in one tensor.
        memory: The bytes of one energy.
        tape: The further bytes of one gradient.
        truncates: Whether the limit may cut anything.
    """

    def __init__(self, program: Program, bond: int) -> None:
        self.program, self.bond = program, bond
        table = program.table
        self._limits = np.array([bond * (1 + step.wide) for step in program.steps])
        edges_of = [legs.tolist() for legs in np.split(table.edges, table.first_leg[1:-1])]
        bonds, room = [1] * (len(table.edges) // 2), [2] * len(edges_of)
        self.tape, self.truncates = 0, False
        seconds = []
        edges = table.edges[table.legs[:, 0]].tolist()
        for k, (step, edge) in enumerate(zip(program.steps, edges, strict=True)):
            old = bonds[edge]
            rows = [math.prod([bonds[e] for e in edges_of[site]]) // old for site in step.sites]
            size = 0 if step.measures else 2 * min(rows[1], 2 * old)
            if not step.measures:
                rank = min(2 * min(rows), old * step.operator_rank)
                self.truncates |= rank > self._limits[k]
                bonds[edge] = self._limits[k] = min(rank, int(self._limits[k]))
                for site, count in zip(step.sites, rows, strict=True):
                    room[site] = max(room[site], 2 * count * bonds[edge])
            products = 4 * old * (sum(rows) + 2 * size) * (old + bonds[edge] * (size > 0))
            seconds.append(_A_STEP + _A_PRODUCT * products + _AN_EIGENPROBLEM * size**2)
            self.tape += 2000 + 32 * old * (sum(rows) + 4 * old + 6 * bonds[edge] + 2 * size)
        self.work, self.largest, self.memory = sum(seconds), max(room), 16 * sum(room)
        self._room, self._seconds = room, np.array(seconds)
        self._stages = _stages(program.levels, self._seconds)

    def energy(self, parameters: np.ndarray) -> float:
        """Return the energy."""
        return self._run(self.program.values(parameters), self._stages)[0]

    def state(self, parameters: np.ndarray) -> State:
        """Return the network at the end of the circuit."""
        stages = _stages(self.program.levels[: self.program.closing], self._seconds)
        return self._run(self.program.values(parameters), stages)[1]

    @one_blas_thread()
    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy and its derivative by each parameter."""
        values = self.program.values(parameters)
        # A rotation through zero opens no Schmidt vectors, along which its derivative would lie.
        # So the derivatives are taken next to such a point, and the energy is carried back.
        nudge = np.where(self.program.entangling & (np.abs(values) < _NUDGE / 2), _NUDGE, 0.0)
        values += nudge
        tapes: dict[Task, Any] = {}
        energy, state = self._run(values, self._stages, tapes)
        table, widest = self.program.table, state.schmidt.shape[1]
        state.tensors[:] = 0
        messages = np.zeros((len(table.edges), widest, widest), complex)
        slopes = np.zeros(len(values))

        def undo(task: Task) -> None:
            retreat(table, state, messages, values, task[0], tapes.pop(task), slopes)

        for stage in reversed(self._stages):
            map_threads(undo, stage)
        return energy - float(slopes @ nudge), self.program.gradient(slopes)

    @one_blas_thread()
    def _run(
        self, values: np.ndarray, stages: list[list[Task]], tapes: dict[Task, Any] | None = None
    ) -> tuple[float, State]:
        table = self.program.table
        offsets, count = np.cumsum([0, *self._room]), len(table.edges) // 2
        schmidt = np.ones((count, self._limits[~table.measures].max()))
        state = State(np.zeros(offsets[-1], complex), offsets, np.ones(count, int), schmidt)
        state.tensors[offsets[:-1]] = 1
        energies = np.zeros(len(self._limits))
        take = partial(advance, table, state, values, self._limits, _CUTOFF)
        for stage in stages:
            taped = map_threads(lambda task: take(task, energies, tapes is not None), stage)
            if tapes is not None:
                tapes.update(zip(stage, taped, strict=True))
        return float(energies.sum()), state


def _stages(levels: np.ndarray, seconds: np.ndarray) -> list[list[Task]]:
    """Cut the steps into stages, whose tasks share no site. Light levels are joined in one task."""
    clock = np.append(0, np.cumsum(seconds))
    ends = [*(np.flatnonzero(np.diff(levels)) + 1).tolist(), len(levels)]
    stages: list[list[Task]] = []
    for start, stop in pairwise([0, *ends]):
        pieces = min(int((clock[stop] - clock[start]) / _A_TASK), 16)
        if pieces > 1:
            times = np.linspace(clock[start], clock[stop], pieces // 2 * 2 + 1)[1:-1]
            cuts = sorted({start, *np.searchsorted(clock, times).tolist(), stop})
            stages.append(list(pairwise(cuts)))
        elif stages and len(stages[-1]) == 1 and clock[stop] - clock[stages[-1][0][0]] < _A_CALL:
            stages[-1] = [(stages[-1][0][0], stop)]
        else:
            stages.append([(start, stop)])
    return stages
