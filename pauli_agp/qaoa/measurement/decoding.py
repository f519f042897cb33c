"""From shots, simulated or a sampler's, to answers in the user's own variables."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.limits import MEMORY
from pauli_agp.problems import Problem
from pauli_agp.problems.model import diagonal_energies
from pauli_agp.qaoa.measurement import objectives
from pauli_agp.qaoa.measurement.energy_range import EnergyRange
from pauli_agp.qaoa.measurement.greedy import descend

_MOST_SHOTS = 2**48  # of one string, so that their sum stays a machine integer


class Shots(NamedTuple):
    """Distinct rows of `bits`, whose entry i is variable i, and the `times` that each came."""

    bits: np.ndarray
    times: np.ndarray

    @classmethod
    def of(cls, bits: np.ndarray, times: np.ndarray | None = None) -> "Shots":
        """Gather equal rows, the most frequent first."""
        _, first, which = np.unique(_keys(bits), return_index=True, return_inverse=True)
        totals = np.zeros(len(first), dtype=np.int64)
        np.add.at(totals, which, 1 if times is None else times)
        order = np.argsort(-totals, kind="stable")
        return cls(bits[first[order]], totals[order])

    @classmethod
    def from_counts(cls, counts: Any, width: int) -> "Shots":
        """Read a `BitArray`, or Qiskit's counts, in whose keys bit 0 is the last character."""
        counts = counts.get_counts() if hasattr(counts, "get_counts") else counts
        if not isinstance(counts, Mapping):
            raise InputError(
                f"counts must map bit strings to numbers of shots, and this is a "
                f"{type(counts).__name__}. From a sampler, give result[0].data.meas."
            )
        for key, times in counts.items():
            if not isinstance(key, str) or key.strip("01"):
                raise InputError(
                    f"The counts have the key {key!r:.60}, which is no string of 0s and 1s. "
                    "Give get_counts() of the one register `meas`."
                )
            if len(key) != width:
                raise InputError(
                    f"The counts have a string of {len(key)} bits, and this problem has {width}. "
                    "Run this outcome's measured_circuit as it is, without measure_all."
                )
            if not (isinstance(times, Integral) and 0 <= int(times) < _MOST_SHOTS):
                raise InputError(
                    f"The count of {key:.60} is {times!r:.60}. Give whole numbers of shots."
                )
        if not (seen := {key: times for key, times in counts.items() if times}):
            raise InputError("The counts hold no shots. Check that the job has finished.")
        letters = np.frombuffer("".join(seen).encode(), np.uint8).reshape(-1, width)
        return cls.of(letters[:, ::-1] - ord("0"), np.array([*seen.values()], dtype=np.int64))

    def counts(self) -> dict[str, int]:
        """Return Qiskit's counts."""
        return dict(zip(_keys(self.bits).astype(str).tolist(), self.times.tolist(), strict=True))


@dataclass(frozen=True)
class Answers:
    """What some bit strings are worth. Each field means what it does in an `Outcome`.

    The energy is their mean, and its error is the standard error of that mean.
    """

    energy: float
    energy_error: float
    objective: float
    approximation_ratio: float | None
    optimum_probability: float | None
    feasible_share: float | None
    best_objective: float
    best_bits: tuple[int, ...] = field(repr=False)
    best_assignment: dict[Hashable, float] = field(repr=False)
    counts: dict[str, int] = field(repr=False)


@dataclass(frozen=True)
class Decoder:
    """Judges shots for a problem with this range of energies."""

    problem: Problem
    energy_range: EnergyRange

    def answers(self, shots: Shots) -> Answers:
        """Return the figures of these shots. Only the diagonal part of a cost shows in them."""
        problem, (bits, times) = self.problem, shots
        cost = problem.sparse_cost
        varies = cost.weights() > 0
        energies, offset = diagonal_energies(cost[varies], bits), float(cost.coeffs[~varies].sum())
        optimal, values, share = self.energy_range.are_optimal(energies), energies, None
        if problem.is_constrained:
            reached, feasible = problem.evaluate(bits)
            share = float(np.average(feasible, weights=times))
            values = np.where(feasible, problem.objective_of_energy(1.0) * reached, np.inf)
            optimal = self._are_optimal(values)
        best = bits[(energies if share == 0 else values).argmin()]
        mean, spare = float(np.average(energies, weights=times)), int(times.sum()) - 1
        variance = float(np.average((energies - mean) ** 2, weights=times))
        chance = None if optimal is None else float(np.average(optimal, weights=times))
        return Answers(
            energy=mean + offset,
            energy_error=math.sqrt(variance / spare) if spare else math.inf,
            objective=problem.objective_of_energy(mean + offset),
            approximation_ratio=self.energy_range.ratio(mean),
            optimum_probability=chance if problem.is_diagonal else None,
            feasible_share=share,
            best_objective=problem.objective(best),
            best_bits=tuple(best.tolist()),
            best_assignment=problem.assignment(best),
            counts=shots.counts(),
        )

    def polished(self, shots: Shots) -> Shots:
        """Return the shots after a greedy descent from each."""
        if not self.problem.is_diagonal:
            raise InputError(
                "This cost is not diagonal, so flipping bits cannot lower it. Leave out the polish."
            )
        return Shots.of(descend(self.problem, shots.bits), shots.times)

    def classical(self, count: int, seed: int) -> Answers:
        """Return what a greedy descent makes of so many random strings."""
        MEMORY.check(
            4 * count * self.problem.num_qubits,
            f"Descending from {count:,} strings",
            "Take fewer shots",
        )
        shape = count, self.problem.num_qubits
        bits = np.random.default_rng(seed).integers(2, size=shape, dtype=np.uint8)
        return self.answers(self.polished(Shots.of(bits)))

    @cached_property
    def _feasible_optimum(self) -> float | None:
        return objectives.feasible_optimum(self.problem)

    def _are_optimal(self, values: np.ndarray) -> np.ndarray | None:
        tie = objectives.tie(self.problem)
        if self._feasible_optimum is not None:
            return np.isfinite(values) & (values <= self._feasible_optimum + tie)
        # No feasible value lies below the least energy, but a weak penalty leaves all above it.
        ends = self.energy_range.so_far()
        reached = None if ends is None else values <= ends[0] + tie
        return reached if reached is not None and reached.any() else None


def _keys(bits: np.ndarray) -> np.ndarray:
    letters = np.ascontiguousarray(bits[:, ::-1] + np.uint8(ord("0")))
    return letters.view(f"S{bits.shape[1]}").ravel()
