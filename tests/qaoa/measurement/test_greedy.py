"""The greedy descent, and the table of objectives, against plain loops over every string."""

import numpy as np
import pytest
from small_runs import every_string, knapsack

from pauli_agp.problems import Problem, builtin_problem
from pauli_agp.qaoa.measurement import objectives
from pauli_agp.qaoa.measurement.greedy import descend


def problems(seed):
    rng = np.random.default_rng(seed)
    cubic = {tuple(rng.choice(6, 3, replace=False).tolist()): rng.normal() for _ in range(12)}
    values, weights = rng.random(6) + 1, rng.integers(1, 6, 6)
    yield Problem(cubic | {(k,): rng.normal() for k in range(6)}, domain="spin")
    yield builtin_problem(f"maxcut:6,seed={seed}")
    yield knapsack(values, weights, 7)
    yield knapsack(values, [1] * 6, 3, "==")


def value(problem, bits):
    return problem.objective_of_energy(1.0) * problem.objective(bits)


@pytest.mark.parametrize("problem", [*problems(0), *problems(1)])
def test_a_descent_ends_feasible_where_no_flip_gains_and_harms_no_feasible_string(problem):
    starts = every_string(problem.num_qubits)[::3]
    diagonal = problem.cost.to_matrix(sparse=True).diagonal().real
    for start, end in zip(starts, descend(problem, starts), strict=True):
        assert problem.feasible(end)
        assert not problem.feasible(start) or value(problem, end) <= value(problem, start)
        for near in filter(problem.feasible, end ^ np.eye(len(end), dtype=int)):
            assert value(problem, near) >= value(problem, end) - 1e-9
        assert diagonal[end @ 2 ** np.arange(len(end))] == pytest.approx(value(problem, end))


@pytest.mark.parametrize("problem", [*problems(2)])
def test_the_table_holds_each_strings_value_and_the_integer_program_its_least(problem, monkeypatch):
    strings = every_string(problem.num_qubits)
    expected = [value(problem, s) if problem.feasible(s) else np.inf for s in strings]
    assert objectives.all_values(problem, range(problem.num_qubits)) == pytest.approx(expected)
    if problem.is_constrained:
        assert objectives.feasible_optimum(problem) == pytest.approx(min(expected))
        monkeypatch.setattr(objectives, "_MOST_LISTED", 0)
        assert objectives.feasible_optimum(problem) == pytest.approx(min(expected))
