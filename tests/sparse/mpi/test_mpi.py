"""The sharded backend and mpi4py's executor, on real ranks of this machine."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[2]
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")

pytestmark = pytest.mark.skipif(
    not (MPIEXEC and find_spec("mpi4py")), reason="MPI is not installed"
)


def mpiexec(ranks, *arguments):
    """Run Python on so many ranks. A hang fails the test, and ends the job."""
    environment = os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=TESTS.parent, env=environment, capture_output=True, text=True, timeout=300
    )


def run_jobs(ranks, *names):
    return mpiexec(ranks, TESTS / "mpi_jobs.py", *names)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_contract(ranks):
    options = ["-x", "-q", "-n", "0", "--backend", "pauli-mpi"]
    options += [f"-pno:{name}" for name in ("cacheprovider", "hypothesispytest", "pytest_cov")]
    if ranks > 1:  # thousands of reductions, each of which takes a time slice on a shared core
        options += ["-k", "not random_chains"]
    job = mpiexec(ranks, "-m", "pytest", TESTS / "test_contract.py", *options)
    assert job.returncode == 0, job.stdout + job.stderr
    assert job.stdout.count(" passed") == ranks


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_agree_with_the_serial_backend_and_stop_together(ranks):
    job = run_jobs(ranks, "against_serial", *["control_c"] * (ranks > 1))
    assert job.returncode == 0, job.stderr


@pytest.mark.parametrize("name", ["kernel_fails", "caught_and_carried_on"])
def test_an_error_on_one_rank_ends_the_job(name):
    job = run_jobs(2, name)
    assert job.returncode != 0
    assert "the last rank stumbled" in job.stderr
    assert "Rank 1" in job.stderr


@pytest.mark.parametrize("name", ["reported_by_one", "reported_by_all"])
def test_a_reported_error_is_printed_once(name):
    job = run_jobs(2, name)
    assert job.returncode == 2
    assert job.stderr.count("the last rank stumbled") == 1
    assert "Traceback" not in job.stderr


def test_independent_solves_run_on_mpi4py_futures():
    job = run_jobs(3, "futures")
    assert job.returncode == 0, job.stderr
    assert json.loads(job.stdout) == [True, True, True]
