import csv
import json

import numpy as np
import pytest
from oracles import as_qiskit, ising_path, norm

from tt_agp import (
    InputError,
    Interrupted,
    Problem,
    builtin_problem,
    dense_agp,
    load_result,
    make_backend,
    path,
    solve_agp,
    solve_path,
)
from tt_agp.cli import main

CHAIN = builtin_problem("chain:4")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main(["path", *arguments.split()])
        assert ending.value.code == status
        return capsys.readouterr()

    return run


@pytest.fixture
def interrupt_the_third(monkeypatch):
    solve, calls = path.solve_equation, []

    def interrupted(*arguments, **options):
        def press(_):
            raise KeyboardInterrupt

        calls.append(None)
        return solve(*arguments, **options, callback=press if len(calls) == 3 else None)

    monkeypatch.setattr(path, "solve_equation", interrupted)


def test_each_point_is_the_dense_solution_in_the_order_given(uncapped):
    lams, seen = [0.7, 0, 0.4, 1, 0.4], []
    results = solve_path(
        CHAIN, iter(lams), 0.1, backend=uncapped, callback=lambda *a: seen.append(a)
    )
    assert seen == list(zip(lams, results, strict=True))
    for lam, result in seen:
        assert result.converged
        assert (
            norm(as_qiskit(result.operator).to_matrix() - dense_agp(*CHAIN.path(lam), eta=0.1))
            < 1e-7
        )


def test_warm_starts_reach_the_cold_actions_in_under_half_the_steps(backend_name):
    budget = {"max_rank": 6} if backend_name == "tt" else {"max_terms": 150}
    problem, backend = builtin_problem("mixed:8"), make_backend(backend_name, **budget)
    lams = np.linspace(0.3, 0.7, 11)
    warm = solve_path(problem, lams, backend=backend)
    cold = [solve_agp(*problem.path(lam), backend=backend) for lam in lams]
    assert 2 * sum(len(each.history) for each in warm) < sum(len(each.history) for each in cold)
    for ours, theirs in zip(warm, cold, strict=True):
        assert ours.certificate.action < 1.03 * theirs.certificate.action


def test_the_order_is_chosen_once():
    # The mixer couples the qubits along one line and the cost along another.
    mixer, cost = (ising_path(6, lam=0.9, sites=s)[0] for s in (range(6), [0, 3, 5, 1, 4, 2]))
    problem, backend = Problem(cost, mixer), make_backend("tt", max_rank=4)
    cold = [solve_agp(*problem.path(lam), backend=backend, iterations=1) for lam in (0, 1)]
    warm = solve_path(problem, [0, 1], backend=backend, iterations=1)
    assert cold[0].operator.order != cold[1].operator.order
    assert warm[0].operator.order == warm[1].operator.order


@pytest.mark.parametrize("lams", [[], 0.5, [0.5, 1.5], [0.5, -0.1], [0.5, np.nan], "0.5"])
def test_bad_points_are_refused_before_any_solve(lams):
    with pytest.raises(InputError, match="λ"):
        solve_path(CHAIN, lams, callback=pytest.fail)


@pytest.mark.usefixtures("interrupt_the_third")
def test_ctrl_c_keeps_the_finished_points():
    with pytest.raises(Interrupted) as stop:
        solve_path(CHAIN, [0, 0.4, 0.6], backend=make_backend("pauli", max_terms=6))
    assert [result.stop_reason for result in stop.value.partial] == ["converged", "stalled"]


def test_the_command_reports_saves_and_plots(command, backend_name, tmp_path):
    files = "--csv a.csv --plot a.png -o saved"
    out, err = command(f"chain:4 --backend {backend_name} --lams 0:1:3 --json {files}")
    points = json.loads(out)["points"]
    assert "solving" in err
    with open("a.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    for lam, point, row in zip([0.0, 0.5, 1.0], points, rows, strict=True):
        exact = pytest.approx(norm(dense_agp(*CHAIN.path(lam), eta=1e-3)) ** 2 / 4, rel=1e-5)
        assert float(row["norm_squared_per_qubit"]) == point["norm_squared_per_qubit"] == exact
        assert load_result(f"saved/lam-{lam}.npz").certificate.action == point["action"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("interrupt_the_third")
def test_the_interrupted_command_delivers_the_finished_points(command, tmp_path):
    out, _ = command("chain:4 --backend pauli --max-terms 6 --lams 0,0.4,0.6 --csv a.csv", 130)
    assert "1 of 2 points did not converge" in out
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--lams 0:1", "FIRST:LAST:COUNT"),
        ("--lams 0:2:3", "from 0 to 1"),
        ("--lams 0:1:0", "at least one"),
        ("--max-weight 2", "no cap on weight"),
        ("-o no/such", "Cannot make the folder"),
        ("--csv a.png --plot a.png", "named twice"),
    ],
)
def test_the_command_names_a_mistake(command, options, cause):
    assert cause in command(f"chain:4 {options}", 2).err
