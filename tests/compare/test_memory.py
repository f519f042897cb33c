import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
import psutil
import pytest

from tt_agp.compare import memory
from tt_agp.compare.memory import measure

MB = 10**6
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the mark is Linux's")


@on_linux
def test_a_freed_array_counts_every_time_and_earlier_ones_never():
    np.ones(100 * MB // 8).sum()
    for _ in range(3):  # by the third, glibc would serve it from pages that it had kept
        value, _, peak = measure(lambda: np.ones(20 * MB // 8).sum())
        assert value == 20 * MB // 8
        assert peak == pytest.approx(20 * MB, abs=2.5 * MB)
    assert measure(lambda: None).peak_bytes < MB


@on_linux
def test_numbas_arrays_count_and_its_compiler_does_not():
    total = numba.njit(lambda count: np.ones(count).sum())
    assert measure(lambda: total(10)).peak_bytes < MB
    assert measure(lambda: total(40 * MB // 8)).peak_bytes == pytest.approx(40 * MB, abs=2.5 * MB)


@on_linux
def test_lapacks_workspace_counts():
    # NumPy copies the matrix for LAPACK with a bare malloc, which tracemalloc does not see.
    matrix = np.eye(1500)
    np.linalg.slogdet(matrix)
    peak = measure(lambda: np.linalg.slogdet(matrix)).peak_bytes
    assert peak == pytest.approx(matrix.nbytes, abs=2.5 * MB)


@on_linux
def test_threads_do_not_see_each_other_and_their_errors_come_back():
    tasks = [partial(np.linalg.eigvalsh, "no matrix"), partial(bytearray, 30 * MB), list]
    with ThreadPoolExecutor(3) as pool:
        wrong, large, small = (pool.submit(measure, task) for task in tasks)
    assert large.result().peak_bytes == pytest.approx(30 * MB, abs=2.5 * MB)
    assert small.result().peak_bytes < MB
    assert isinstance(wrong.exception(), np.linalg.LinAlgError)


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from tt_agp.compare.memory import measure\n"
        "print(measure(list).value, ThreadPoolExecutor().submit(measure, dict).result().value)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "[] {}\n"


def test_without_proc_the_peak_is_sampled(monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    held, seen, resident = threading.Event(), threading.Event(), psutil.Process.memory_info

    def sample(process):
        holding, found = held.is_set(), resident(process)
        if holding:
            seen.set()
        return found

    def task():
        held.clear()
        seen.clear()
        array = np.ones(40 * MB // 8)
        held.set()
        seen.wait(60)
        return len(array)

    monkeypatch.setattr(psutil.Process, "memory_info", sample)
    value, seconds, peak = measure(task)
    assert (value, peak) == (5 * MB, pytest.approx(40 * MB, abs=2.5 * MB))
    assert seconds > 0
