"""Tuning for the best shots."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from small_runs import every_string, knapsack, outcomes, run

from pauli_agp.qaoa import Ramp, effort
from pauli_agp.qaoa.measurement import tail
from pauli_agp.qaoa.measurement.tail import ExactTail

VALUES, WEIGHTS = np.array([15, 16, 11, 9, 13]), np.array([10, 8, 7, 4, 5])
PROBLEM = knapsack(VALUES, WEIGHTS, 15)
ITEMS = every_string(PROBLEM.num_qubits)[:, :5]
WORTH = np.where(ITEMS @ WEIGHTS <= 15, ITEMS @ VALUES, -1)


def chance(outcome):
    return Statevector(outcome.circuit).probabilities()[WORTH.max() == WORTH].sum()


def best_quarter(outcome):
    order = np.argsort(-WORTH)
    shares = np.minimum(np.cumsum(Statevector(outcome.circuit).probabilities()[order]), 0.25)
    return np.diff(shares, prepend=0) @ WORTH[order]


def test_the_score_has_the_slope_of_its_differences():
    score, point = ExactTail(PROBLEM).prepare(Ramp(PROBLEM, 2)), np.array([0.4, 0.01])
    steps = 1e-7 * np.eye(2)
    slope = (score.energies(point + steps) - score.energies(point - steps)) / 2e-7
    assert score.energy_and_gradient(point)[1] == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 60}])
def test_constraints_bring_tuning_for_the_best_which_beats_the_mean_in_every_circuit(options):
    best, mean = (run(PROBLEM, shots=0, **options, **more) for more in ({}, {"tune_for": "mean"}))
    for ours, theirs in zip(outcomes(best), outcomes(mean), strict=True):
        assert ours.optimum_probability == pytest.approx(chance(ours))
        assert ours.energy == pytest.approx(
            Statevector(ours.circuit).expectation_value(PROBLEM.cost).real
        )
        assert chance(ours) >= chance(theirs)
        assert (ours.tuned_for, theirs.tuned_for) == (ExactTail.goal, "the mean energy")
    assert chance(best.counterdiabatic) > max(0.5 * bool(options), chance(mean.counterdiabatic))


def test_past_the_statevector_shots_do_the_tuning_if_they_can_be_afforded(monkeypatch):
    options = {"simulator": "matrix_product_state", "reps": 1, "shots": 0}
    monkeypatch.setattr(tail, "_BEST_SHOTS", 512)  # on so few items, fewer would all be optimal
    best, mean = (run(PROBLEM, tune_for=goal, **options).plain for goal in ("best", "mean"))
    assert "shots, from a matrix product state" in best.tuned_for
    assert best_quarter(best) > best_quarter(mean)
    monkeypatch.setattr(effort, "RETUNING_ON_SHOTS", 0.0)
    with pytest.warns(UserWarning, match="tuned for the mean"):
        assert run(PROBLEM, **options).plain.circuit == mean.circuit
