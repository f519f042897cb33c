import csv
import math
import os
import subprocess
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
from oracles import ising_path, norm

from tt_agp import dense_agp

SCRIPTS = Path(__file__).parents[1] / "comparisons"
CALLS = []


@pytest.fixture(scope="module")
def script():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SCRIPTS)
        yield import_module


def read(path):
    def parse(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    with path.open(encoding="utf-8", newline="") as file:
        return [{key: parse(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


@pytest.fixture
def quick(script, tmp_path):
    """Run a script's quick mode, check that its figures exist, and return its table."""

    def run(name, *options):
        experiment = script(name).EXPERIMENT
        arguments = ["--quick", "--output", str(tmp_path), *options]
        script("support.experiment").main(experiment, arguments=arguments)
        for figure in experiment.figures:
            assert (tmp_path / f"{figure}-quick.png").read_bytes().startswith(b"\x89PNG")
        return read(tmp_path / f"{name}-quick.csv")

    return run


def test_every_script_is_in_the_one_command_and_has_a_test(script):
    found = {
        path.stem for path in SCRIPTS.glob("*.py") if "Experiment(plan" in path.read_text("utf-8")
    }
    assert found == set(script("run_all").SCRIPTS)
    assert all(f"test_{name}" in globals() for name in found)


def test_paper_regularisation(quick):
    for row in quick("paper_regularisation"):
        for quantity in ("norm", "bias", "condition"):
            assert row[quantity] <= row[f"{quantity}_bound"] * (1 + 1e-12)
        assert (row["norm_cg"], row["bias_cg"]) == pytest.approx((row["norm"], row["bias"]), 1e-5)


def test_paper_gaps(quick):
    for row in quick("paper_gaps"):
        # Free fermions: the two vacua take the half-integer and the integer momenta.
        n, lam = int(row["qubits"]), row["lam"]
        modes = [math.cos(math.pi * k / n) for k in range(2 * n)]
        energies = [math.sqrt(max(1 - 2 * lam * (1 - lam) * (1 + c), 0)) for c in modes]
        assert row["splitting"] == pytest.approx(sum(energies[1::2]) - sum(energies[::2]))
        assert row["outer_gap"] > row["splitting"]


def test_paper_order(quick):
    found = {
        (r["reps"], r["ramp"]): r["local"] for r in quick("paper_order") if r["panel"] == "depth"
    }
    assert found[1, "counterdiabatic"] == pytest.approx(found[1, "plain"], abs=1e-4)
    assert found[2, "counterdiabatic"] > found[2, "plain"]


def test_paper_budgets(quick):
    rows = {row["sweep"]: row for row in quick("paper_budgets")}
    assert rows["exact"]["residual"] < 1e-9 < rows["terms"]["residual"]
    assert rows["exact"]["local"] > rows["plain"]["local"]


def test_paper_blends(quick, capsys):
    rows = quick("paper_blends")
    assert "generating the instance" in capsys.readouterr().err
    assert len(rows) == 8
    for plain, *others in (rows[:4], rows[4:]):
        assert plain["random"] < plain["ratio"] < min(row["ratio"] for row in others) <= 1


def test_a_changed_market_split_file_is_solved_again(quick, tmp_path):
    file, ratios = tmp_path / "mine.dat", set()
    for text in ("1 4\n3 5 7 9 12\n", "1 4\n3 5 8 1 9\n"):
        file.write_text(text)
        last = quick("paper_blends", "--market-split", str(file))[-1]
        assert last["instance"].startswith("mine.dat")
        ratios.add(last["ratio"])
    assert len(ratios) == 2


def test_certificates(quick):
    for row in quick("certificates"):
        assert (
            row["error_lower_bound"] <= row["error"] <= row["error_bound"] <= row["residual_bound"]
        )
        assert row["action_gap_lower_bound"] <= row["action_gap"] <= row["action_gap_bound"]


def test_truncation(quick):
    last = {row["method"]: row["relative_action"] for row in quick("truncation")}
    assert last["adaptive, Pauli sum"] < last["CG, top m"]
    assert last["adaptive, tensor train"] < last["CG, SVD rounding"]


def test_rounding(quick):
    errors = [row["error"] for row in quick("rounding")]
    assert errors[1::2] == pytest.approx(errors[::2], rel=0.5)


def test_memory_accuracy(quick):
    rows = quick("memory_accuracy")
    assert len(rows) == 8
    for small, large in zip(rows[::2], rows[1::2], strict=True):
        assert small["stored_bytes"] < large["stored_bytes"]
        assert small["relative_action"] > large["relative_action"]


def test_memory_scaling(quick):
    sizes = [row["stored_bytes"] for row in quick("memory_scaling")]
    assert sizes[0] < sizes[2]
    assert sizes[1] < sizes[3]


def test_gates(quick):
    rows = {row["circuit"]: row for row in quick("gates")}
    assert rows["paper"]["cx"] > rows["plain"]["cx"]
    assert max(rows["standard"]["cx"], rows["counterdiabatic"]["cx"]) <= 30
    assert rows["counterdiabatic"]["error"] < rows["standard"]["error"] < rows["plain"]["error"]


def test_devices(quick):
    pytest.importorskip("qiskit_ibm_runtime")
    sparse, dense, ours, *controls, routers, _, patch = quick("devices")
    for row in (sparse, dense):
        assert row["our_gates"] <= row["budget"]
        assert row["our_error"] < row["control_error"]
    assert dense["budget"] == 2 * 10 + 6  # a swap network on five qubits
    for row in (ours, *controls):
        assert row["aer"] == pytest.approx(row["expected"], abs=0.02)
    assert routers["annealed"] <= routers["starts"] <= routers["sabre"] < routers["qiskit"]
    assert (patch["swaps"], patch["native"]) == (0, "True")


def test_background(quick):
    rows = quick("background")
    assert rows[-1]["none"] < rows[-1]["few"] < 0.99 < min(row["all"] for row in rows)
    assert rows[-1]["gap"] == pytest.approx(2)  # one broken bond


def test_mpo_criticality(quick, script):
    dense = dense_agp(*ising_path(5, lam=0.4), eta=1e-3)
    assert script("mpo_criticality").free_fermion_norm(5, 0.4) == pytest.approx(norm(dense) ** 2)
    rows = quick("mpo_criticality")
    assert [row["train"] for row in rows] == pytest.approx([r["exact"] for r in rows], rel=0.02)
    highest = max(rows, key=lambda row: row["train"])
    assert (highest["sites"], highest["lam"]) == (12, 0.5)


def test_mpo_evolution(quick):
    rows = quick("mpo_evolution")
    for row in rows:
        assert row["fidelity"] == pytest.approx(row["exact_fidelity"], abs=1e-3)
    for field in (0.0, 0.5):
        fidelity = {row["potential"]: row["fidelity"] for row in rows if row["field"] == field}
        assert fidelity["none"] < fidelity["first order"] < 0.99 < fidelity["train"]


def square(value):
    CALLS.append(value)
    if len(CALLS) == 2:
        raise KeyboardInterrupt
    return [{"square": value**2}]


def squares(options):
    return [partial(square, value) for value in ([9] if options.quick else [1, 2, 3])]


def test_a_run_resumes_and_reuses_nothing_stale(script, tmp_path, monkeypatch):
    experiment = script("support.experiment")

    def run(*options):
        arguments = ["--output", str(tmp_path), *options]
        experiment.main(experiment.Experiment(squares), arguments=arguments)

    with pytest.raises(SystemExit, match="130"):
        run()
    run("--quick")
    run()
    assert CALLS == [1, 2, 9, 2, 3]
    assert read(tmp_path / "test_comparisons.csv") == [{"square": k} for k in (1, 4, 9)]
    monkeypatch.setattr(experiment, "_library", lambda: "another version")
    run()
    assert CALLS[5:] == [1, 2, 3]


def test_jobs_give_the_serial_table(quick, tmp_path):
    command = [SCRIPTS / "paper_gaps.py", "--quick", "--jobs", "2", "--output", tmp_path / "jobs"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, *command], check=True, capture_output=True, env=environment)
    rows = read(tmp_path / "jobs" / "paper_gaps-quick.csv")
    assert rows == [pytest.approx(row) for row in quick("paper_gaps")]
