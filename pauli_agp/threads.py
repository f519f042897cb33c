"""Threads for kernels that release the GIL.

Unlike numba's parallel loops, these are safe from any thread and after a fork, and need no
compiling. Callers cut their work so that no result depends on the number of threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_blas_lock = threading.Lock()
_blas_holders: list[None] = []
_blas_limit = ExitStack()


def thread_count() -> int:
    """Return how many threads the caller may use, which `numba.set_num_threads` sets."""
    return numba.get_num_threads()


def map_threads(
    function: Callable[[Any], T], tasks: Sequence[Any], *, worthwhile: bool = True
) -> list[T]:
    """Apply `function` to each task, on as many threads as `thread_count` allows."""
    if len(tasks) < 2 or not worthwhile:
        return [function(task) for task in tasks]
    pending = deque(enumerate(tasks))
    results: list[Any] = [None] * len(tasks)

    def work() -> None:
        while True:
            try:
                index, task = pending.popleft()
            except IndexError:
                return
            results[index] = function(task)

    spare = min(thread_count(), len(tasks)) - 1
    helpers = [_pool(os.getpid()).submit(work) for _ in range(spare)]
    try:
        work()
    finally:
        pending.clear()  # so that Ctrl-C waits for one task at most
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def slices(count: int, size: int) -> list[slice]:
    """Cut `range(count)` into even pieces of at most `size`."""
    pieces = -(-count // size)
    return [slice(k * count // pieces, (k + 1) * count // pieces) for k in range(pieces)]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. On small matrices more are no faster, and change the last bits.

    The setting is the whole process's, so the last thread to leave restores it.
    """
    with _blas_lock:
        if not _blas_holders:
            _blas_limit.enter_context(_blas().limit(limits=1))
        _blas_holders.append(None)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders.pop()
            if not _blas_holders:
                _blas_limit.close()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="pauli")
