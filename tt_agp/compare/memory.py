"""The time and the peak memory of a task.

The peak is the rise in the kernel's high-water mark of resident memory. So it sees each page that
the task touches, whether Python, NumPy, numba or LAPACK asked for it, and is good to about 0.5 MB.
Only Linux lets that mark be reset. Elsewhere resident memory is sampled, which can only read low.
"""

import ctypes
import gc
import os
import pickle
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from pauli_agp.compiled.jit import recorded_compiles

Gauge = Callable[[], int | None]

RESOLUTION = 500_000  # bytes

_PROCESS = Path("/proc/self")
_ATTEMPTS = 3
_SAMPLE_SECONDS = 1e-3


class Measurement(NamedTuple):
    """What a task returned, and what it cost.

    Attributes:
        value: The task's result.
        seconds: Its wall time.
        peak_bytes: The most memory that it added to the process. None where the system does not
            tell.
    """

    value: Any
    seconds: float
    peak_bytes: int | None


def measure(task: Callable[[], Any]) -> Measurement:
    """Run a task, and leave the interpreter, imports and compilation out of its cost.

    A run that compiled a kernel, loaded one or imported a module is repeated, so the task must bear
    repeating. The mark belongs to the whole process, and is reset. Called from any thread but the
    main one, the task therefore moves to a process of its own, and must be picklable. If the task
    itself uses threads, each may reuse up to 64 MB unseen, which the allocator had kept for it.

    >>> measure(lambda: len(b"x" * 10**7)).value
    10000000
    """
    return measure_stages(partial(_without_gauge, task))


def measure_stages(task: Callable[[Gauge], Any]) -> Measurement:
    """Like `measure`, but hand the task a function that reads its peak so far."""
    if threading.current_thread() is not threading.main_thread():
        return _measure_elsewhere(task)
    for _ in range(_ATTEMPTS - 1):
        modules = len(sys.modules)
        with recorded_compiles() as compilations:
            measurement = _measure_once(task)
        if not compilations and len(sys.modules) == modules:
            return measurement
        del measurement
    return _measure_once(task)


def _measure_once(task: Callable[[Gauge], Any]) -> Measurement:
    _release_memory()
    before = _reset_mark()
    if before is None:
        return _measure_by_sampling(task)

    def gauge() -> int:
        now = _status()
        code = max(now["RssFile"] - before["RssFile"], 0)  # pages of libraries, read on first use
        return max(now["VmHWM"] - before["VmRSS"] - code, 0)

    return _timed(task, gauge)


def _measure_by_sampling(task: Callable[[Gauge], Any]) -> Measurement:
    try:
        resident = psutil.Process().memory_info
        before = peak = resident().rss
    except psutil.Error:
        return _timed(task, lambda: None)
    ended, lock = threading.Event(), threading.Lock()

    def gauge() -> int:
        nonlocal peak
        with lock:
            peak = max(peak, resident().rss)
            return peak - before

    def watch() -> None:
        while not ended.wait(_SAMPLE_SECONDS):
            gauge()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(watch)
        try:
            return _timed(task, gauge)
        finally:
            ended.set()


def _timed(task: Callable[[Gauge], Any], gauge: Gauge) -> Measurement:
    start = time.perf_counter()
    return Measurement(task(gauge), time.perf_counter() - start, gauge())


def _without_gauge(task: Callable[[], Any], _: Gauge) -> Any:
    return task()


def _release_memory() -> None:
    """Give back freed memory, whose reuse would go unseen."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


def _reset_mark() -> dict[str, int] | None:
    """Lower the mark to what is resident, where the system allows."""
    if not os.access(_PROCESS / "clear_refs", os.W_OK):
        return None
    try:
        (_PROCESS / "clear_refs").write_text("5")
        status = _status()
    except OSError:
        return None
    return status if status.keys() >= {"VmHWM", "VmRSS", "RssFile"} else None


def _status() -> dict[str, int]:
    sizes = re.findall(rb"^(\w+):\s+(\d+) kB", (_PROCESS / "status").read_bytes(), re.MULTILINE)
    return {name.decode(): 1024 * int(size) for name, size in sizes}


def _measure_elsewhere(task: Callable[[Gauge], Any]) -> Measurement:
    """Unlike multiprocessing, this never runs the caller's script a second time."""
    child = subprocess.run(
        [sys.executable, "-c", f"from {__name__} import _serve; _serve()"],
        input=pickle.dumps(task),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if child.returncode:
        details = child.stderr.decode(errors="replace")
        raise RuntimeError(f"The measuring process ended with status {child.returncode}. {details}")
    outcome = pickle.loads(child.stdout)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve() -> None:
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    outcome: Measurement | Exception
    try:
        outcome = measure_stages(pickle.load(sys.stdin.buffer))
    except Exception as error:
        outcome = error
    pickle.dump(outcome, answer)
    answer.flush()
