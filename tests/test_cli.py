"""The command line, as a user meets it."""

import csv
import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from tt_agp import blend, builtin_problem, load_result, read_problem, solve_agp
from tt_agp.cli import main, screen

COMMAND = [sys.executable, "-m", "tt_agp"]
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")
NAMES = ["=SUM(A1)", "[bold]b[/]", "$x^$\x1b[2J"]
Q = np.array([[-1.25, 2, 0], [0, 1, -4], [4, 0.25, 0.5]])


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    def json(self, status=0):
        assert self.status == status, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in an empty folder."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    monkeypatch.chdir(tmp_path)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)

    def cli(command):
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        return Ended(ending.value.code, *capsys.readouterr())

    yield cli
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Arrange for `press` to be called once a stage has reported so many steps."""

    def ctrl_c(stage, steps, press=lambda: signal.raise_signal(signal.SIGINT)):
        class Watched(screen.Progress):
            def update(self, task, *, completed, **fields):
                if self.tasks[-1].description == stage and completed >= steps:
                    press()

        monkeypatch.setattr(screen, "Progress", Watched)

    return ctrl_c


def test_help_imports_nothing_heavy(cli):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "run", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--max-two-qubit-gates" in done.stdout
    assert "typer" in done.stderr
    assert not any(heavy in done.stderr for heavy in ("numpy", "qiskit", "numba", "matplotlib"))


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


def test_run_writes_its_files_and_keeps_names_as_text(cli):
    np.savetxt("$a^$.csv", Q, delimiter=",", header=",".join(NAMES), comments="")
    files = "--circuit c.qasm --counts shots.csv --plot p.svg"
    ended = cli(f"run $a^$.csv --reps 2 --shots 300 {files}")
    assert ended.status == 0, ended.err
    assert r"=SUM(A1)=0 [bold]b[/]=1 $x^$\x1b[2J=1" in ended.out
    assert "$a^$.csv" in Path("p.svg").read_text()

    with open("shots.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["circuit", "shots", "objective", "'=SUM(A1)", *NAMES[1:]]
    assert sum(int(row[1]) for row in rows) == 600
    for row in rows:
        bits = np.array(row[3:], dtype=int)
        assert float(row[2]) == pytest.approx(bits @ Q @ bits)

    report = cli("run $a^$.csv --reps 2 --json").json()
    assert Path("c.qasm").read_text().count("\ncx ") == report["counterdiabatic"]["two_qubit_gates"]
    assert report["counterdiabatic"]["energy"] < report["plain"]["energy"]


def test_a_gate_budget_is_kept(cli):
    report = cli("run ring:4 --backend pauli --max-two-qubit-gates 20 --json").json()
    assert 0 < report["plain"]["two_qubit_gates"] <= 20
    assert 0 < report["counterdiabatic"]["two_qubit_gates"] <= 20


def test_a_bare_run_adds_our_circuit_for_the_plain_ramps_gates(cli):
    report = cli("run mixed:3 --backend pauli --json").json()
    ours, plain = report["same_gates"]["counterdiabatic"], report["plain"]
    assert ours["two_qubit_gates"] <= plain["two_qubit_gates"]
    assert ours["energy"] < plain["energy"]
    sentence = f"is {plain['approximation_ratio']:.4f} for the plain ramp"
    assert sentence in cli("run mixed:3 --backend pauli").out
    assert cli("run mixed:3 --backend pauli --reps 2 --json").json()["same_gates"] is None


def test_a_run_on_a_device_keeps_to_a_depth_and_says_where_the_variables_end(cli):
    command = "run ring:4 --device line:5 --max-two-qubit-depth 12 --shots 0 --circuit c.qasm"
    report = cli(f"{command} --json").json()
    for kind in ("plain", "standard", "counterdiabatic"):
        assert 0 < report[kind]["two_qubit_depth"] <= 12
        assert report[kind]["best_bits"] is None
    assert str(report["counterdiabatic"]["measured_qubits"]) in Path("c.qasm").read_text()


def test_a_run_names_its_best_feasible_sample_or_says_that_there_is_none(cli):
    Path("pick.lp").write_text(
        "Maximize\n 5 a + 3 b + 4 c\nSubject To\n 3 a + 2 b + 2 c = 2\nBinary\n a b c\nEnd\n"
    )
    assert "Best feasible sample: a=0 b=0 c=1" in cli("run pick.lp --reps 1 --counts s.csv").out
    with open("s.csv", newline="") as file:
        for row in csv.DictReader(file):
            load = 3 * int(row["a"]) + 2 * int(row["b"]) + 2 * int(row["c"])
            assert row["feasible"] == str(int(load == 2))
    out = cli("run pick.lp --reps 1 --penalty 0.001 --shots 4 --plot p.svg").out
    assert "No shot is feasible" in out
    assert "Best" not in out


def test_a_guessed_energy_and_cut_shots_are_flagged(cli):
    out = cli("run maxcut:8 --reps 1 --simulator matrix_product_state --max-bond 1").out
    assert "no trustworthy energy" in out
    assert "only a rough likeness" in out


def test_jobs_change_nothing(cli):
    serial, parallel = (
        cli(f"run mixed:3 --backend pauli --reps 3 --json --jobs {jobs}").json() for jobs in (1, 2)
    )
    assert serial["counterdiabatic"] == parallel["counterdiabatic"]


def test_compare(cli):
    command = "compare chain:4 --ranks 2,8 --terms 4,16 --max-terms none"
    report = cli(f"{command} --json --csv rows.csv --plot p.png").json()
    with open("rows.csv", newline="") as file:
        assert [row["budget"] for row in csv.DictReader(file)] == ["2", "8", "4", "16"]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert report["verdict"].partition("Its solve peaks")[0] in cli(command).out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve absent.mc", "absent.mc: Cannot read it"),
        ("solve bad.mc", "bad.mc, line 2"),
        ("solve bad.mc --format xml", "Choose from"),
        ("solve rign:4", "Choose from: chain, ring"),
        ("solve ring", "ring:20"),
        ("solve ring:4 --sense maximise", "for files"),
        ("solve ring:1000000000", "above the limit"),
        ("solve ring:4 --eta 0", "eta must be"),
        ("solve ring:4 --eta nan", "eta must be"),
        ("solve ring:4 --lam 2", "between 0 and 1"),
        ("solve ring:4 --backend dense", "Choose from"),
        ("solve ring:4 --max-rank 0", "no budget"),
        ("solve ring:4 --backend pauli --max-rank 4", "no rank"),
        ("solve ring:4 --max-weight 2", "Add --max-terms"),
        ("solve ring:4 --max-memory lots", "4GB"),
        ("solve ring:40 --max-memory 1kB", "above the limit of 1 kB"),
        ("solve ring:4 -o absent/agp", "folder does not exist"),
        ("solve bad.mc -o ./bad.mc", "would be overwritten"),
        ("solve ring:4 --initial bad.mc", "no saved result"),
        ("certify bad.mc", "no saved result"),
        ("run ring:40 --simulator statevector", "matrix_product_state"),
        ("run ring:4 --plot p.gif", "Choose from: .png"),
        ("run ring:4 --counts out --circuit out", "named twice"),
        ("run ring:4 --working-terms 9", "--max-rank"),
        ("run ring:4 --shots 0 --counts s.csv", "--shots is 0"),
        ("run ring:4 --selection bogus", "action, magnitude"),
        ("run ring:4 --device line:3", "needs 4 qubits"),
        ("run ring:4 --blend 2", "between 0 and 1"),
        ("compare ring:4 --ranks 2-8", "2,4,8"),
    ],
)
def test_a_mistake_gives_one_line_and_status_2(cli, command, message):
    Path("bad.mc").write_text("2 1\n1 2 x")
    ended = cli(f"{command} --quiet")
    assert (ended.status, ended.out, len(ended.err.splitlines())) == (2, "", 1)
    assert message in ended.err
    assert os.listdir() == ["bad.mc"]
    assert "TT_AGP_MAX_MEMORY" not in os.environ


def test_a_warning_is_one_line(cli):
    Path("titled.mc").write_text("My graph\n2 1\n1 2 1")
    assert cli("solve titled.mc -q").err.startswith("Warning: line 1: Took 'My graph' for a title.")


def test_ctrl_c_keeps_the_best_iterate(cli, ctrl_c):
    ctrl_c("solving", 2)
    report = cli("solve mixed:6 --max-rank 4 -o agp --json").json(status=130)
    assert (report["stop_reason"], len(report["history"])) == ("interrupted", 2)
    assert load_result("agp").certificate.action == report["certificate"]["action"]


def test_ctrl_c_keeps_the_plain_circuit(cli, ctrl_c):
    ctrl_c("optimising the counterdiabatic ramp", 0)
    report = cli("run chain:3 --reps 2 --counts shots.csv --json").json(status=130)
    assert report["counterdiabatic"]["evaluations"] == 1
    assert report["counterdiabatic"]["best_bits"] is None
    assert report["plain"]["reps"] == 2
    assert "plain" in Path("shots.csv").read_text()


def test_ctrl_c_keeps_the_finished_rows(cli, ctrl_c):
    ctrl_c("comparing", 2)
    assert len(cli("compare chain:4 --json").json(status=130)["rows"]) == 2


def test_ctrl_c_is_not_lost_in_a_callback_from_c(cli, ctrl_c):
    def press():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        for _ in range(1000):
            time.sleep(0.01)

    ctrl_c("solving", 1, press)
    assert cli("solve mixed:4 --iterations 1 -q")[::2] == (130, "Interrupted.\n")


def on_two_ranks(command):
    pytest.importorskip("mpi4py")
    if MPIEXEC is None:
        pytest.skip("there is no mpiexec")
    arguments = [MPIEXEC, "-n", "2", *COMMAND, *command.split(), "--backend", "pauli-mpi"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300)
    return Ended(done.returncode, done.stdout, done.stderr)


def test_two_ranks_print_and_save_once(cli):
    report = on_two_ranks("solve chain:5 --show 3 -o agp --json").json()
    serial = solve_agp(*builtin_problem("chain:5").path(0.5), backend="pauli")
    assert (load_result("agp").operator - serial.operator).norm() < 1e-6
    assert len(report["largest_terms"]) == 3


@pytest.mark.parametrize(
    "command", ["solve absent.mc", "solve chain:5 -o absent/agp"], ids=["on both", "on one"]
)
def test_an_error_on_ranks_ends_the_job_with_one_message(cli, command):
    ended = on_two_ranks(command)
    assert (ended.status, ended.err.count("Error: "), "Traceback" in ended.err) == (2, 1, False)
