"""The frame around every command: its limits, warnings, interruption and exit status."""

import io
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from typer import Exit

from pauli_agp.errors import InputError
from pauli_agp.limits import MEMORY
from tt_agp.cli.screen import Screen

MISTAKE, INTERRUPTED = 2, 130


@contextmanager
def session(
    as_json: bool, quiet: bool, max_memory: str | None, backend: str = ""
) -> Iterator[Screen]:
    """Provide the screen, and end in one message if the command fails through no fault of ours."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page lacks λ and η
            stream.reconfigure(errors="backslashreplace")
    screen = Screen(as_json=as_json, quiet=quiet)
    try:
        with _catching_ctrl_c(screen), _brief_warnings(screen), _memory_limit(max_memory):
            yield screen
    except (KeyboardInterrupt, Exception) as error:
        status, message = _diagnose(error, screen.interrupted)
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
    """Record Ctrl-C on the screen. Launchers may pass one key press on twice, so ignore an echo."""
    last = -1.0

    def interrupt(*_: Any) -> None:
        nonlocal last
        echo = screen.interrupted and time.monotonic() < last + 1
        if not echo:
            screen.interrupted, last = True, time.monotonic()
            raise KeyboardInterrupt

    earlier = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


@contextmanager
def _brief_warnings(screen: Screen) -> Iterator[None]:
    def show(message: Warning | str, *_: Any) -> None:
        if screen.leads:
            screen.say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _memory_limit(size: str | None) -> Iterator[None]:
    """Set the limit in the environment, where readers, simulators and workers all look for it."""
    earlier = os.environ.get(MEMORY.variable)
    os.environ[MEMORY.variable] = str(MEMORY.value(size))
    try:
        yield
    finally:
        del os.environ[MEMORY.variable]
        if earlier is not None:
            os.environ[MEMORY.variable] = earlier
