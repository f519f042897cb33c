"""The frame around every command: its limits, warnings, interruption and exit status."""

import io
import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from typer import Exit

from pauli_agp.errors import InputError
from pauli_agp.limits import MEMORY
from tt_agp.cli.screen import Screen, printable

MISTAKE, INTERRUPTED = 2, 130


@contextmanager
def invocation(
    as_json: bool, quiet: bool, max_memory: str | None, backend: str = ""
) -> Iterator[Screen]:
    """Provide the screen, and end in one message if the command fails through no fault of ours."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page lacks λ and η
            stream.reconfigure(errors="backslashreplace")
    screen = Screen(as_json=as_json, quiet=quiet)
    sharded = False
    try:
        if backend == "pauli-mpi":
            from pauli_agp.sparse import mpi

            screen.leads, sharded = mpi.world_rank() == 0, True
        with (
            _catching_ctrl_c(screen),
            _brief_warnings(screen),
            _memory_limit(max_memory),
            _announcing_compilation(screen, quiet),
        ):
            yield screen
    except (KeyboardInterrupt, Exception) as error:
        status, message = _diagnose(error, screen.interrupted)
        if sharded:
            mpi.exit_with(printable(message), status)
        screen.say(message)
        raise Exit(status) from None


def _diagnose(error: BaseException, interrupted: bool) -> tuple[int, str]:
    # An interrupted import or compilation can surface as any exception.
    if isinstance(error, KeyboardInterrupt) or (interrupted and not isinstance(error, InputError)):
        return INTERRUPTED, "Interrupted."
    if isinstance(error, InputError):
        return MISTAKE, f"Error: {error}"
    if isinstance(error, MemoryError):
        return MISTAKE, "Error: Out of memory. Use a smaller budget, or a lower --max-memory."
    raise error


@contextmanager
def _catching_ctrl_c(screen: Screen) -> Iterator[None]:
    """Make sure that one key press raises KeyboardInterrupt once."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # the MPI backend has its own handler, or this job is meant to ignore the key
        return
    last, report = -math.inf, sys.unraisablehook

    def interrupt(*_: Any) -> None:
        nonlocal last
        if time.monotonic() > last + 1:  # launchers such as `timeout` pass a signal on twice
            screen.interrupted, last = True, time.monotonic()
            raise KeyboardInterrupt

    def try_again(lost: Any) -> None:
        nonlocal last
        if lost.exc_type is not KeyboardInterrupt:
            report(lost)
            return
        last = -math.inf  # it struck in a callback of numba's compiler, which cannot raise
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = try_again
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = report


@contextmanager
def _brief_warnings(screen: Screen) -> Iterator[None]:
    def show(message: Warning | str, *_: Any) -> None:
        if screen.leads:
            screen.say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _announcing_compilation(screen: Screen, quiet: bool) -> AbstractContextManager[None]:
    from pauli_agp.jit import on_first_compile

    def announce() -> None:
        if screen.leads and not quiet:
            screen.say("Compiling kernels, which takes a while. Later runs load them from a cache.")

    return on_first_compile(announce)


@contextmanager
def _memory_limit(size: str | None) -> Iterator[None]:
    """Set the limit in the environment, where readers, simulators and workers all look for it."""
    earlier, limit = os.environ.get(MEMORY.variable), MEMORY.value(size)
    if size is not None:
        os.environ[MEMORY.variable] = str(limit)
    try:
        yield
    finally:
        os.environ.pop(MEMORY.variable, None)
        if earlier is not None:
            os.environ[MEMORY.variable] = earlier
