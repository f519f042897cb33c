"""Machines unlike this one: clusters, containers, read-only installs and other systems."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import pauli_agp
from pauli_agp import limits
from pauli_agp.sparse.mpi import channel

GB = 10**9
UNLIMITED = "9223372036854771712"
KERNELS = """
from pauli_agp.jit import njit
from tt_agp.cli.invocation import invocation

@njit
def one():
    return 1

@njit(nogil=True)
def two():
    return 2

with invocation(False, False, None):
    print(one() + two())
"""


@pytest.fixture
def default_limit(tmp_path, monkeypatch):
    """Return the default limit on a machine of 64 GB, given its files."""
    monkeypatch.setattr(limits, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=64 * GB))
    monkeypatch.setitem(sys.modules, "resource", None)

    def find(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return limits._half_the_memory.__wrapped__()

    return find


@pytest.mark.parametrize(
    "files",
    [
        {"membership": "0::/", "memory.max": 8 * GB},
        {"memory.max": 8 * GB},
        {
            "membership": "0::/slurm/job_7/step_0",
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/memory.max": 8 * GB,
            "slurm/memory.max": 60 * GB,
            "slurm/job_8/memory.max": GB,
        },
        {
            "membership": "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/",
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": UNLIMITED,
            "memory/slurm/job_7/memory.limit_in_bytes": 8 * GB,
            "memory/other/memory.limit_in_bytes": GB,
        },
        {"membership": "4:memory:/docker/a:b", "memory/memory.limit_in_bytes": 8 * GB},
    ],
    ids=["container", "no-proc", "slurm-v2", "slurm-v1", "container-v1"],
)
def test_the_tightest_control_group_above_the_process_sets_the_limit(default_limit, files):
    assert default_limit(files) == 4 * GB


def test_without_control_groups_or_resource_the_machine_sets_it(default_limit):
    assert default_limit({}) == 32 * GB


def test_a_cap_on_the_address_space_sets_it(default_limit, monkeypatch):
    capped = SimpleNamespace(RLIMIT_AS=9, getrlimit=lambda _: (6 * GB, -1))
    monkeypatch.setitem(sys.modules, "resource", capped)
    assert default_limit({}) == 3 * GB


def test_ranks_wait_where_there_is_no_sched_yield(monkeypatch):
    answers = [True, False, False]
    requests = SimpleNamespace(Testall=lambda _: answers.pop())
    monkeypatch.setattr(channel, "_mpi", lambda: SimpleNamespace(Request=requests))
    monkeypatch.delattr(os, "sched_yield", raising=False)
    channel._wait()
    assert answers == []


def test_a_solve_imports_nothing_that_only_circuits_or_plots_need():
    code = """
import atexit, sys
from tt_agp.cli import main
atexit.register(lambda: print(*sys.modules))
main()
"""
    command = [sys.executable, "-c", code, "solve", "chain:3", "--quiet"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "tt_agp.train.backend" in loaded
    slow = {"pauli_agp.qaoa", "qiskit_aer", "matplotlib", "networkx", "scipy.stats", "pandas"}
    assert loaded & slow == set()


def run_kernels(folder, home):
    script = folder / "kernels.py"
    if not script.exists():
        script.write_text(KERNELS)
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(home))
    env["PYTHONPATH"] = str(Path(pauli_agp.__file__).parents[1])
    done = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True)
    assert done.stdout == "3\n", done.stderr
    return done.stderr


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    assert run_kernels(tmp_path, tmp_path).count("Compiling") == 1
    assert run_kernels(tmp_path, tmp_path) == ""


def test_with_nowhere_to_cache_kernels_run_after_one_warning(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    assert run_kernels(tmp_path, blocked).count("NUMBA_CACHE_DIR") == 1
