"""The default penalty past enumeration, against the least weight that brute force finds."""

import subprocess
import sys

import numpy as np
import pytest

from pauli_agp.problems import penalised, penalties
from pauli_agp.problems.model import diagonal_energies


def random_opb(seed, count=9):
    """Products of up to three literals, under rows of small or of nearly equal large numbers."""
    rng = np.random.default_rng(seed)
    point, scale = rng.integers(2, size=count), 10.0 ** rng.integers(-6, 7)
    terms = []
    for _ in range(2 * count):
        chosen = rng.choice(count, rng.integers(1, 2 + seed % 3), replace=False)
        literals = " ".join(f"{rng.choice(['', '~'])}x{k + 1}" for k in chosen)
        terms.append(f"{scale * rng.integers(-9, 10):+} {literals}")
    lines = [f"* #variable= {count} #constraint= 3", f"min: {' '.join(terms)} ;"]
    for relation in rng.choice([">=", "<=", "="], 3):
        row = rng.integers(-4, 5, count) * rng.choice([1, 1, 100]) + rng.integers(2, size=count)
        left = " ".join(f"{weight:+} x{k + 1}" for k, weight in enumerate(row))
        lines.append(f"{left} {relation} {row @ point} ;")
    return "\n".join(lines)


def least_weight_and_margin(problem):
    model = problem._model
    count = model.constraints.matrix.shape[1]
    shots = np.arange(2**count)[:, None] >> np.arange(problem.num_qubits) & 1
    values, feasible = problem.evaluate(shots)
    violations = diagonal_energies(model.violation.operator, model.with_best_slack(shots))
    ratios = (values[feasible].min() - values[~feasible]) / violations[~feasible]
    return ratios.max(initial=0), np.median(abs(model.cost.coeffs[model.cost.weights() > 0])) / 2


@pytest.fixture(params=["elimination", "integer programming"])
def method(request, monkeypatch):
    monkeypatch.setattr(penalties, "_MOST_BITS", 0)
    other = "_MOST_ENTRIES" if request.param == "elimination" else "_MOST_TABLES"
    monkeypatch.setattr(penalised, other, 0)


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("seed", range(12))
def test_it_is_enough_and_at_most_half_as_much_again(read, seed):
    problem = read("a.opb", random_opb(seed))
    least, margin = least_weight_and_margin(problem)
    assert least + margin / 4 < problem.penalty <= 1.5 * least + margin * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limits", [["_NODES_BY_ENTRIES"], ["_MOST_ENTRIES"]])
def test_it_is_enough_when_the_work_runs_out(read, seed, limits, monkeypatch):
    monkeypatch.setattr(penalties, "_MOST_BITS", 0)
    for limit in ["_MOST_TABLES", *limits]:
        monkeypatch.setattr(penalised, limit, 700 * (limit == "_NODES_BY_ENTRIES"))
    problem = read("a.opb", random_opb(seed))
    assert least_weight_and_margin(problem)[0] < problem.penalty


def test_a_chain_of_implications(read):
    """Each bit implies the next, so one broken row frees a whole run of them."""
    costs = np.random.default_rng(0).integers(-9, 10, 60)
    objective = " ".join(f"{cost:+} x{k + 1}" for k, cost in enumerate(costs))
    rows = "".join(f"-1 x{k} +1 x{k + 1} >= 0 ;\n" for k in range(1, 60))
    problem = read("a.opb", f"min: {objective} ;\n{rows}")

    def minimum(weight):
        off, on = 0, costs[0]
        for cost in costs[1:]:
            off, on = min(off, on + weight), min(off, on) + cost
        return min(off, on)

    assert minimum(problem.penalty) == minimum(np.inf) > minimum(problem.penalty / 1.5)


@pytest.mark.usefixtures("method")
def test_constraints_that_contradict_each_other_get_a_warning(read):
    with pytest.warns(UserWarning, match="Nothing satisfies all"):
        read("a.opb", "min: +1 x1 ;\n+1 x1 +1 x2 >= 2 ;\n+1 x1 +1 x2 <= 1 ;")


def test_what_c_prints_during_a_solve_stays_off_standard_output():
    script = """
import ctypes
from pauli_agp.problems import highs
puts = ctypes.CDLL(None).puts
highs.optimize.milp = lambda: [puts(b"HighsMipSolverData::run"), puts(b"another thread")]
puts(b"before")
highs.milp()
puts(b"after")
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("before\nafter\n", "another thread\n")
