"""Collective operations that end the job, rather than hang, when a rank drops out.

Each begins with a roll call, in which every rank says which solve it is in. A rank also answers
one when it exits. If the answers differ, some rank has left a solve that the others are still in,
and it aborts the job, by which time its error has been printed.
"""

import atexit
import math
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import accumulate, pairwise
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from pauli_agp.core.solver import solve
from pauli_agp.errors import InputError

# Answers to a roll call, above the number of any solve.
_LEAVING, _FAILED = 2.0**60, 2.0**61
_NUMBERS = 4  # that a roll call can carry for each rank
_EAGER_POLLS = 2000  # a few milliseconds; waking from a sleep is slow
_GRACE_SECONDS = 10
_LONG = 10_000  # numbers

_channels: dict[int, "Channel"] = {}
_control_c = threading.Event()


class Channel:
    """A communicator, for NumPy arrays.

    Attributes:
        solves: The number of solves begun on it.
        bytes_sent: What `exchange` has sent to other ranks.
    """

    def __init__(self, communicator: Any) -> None:
        self.communicator = communicator
        self.rank, self.size = communicator.rank, communicator.size
        self.solves = 0
        self.bytes_sent = 0

    def roll_call(self, *numbers: float) -> np.ndarray:
        """Wait for all ranks, and return each of these numbers as a row over the ranks."""
        request, answers = self.answer(self.solves, *numbers)
        _wait(request, patiently=True)
        if (answers[:, 0] != self.solves).any():
            if answers[:, 0].max() > self.solves:
                time.sleep(_GRACE_SECONDS)  # the rank that left has the message, and will abort
            self.abort(f"Rank {self.rank} is in another solve than the rest, so the job ends.", 1)
        if answers[:, 1].any():
            _control_c.clear()
            raise KeyboardInterrupt
        return answers[:, 2 : 2 + len(numbers)].T

    def answer(self, state: float, *numbers: float) -> tuple[Any, np.ndarray]:
        """Begin a roll call. Return its request, and the array that the answers will fill."""
        answers = np.zeros((self.size, 2 + _NUMBERS))
        answers[self.rank, : 2 + len(numbers)] = state, _control_c.is_set(), *numbers
        return self.communicator.Iallgather(_mpi().IN_PLACE, answers), answers

    def sum(self, array: np.ndarray) -> np.ndarray:
        """Return the sum over the ranks."""
        total = array.copy(order="K")
        self.roll_call()
        if total.size > _LONG:  # the blocking form is quicker, and worth its spinning
            self.communicator.Allreduce(_mpi().IN_PLACE, total)
        else:
            _wait(self.communicator.Iallreduce(_mpi().IN_PLACE, total))
        return total

    def broadcast(self, array: np.ndarray) -> np.ndarray:
        """Return the first rank's array, which has the same shape on all."""
        first = array.copy()
        self.roll_call()
        _wait(self.communicator.Ibcast(first))
        return first

    def concatenate(self, arrays: Sequence[np.ndarray], rows: np.ndarray) -> list[np.ndarray]:
        """Join each array over the ranks, of which rank r has `rows[r]` rows."""
        wholes = [np.empty((rows.sum(), *array.shape[1:]), array.dtype) for array in arrays]
        self.roll_call()
        gather = self.communicator.Iallgatherv
        pairs = zip(arrays, wholes, strict=True)
        _wait(
            *(gather(array, [whole, rows * math.prod(array.shape[1:])]) for array, whole in pairs)
        )
        return wholes

    def exchange(
        self,
        arrays: Sequence[np.ndarray],
        sent: np.ndarray,
        outs: Sequence[np.ndarray],
        received: np.ndarray,
    ) -> None:
        """Send each rank r the next `sent[r]` rows of each array, and take `received[r]` rows.

        Separate messages took a third of the time of MPICH's Ialltoallv.
        """
        self.roll_call()
        requests = []
        for array, out in zip(arrays, outs, strict=True):
            pieces, rooms = _split(array, sent), _split(out, received)
            for step in range(1, self.size):
                source, target = (self.rank - step) % self.size, (self.rank + step) % self.size
                requests.append(self._private.Irecv(rooms[source], source))
                requests.append(self._private.Isend(pieces[target], target))
                self.bytes_sent += pieces[target].nbytes
            rooms[self.rank][:] = pieces[self.rank]
        _wait(*requests)

    def transpose(self, array: np.ndarray) -> np.ndarray:
        """Send row r to rank r, and return the row from each rank."""
        out, ones = np.empty_like(array), np.ones(self.size, dtype=int)
        self.exchange([array], ones, [out], ones)
        return out

    def abort(self, message: str, status: int) -> NoReturn:
        """Print `message`, and end every rank."""
        sys.stdout.flush()
        print(message, file=sys.stderr, flush=True)
        time.sleep(0.2)  # mpiexec drops the output that it has not yet forwarded
        self.communicator.Abort(status)
        raise SystemExit(status)

    @cached_property
    def _private(self) -> Any:
        """A communicator on which our messages cannot meet the user's."""
        return self.communicator.Dup()


def channel_of(communicator: Any = None) -> Channel:
    """Return the one channel of a communicator, or of all ranks. This sends nothing."""
    if communicator is None:
        communicator = _mpi().COMM_WORLD
    if not isinstance(communicator, _mpi().Intracomm) or not communicator:
        raise InputError(
            f"communicator must be an mpi4py intracommunicator, not {communicator!r}. "
            "Leave it out to use all ranks."
        )
    if communicator.size == 1:
        return Channel(communicator)
    if not _channels:
        atexit.register(_leave)
        on_main_thread = threading.current_thread() is threading.main_thread()
        if on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _on_control_c)
    return _channels.setdefault(id(communicator), Channel(communicator))


def world_rank() -> int:
    """Return this process's rank among all, so that only one need print. All must call this."""
    return channel_of().rank


def exit_with(message: str, status: int) -> NoReturn:
    """End the job on an error, printing it once if every rank has it, and otherwise where it is."""
    world = channel_of()
    request, answers = world.answer(_FAILED)
    _wait(request, patiently=True)
    if (answers[:, 0] != _FAILED).any():
        world.abort(message, status)
    if world.rank == 0:
        print(message, file=sys.stderr, flush=True)
    raise SystemExit(status)


def _leave() -> None:
    """Answer a last roll call on every channel, and abort if a rank still expects this one."""
    if _mpi().Is_finalized():
        return
    calls = {c: c.answer(_LEAVING) for c in _channels.values() if c.communicator}
    while calls:
        time.sleep(1e-3)
        for channel in [c for c, (request, _) in calls.items() if request.Test()]:
            states = calls.pop(channel)[1][:, 0]
            if states.max() > _LEAVING:
                time.sleep(_GRACE_SECONDS)
            if (states != _LEAVING).any():
                channel.abort(f"Rank {channel.rank} left before the rest, so the job ends.", 1)


def _on_control_c(number: int, frame: FrameType | None) -> None:
    """Within a solve, hold Ctrl-C until a roll call, so that all ranks stop at the same step."""
    if not any(caller.f_code is solve.__code__ for caller, _ in traceback.walk_stack(frame)):
        raise KeyboardInterrupt
    _control_c.set()


def _wait(*requests: Any, patiently: bool = False) -> None:
    """Wait without spinning in MPI, which would starve a rank that shares this core."""
    polls = 0
    while not _mpi().Request.Testall(requests):
        polls += 1
        if patiently and polls > _EAGER_POLLS:
            time.sleep(1e-5)
        elif hasattr(os, "sched_yield"):
            os.sched_yield()
        else:
            time.sleep(0)  # which is how Windows yields


def _split(array: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    return [array[first:last] for first, last in pairwise(accumulate(rows.tolist(), initial=0))]


@cache
def _mpi() -> Any:
    """Import MPI, which starts it."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"The pauli-mpi backend needs mpi4py and an MPI library ({error}). "
            "Install tt-agp[mpi], and mpich too if this machine has no MPI."
        ) from None
    return MPI
