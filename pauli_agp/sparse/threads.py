"""Threads for kernels that release the GIL.

Work is cut into tasks by its size alone, so no result depends on the number of threads. Unlike
numba's parallel loops, this is safe from any thread and after a fork, and is quick to compile.
"""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numba

T = TypeVar("T")


def map_threads(
    function: Callable[[Any], T], tasks: Sequence[Any], *, worthwhile: bool = True
) -> list[T]:
    """Apply `function` to each task, on as many threads as `numba.get_num_threads` allows."""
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

    spare = min(numba.get_num_threads(), len(tasks)) - 1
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


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="pauli")
