"""The one way in which kernels are compiled."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numba
from numba.core import event


def njit(function: Any = None, **options: Any) -> Any:
    """Decorate as `numba.njit` does, and keep the machine code for later runs if that can be."""
    if function is None:
        return partial(njit, **options)
    options.setdefault("cache", True)
    try:
        return numba.njit(function, **options)
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
    _warn_of_no_cache()
    options["cache"] = False
    return numba.njit(function, **options)


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "There is no writable folder for compiled kernels, so every run compiles them anew. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to.",
        RuntimeWarning,
        stacklevel=3,
    )


@contextmanager
def on_first_compile(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once, just before the first kernel that is not in the cache is compiled."""
    once = cache(notify)

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            once()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
