"""What all commands share: help, mistakes, warnings, Ctrl-C and MPI."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tt_agp import builtin_problem, load_result, solve_agp


def test_help_imports_nothing_heavy(cli):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tt_agp", "run", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--max-two-qubit-gates" in done.stdout
    assert "typer" in done.stderr
    assert not any(heavy in done.stderr for heavy in ("numpy", "qiskit", "numba", "matplotlib"))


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


def test_ctrl_c_is_not_lost_in_a_callback_from_c(cli, ctrl_c):
    def press():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        for _ in range(1000):
            time.sleep(0.01)

    ctrl_c("solving", 1, press)
    assert cli("solve mixed:4 --iterations 1 -q")[::2] == (130, "Interrupted.\n")


def test_two_ranks_print_and_save_once(on_two_ranks):
    report = on_two_ranks("solve chain:5 --show 3 -o agp --json").json()
    serial = solve_agp(*builtin_problem("chain:5").path(0.5), backend="pauli")
    assert (load_result("agp").operator - serial.operator).norm() < 1e-6
    assert len(report["largest_terms"]) == 3


@pytest.mark.parametrize(
    "command", ["solve absent.mc", "solve chain:5 -o absent/agp"], ids=["on both", "on one"]
)
def test_an_error_on_ranks_ends_the_job_with_one_message(on_two_ranks, command):
    ended = on_two_ranks(command)
    assert (ended.status, ended.err.count("Error: "), "Traceback" in ended.err) == (2, 1, False)
