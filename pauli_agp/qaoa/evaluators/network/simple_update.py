"""A program at one level of truncation, run forwards for its energy and back for its gradient."""

from typing import Any, NamedTuple

import numpy as np

from pauli_agp.qaoa.evaluators.network.kernels import State, advance, retreat
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram
from pauli_agp.qaoa.evaluators.network.work import Sizes, StepRange, greatest_sizes, stages
from pauli_agp.threads import map_threads, thread_count

_NUDGE = 1e-3
_TYPICAL_BOND = 8  # what a cutoff leaves, for the count of work before anything has run
# Truncation drops excited parts of the state, so it lowers the energy, and a search would seek it
# out. Measured on glasses and cuts, a unit of dropped weight takes one to three local fields along.
_FIELDS_A_WEIGHT = 2.0


class FinalState(NamedTuple):
    """The `energy` of the truncated network, the `penalty` for what it dropped, and its `state`."""

    energy: float
    penalty: float
    state: State


class SimpleUpdate:
    """The simple update of a program.

    Args:
        program: The steps.
        bond: The most Schmidt values on an edge.
        cutoff: The least Schmidt value, as a fraction of the largest on its edge.

    Attributes:
        greatest: The sizes that its steps may reach.
    """

    def __init__(self, program: NetworkProgram, bond: int, cutoff: float = 0.0) -> None:
        self.program, self.bond, self.cutoff = program, bond, cutoff
        self.greatest = sizes = greatest_sizes(program, bond)
        if cutoff and bond > _TYPICAL_BOND:
            sizes = greatest_sizes(program, _TYPICAL_BOND)
        self._seconds = sizes.seconds
        self._penalty = _FIELDS_A_WEIGHT * program.field
        self._room = np.full(len(program.graph.neighbours), 2.0)
        for sites, rows in zip(program.table.sites.T, self.greatest[:2], strict=True):
            np.maximum.at(self._room, sites, 2 * rows * self.greatest.new)

    @property
    def work(self) -> float:
        """The nominal seconds of one energy, counted from the bonds of the latest one."""
        return float(self._seconds.sum())

    @property
    def memory(self) -> float:
        """The most bytes of one energy."""
        return 16 * float(self._room.sum())

    def run(self, parameters: np.ndarray) -> FinalState:
        """Apply the circuit, and measure the cost."""
        return self._run(self.program.values(parameters), self._stages())

    def energy(self, parameters: np.ndarray) -> float:
        """Return the energy with its penalty."""
        energy, penalty, _ = self.run(parameters)
        return energy + penalty

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy with its penalty, and the derivative of that by each parameter."""
        values = self.program.values(parameters)
        # A rotation through zero opens no Schmidt vectors, along which its derivative would lie.
        # So the derivatives are taken next to such a point, and the energy is carried back.
        nudge = np.where(self.program.entangling & (np.abs(values) < _NUDGE / 2), _NUDGE, 0.0)
        values += nudge
        tapes: dict[StepRange, Any] = {}
        plan = self._stages()
        energy, penalty, state = self._run(values, plan, tapes)
        table, widest = self.program.table, state.schmidt.shape[1]
        bars = state._replace(tensors=np.zeros(len(state.tensors), complex))
        messages = np.zeros((len(table.edges), widest, widest), complex)
        slopes = np.zeros(len(values))

        def undo(task: StepRange) -> None:
            retreat(table, bars, messages, values, self._penalty, task[0], tapes.pop(task), slopes)

        for stage in reversed(plan):
            map_threads(undo, stage)
        return energy + penalty - float(slopes @ nudge), self.program.gradient(slopes)

    def _stages(self) -> list[list[StepRange]]:
        return stages(self.program.levels, self._seconds, thread_count())

    def _run(
        self,
        values: np.ndarray,
        plan: list[list[StepRange]],
        tapes: dict[StepRange, Any] | None = None,
    ) -> FinalState:
        table, limits = self.program.table, self.greatest.new.astype(int)
        offsets, count = np.cumsum(np.append(0, self._room), dtype=int), len(table.edges) // 2
        tensors, schmidt = np.empty(offsets[-1], complex), np.ones((count, limits.max()))
        tensors[offsets[:-1]], tensors[offsets[:-1] + 1] = 1, 0
        state = State(tensors, offsets, np.ones(count, int), schmidt)
        notes = np.zeros((len(limits), 5))

        def take(task: StepRange) -> Any:
            return advance(
                table, state, values, limits, self.cutoff, task, notes, tapes is not None
            )

        for stage in plan:
            taped = map_threads(take, stage)
            if tapes is not None:
                tapes.update(zip(stage, taped, strict=True))
        self._seconds = Sizes(*notes.T[1:]).seconds
        energy, dropped = notes[table.measures, 0].sum(), notes[~table.measures, 0].sum()
        return FinalState(float(energy), self._penalty * float(dropped), state)
