"""What `solve`, `extract` and `certify` print, refuse and keep."""

import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core import run
from tt_agp import blend, load_result, read_problem, solve_agp
from tt_agp.cli import result_report

Q = np.array([[-1.25, 2, 0], [0, 1, -4], [4, 0.25, 0.5]])


def test_solve_gives_what_the_library_gives(cli):
    Path("mixer").write_text("-1 [X0] +\n-2 [X1] +\n-3 [X2]")
    np.save("q.npy", Q)
    ended = cli("solve q.npy --sense maximise --blend 0.3 --mixer mixer --lam 0.4 --eta 0.1 --json")
    mixer = SparsePauliOp(["IIX", "IXI", "XII"], [-1, -2, -3])
    problem = blend(read_problem("q.npy", sense="maximise", mixer=mixer), 0.3)
    expected = solve_agp(*problem.path(0.4), 0.1).certificate.action
    assert ended.json()["certificate"]["action"] == pytest.approx(expected)
    assert "solving" in ended.err


@pytest.mark.parametrize(
    ("options", "rank", "num_terms"),
    [
        ("--max-rank 2", 2, None),
        ("--backend pauli --max-terms 7", None, 7),
        ("--backend pauli --max-terms none --max-weight 2", None, 8),
        ("--max-rank 4 --max-terms 5", None, 5),
    ],
)
def test_budgets_are_kept(cli, options, rank, num_terms):
    ended = cli(f"solve chain:5 --json --quiet {options}")
    assert (ended.json()["rank"], ended.json()["num_terms"], ended.err) == (rank, num_terms, "")


def test_a_saved_result_is_extracted_certified_and_continued(cli):
    solved = cli("solve mixed:5 --max-rank 4 -o train --json").json()
    assert cli("certify train --json").json()["certificate"]["action"] == pytest.approx(
        solved["certificate"]["action"]
    )
    short = cli("extract train --max-terms 6 --show 9 -o short --json").json()
    assert short["largest_terms"] == dict(load_result("short").operator)
    assert short["source"]["certificate"] == solved["certificate"]
    warm = cli("solve mixed:5 --backend pauli --initial short -o short --iterations 0 --json")
    assert warm.json()["certificate"]["action"] == pytest.approx(short["certificate"]["action"])
    assert f"{short['certificate']['relative_action']:.6g}" in cli("certify short").out


def test_ctrl_c_keeps_the_best_iterate(cli, ctrl_c):
    ctrl_c("solving", 2)
    report = cli("solve mixed:6 --max-rank 4 -o agp --json").json(status=130)
    assert (report["stop_reason"], len(report["history"])) == ("interrupted", 2)
    assert load_result("agp").certificate.action == report["certificate"]["action"]


def test_a_witness_tightens_the_printed_bounds(cli):
    cli("solve mixed:4 --eta 0.1 --max-rank 2 -o rough")
    cli("solve mixed:4 --eta 0.1 --backend pauli -o exact")
    report = cli("certify rough --witness exact --json").json()
    found, stored = report["certificate"], report["source"]["certificate"]
    assert found["error_lower_bound"] == pytest.approx(found["error_bound"], rel=1e-5)
    assert found["error_bound"] < stored["error_bound"]

    lines = cli("certify rough --witness exact").out.splitlines()
    *_, least, _, most = next(line for line in lines if "error / ‖A‖" in line).split()
    assert float(least) <= found["error_bound"] / report["norm"] <= float(most) < 1.1 * float(least)

    cli("solve mixed:4 --eta 0.2 --iterations 1 -o other")
    refused = cli("certify rough --witness other")
    assert (refused.status, "eta = 0.2" in refused.err) == (2, True)


def test_a_file_of_format_1_is_a_witness_too(cli):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "format1-tt.npz", "old")
    report = cli("extract old --max-terms 1 --json").json()
    lost = report["certificate"]["action"] - report["source"]["certificate"]["action"]
    assert report["certificate"]["action_gap_lower_bound"] > 0.999 * lost > 0


@pytest.mark.parametrize("options", ["--backend pauli --max-terms 4", "--max-rank 2"])
def test_a_selection_is_checked_and_never_silently_unused(cli, options):
    refused = cli(f"solve chain:3 {options} --selection bogus")
    assert (refused.status, "action, magnitude" in refused.err) == (2, True)
    warned = cli(f"solve chain:3 {options} --selection action")
    assert (warned.status, "--selection has no effect" in warned.err) == (0, True)
    assert "--selection" not in cli(f"solve chain:3 {options}").err


@pytest.mark.parametrize(("module", "step"), [(run, "certify"), (result_report, "save_result")])
def test_a_late_ctrl_c_still_writes_the_result(cli, monkeypatch, module, step):
    whole, original = cli("solve mixed:4 --max-rank 2 --json").json(), getattr(module, step)

    def press_once(*_):
        monkeypatch.setattr(module, step, original)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(module, step, press_once)
    assert cli("solve mixed:4 --max-rank 2 -o agp").status == 130
    assert load_result("agp").certificate.action == whole["certificate"]["action"]


@pytest.mark.parametrize("command", ["solve --lam 0.5", "path --lams 0.5"])
def test_a_target_error_lifts_the_default_cap(command, cli):
    assert cli(f"{command} mixed:7 --target-error 1e-3 --output out.npz").status == 0
    result = load_result(next(Path("out.npz").glob("*"), "out.npz"))
    assert result.converged
    assert max(result.operator.ranks) > 16
