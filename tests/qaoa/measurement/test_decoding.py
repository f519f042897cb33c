"""Shots as answers, and the classical control."""

import numpy as np
import pytest
from qiskit.primitives import BitArray
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from small_runs import ASYMMETRIC, every_string, knapsack, run

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem

VALUES, WEIGHTS = np.array([5, 3, 4, 2]), np.array([3, 2, 2, 4])


@pytest.fixture(scope="module")
def small():
    return run(ASYMMETRIC, reps=1, shots=64)


@pytest.mark.parametrize("penalty", [None, 0.1])
def test_an_optimum_counts_whatever_its_slack_and_however_weak_the_penalty(penalty):
    problem = knapsack(VALUES, WEIGHTS, 6, penalty=penalty)
    outcome = run(problem, reps=1, tune_for="mean").plain
    items = every_string(problem.num_qubits)[:, :4]
    optimal = (items @ WEIGHTS <= 6) & (items @ VALUES == 9)
    assert optimal.sum() > 1
    chance = Statevector(outcome.circuit).probabilities()[optimal].sum()
    assert outcome.optimum_probability == pytest.approx(chance)
    uniform = outcome.decode({f"{k:0{problem.num_qubits}b}": 1 for k in range(len(items))})
    assert uniform.optimum_probability == optimal.mean()
    assert uniform.feasible_share == (items @ WEIGHTS <= 6).mean()
    assert repr(uniform).startswith("<Outcome: best feasible objective 9, feasible share")


def test_every_figure_comes_from_the_counts(small):
    counts = {"0001": 1, "1011": 3, "0000": 0}
    decoded = small.plain.decode(counts)
    objectives = [3, 9.5, 9.5, 9.5]
    assert decoded.objective == -decoded.energy == pytest.approx(np.mean(objectives))
    assert decoded.energy_error == pytest.approx(np.std(objectives, ddof=1) / 2)
    assert decoded.approximation_ratio == pytest.approx(np.mean(objectives) / 9.5)
    assert decoded.optimum_probability == 0.75
    assert decoded.best_assignment == {"a": 1, "b": 1, "c": 0, "d": 1}
    assert list(decoded.counts.items()) == [("1011", 3), ("0001", 1)]
    assert small.plain.decode(BitArray.from_counts(counts)).counts == decoded.counts
    assert small.plain.decode(counts, polish=True).counts == {"1011": 4}


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"101": 1}, "3 bits, and this problem has 4"),
        ({"1011 1011": 1}, "no string of 0s and 1s"),
        ({"1 01": 1}, "no string of 0s and 1s"),
        ({"0x3": 1}, "no string of 0s and 1s"),
        ({3: 1}, "no string of 0s and 1s"),
        ({"1011": 0.5}, "whole numbers"),
        ({"1011": -1}, "whole numbers"),
        ({}, "no shots"),
        (["1011"], "data.meas"),
    ],
)
def test_malformed_counts_are_named(small, counts, message):
    with pytest.raises(InputError, match=message):
        small.plain.decode(counts)


def test_the_control_descends_from_as_many_strings_as_there_are_shots(small):
    classical = small.classical
    assert sum(classical.counts.values()) == 64
    values = [ASYMMETRIC.objective([int(bit) for bit in key[::-1]]) for key in classical.counts]
    mean = np.average(values, weights=list(classical.counts.values()))
    assert (classical.best_objective, classical.energy) == (9.5, pytest.approx(-mean))
    assert classical.approximation_ratio == pytest.approx(mean / 9.5)
    assert run(ASYMMETRIC, reps=1, shots=0).classical is None


def test_shots_say_nothing_of_a_cost_that_is_not_diagonal():
    result = run(Problem(SparsePauliOp(["XX", "ZI"], [1, 0.5])), reps=1)
    decoded = result.plain.decode({"01": 5})
    assert (decoded.energy, decoded.optimum_probability) == (result.plain.energy, None)
    assert result.classical is None
    with pytest.raises(InputError, match="not diagonal"):
        result.plain.decode({"01": 5}, polish=True)
    with pytest.raises(InputError, match="not diagonal"):
        run(result.problem, tune_for="best")


@pytest.mark.parametrize("gate", ["cz", "ecr"])
def test_an_outcome_names_the_devices_own_gate(gate):
    device = GenericBackendV2(4, ["rz", "sx", "x", gate], seed=0)
    outcome = run(ASYMMETRIC, device=device, reps=1, shots=0).plain
    assert f"{outcome.circuit.count_ops()[gate]} {gate.upper()}>" in repr(outcome)
