"""Independent tasks, run in turn or on any `concurrent.futures.Executor`."""

import multiprocessing
import os
import platform
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from pauli_agp.errors import InputError, Interrupted, LimitError, check_count

T = TypeVar("T")


class TaskError(RuntimeError):
    """A task failed: `label` names it, `__cause__` says why, `finished` holds the others' work."""

    def __init__(self, label: str, cause: BaseException | str, finished: dict[str, Any]) -> None:
        super().__init__(f"The task at {label} failed: {cause}")
        self.label, self.finished, self._reason = label, finished, str(cause)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.label, self._reason, self.finished), vars(self)


class TaskInputError(TaskError, InputError):
    """A task failed through a mistake in the user's input."""


class TaskLimitError(TaskInputError, LimitError):
    """A task went beyond one of the stated limits."""


class TaskMemoryError(TaskError, MemoryError):
    """A task ran out of memory."""


# A caller who catches one of these from a solve catches it from a task too.
_KINDS = (
    (LimitError, TaskLimitError),
    (InputError, TaskInputError),
    (MemoryError, TaskMemoryError),
    (Exception, TaskError),
)


def run_tasks(
    tasks: Mapping[str, Callable[[], T]],
    executor: Executor | None = None,
    on_done: Callable[[str, T], object] | None = None,
) -> dict[str, T]:
    """Run labelled tasks, and return their results in the same order.

    A task must be picklable to run in another process, where it is held to one thread.

    Raises:
        TaskError: For the first task that failed, once the others on the executor have ended.
        Interrupted: On Ctrl-C, with the finished results by label.
    """
    finished: dict[str, T] = {}
    failures: dict[str, Exception] = {}
    futures = {}
    outcomes: Iterator[tuple[str, Callable[[], T]]] = iter(tasks.items())
    try:
        if executor is not None:
            home = _process_id()
            futures = {executor.submit(_confined, task, home): key for key, task in tasks.items()}
            outcomes = ((futures[future], future.result) for future in as_completed(futures))
        for label, outcome in outcomes:
            try:
                finished[label] = outcome()
            except Exception as error:
                failures[label] = error
                if executor is None:
                    break
            else:
                if on_done is not None:
                    on_done(label, finished[label])
    except KeyboardInterrupt:
        for future in futures:
            future.cancel()
        raise Interrupted(finished) from None
    if failures:
        label = next(label for label in tasks if label in failures)
        kind = next(kind for cause, kind in _KINDS if isinstance(failures[label], cause))
        raise kind(label, failures[label], finished) from failures[label]
    return {label: finished[label] for label in tasks}


@contextmanager
def process_pool(jobs: int) -> Iterator[Executor | None]:
    """Provide `jobs` worker processes, or None for one job. An error ends the workers at once."""
    if check_count("jobs", jobs) == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")  # forking after OpenMP code hangs the child
    deaf = (signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches workers too, but is the parent's affair
    with ProcessPoolExecutor(jobs, context, signal.signal, deaf) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def one_numba_thread() -> Iterator[None]:
    """Hold the kernels that this thread calls to one thread."""
    import numba

    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        yield
    finally:
        numba.set_num_threads(threads)


def _process_id() -> tuple[str, int]:
    return platform.node(), os.getpid()


@one_numba_thread()
def _confined(task: Callable[[], T], home: tuple[str, int]) -> T:
    """Run a task on one thread, since the executor's other workers want the other cores."""
    if _process_id() == home:  # BLAS limits hold for a whole process, so threads would race
        return task()
    with threadpool_limits(1):
        return task()
