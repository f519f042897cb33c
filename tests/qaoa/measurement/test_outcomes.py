"""What is reported of a tuned circuit."""

import pytest
from small_runs import ASYMMETRIC, exact_energy, run

from pauli_agp.problems import chain, read_problem


def test_the_seed_moves_only_the_shots():
    first, again, other = (run(ASYMMETRIC, seed=seed).counterdiabatic for seed in (1, 1, 2))
    assert first.counts == again.counts != other.counts
    assert first.circuit == other.circuit


def test_a_matrix_product_state_is_approximate_only_where_it_is_cut():
    problem = chain(8)
    cut, whole = (run(problem, simulator="matrix_product_state", max_bond=b) for b in (2, 16))
    assert cut.counterdiabatic.approximate
    assert cut.counterdiabatic.discarded_weight > 1e-4
    outcome = whole.counterdiabatic
    assert not outcome.approximate
    assert outcome.energy == pytest.approx(exact_energy(outcome, problem), abs=1e-6)


def test_no_shots_leave_the_exact_figures():
    sampled, bare = (run(ASYMMETRIC, shots=shots).counterdiabatic for shots in (8, 0))
    assert (bare.counts, bare.best_bits, bare.best_assignment) == ({}, None, None)
    assert sum(sampled.counts.values()) == 8
    assert bare.energy == pytest.approx(sampled.energy, abs=1e-12)
    assert bare.optimum_probability == sampled.optimum_probability


def knapsack(folder, capacity, **options):
    path = folder / "knapsack.lp"
    rows = f"Subject To\n load: 3 a + 2 b + 2 c {capacity}\n"
    path.write_text(f"Maximize\n obj: 5 a + 3 b + 4 c\n{rows}Binary\n a b c\nEnd\n")
    return read_problem(path, **options)


def test_the_best_sample_is_feasible_although_the_penalty_is_too_weak(tmp_path):
    problem = knapsack(tmp_path, "<= 4", penalty=0.3)
    outcome = run(problem, reps=1, tune_for="mean").plain
    assert (outcome.best_assignment, outcome.best_objective) == ({"a": 0, "b": 1, "c": 1}, 7)
    shots = {key: problem.assignment([int(bit) for bit in key[::-1]]) for key in outcome.counts}
    fit = [key for key, x in shots.items() if 3 * x["a"] + 2 * x["b"] + 2 * x["c"] <= 4]
    assert 0 < outcome.feasible_share == sum(outcome.counts[key] for key in fit) / 4096 < 0.5


def test_without_a_feasible_shot_the_best_is_the_lowest_in_energy(tmp_path):
    outcome = run(knapsack(tmp_path, "= 2", penalty=1e-3), reps=1, shots=4).plain
    assert (outcome.feasible_share, outcome.best_objective) == (0, 12)
