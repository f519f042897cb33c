"""SciPy's HiGHS solvers, kept off the standard output.

On some models HiGHS prints debugging lines from C++, whatever its options say (ERGO-Code/HiGHS,
issue 2783). They bypass `sys.stdout`, and would spoil the JSON that a command or a script prints.
"""

import ctypes
import os
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from scipy import optimize

_STDOUT, _STDERR = 1, 2
_ONE_AT_A_TIME = threading.Lock()  # the descriptor belongs to the whole process


def milp(*arguments: Any, **options: Any) -> optimize.OptimizeResult:
    """Call `scipy.optimize.milp`, with any of HiGHS's own options that its version has."""
    with _diverted_stdout(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")
        return optimize.milp(*arguments, **options)


def linprog(*arguments: Any, **options: Any) -> optimize.OptimizeResult:
    """Call `scipy.optimize.linprog`."""
    with _diverted_stdout():
        return optimize.linprog(*arguments, **options)


@contextmanager
def _diverted_stdout() -> Iterator[None]:
    """Drop HiGHS's lines. Anything else, which may be another thread's, goes to standard error."""
    with _ONE_AT_A_TIME, ExitStack() as undo:
        with suppress(OSError):  # the process may have no standard output
            saved = os.dup(_STDOUT)
            undo.callback(os.close, saved)
            diverted = _STDERR
            with suppress(OSError):  # or nowhere to write
                diverted = undo.enter_context(tempfile.TemporaryFile()).fileno()
                undo.callback(_pass_on, diverted)
            _flush_c_streams()
            undo.callback(os.dup2, saved, _STDOUT)
            undo.callback(_flush_c_streams)
            os.dup2(diverted, _STDOUT)
        yield


def _pass_on(descriptor: int) -> None:
    with suppress(OSError), open(descriptor, "rb", closefd=False) as file:
        file.seek(0)
        os.write(_STDERR, b"".join(line for line in file if not line.startswith(b"Highs")))


def _flush_c_streams() -> None:
    """C holds back what it prints to a pipe or a file, if need be until the process ends."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
