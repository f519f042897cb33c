"""The one way in which kernels are compiled."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numba
from numba.core import event
from numba.extending import is_jitted, register_jitable

from pauli_agp.compiled.sources import source_digest


def njit(function: Any = None, **options: Any) -> Any:
    """Decorate as `numba.njit` does, and keep the machine code for later runs if that can be."""
    if function is None:
        return partial(njit, **options)
    cached = options.pop("cache", True)
    compiled: Any = numba.njit(function, **options)
    if cached and is_jitted(compiled):
        try:
            compiled.enable_caching()
        except RuntimeError as error:
            if "cannot cache" not in str(error):
                raise
            _warn_of_no_cache()
        else:
            # numba compares the version first, and its own stamp only after it has unpickled
            # the signatures. Those of older source may name classes that are gone.
            index = vars(compiled)["_cache"]._cache_file
            index._version = index._version, source_digest(function.__module__)
    return compiled


# For code that allocates nothing. It counts no references, which takes atomic updates.
uncounted = partial(njit, _nrt=False)
# For functions that only kernels call. They compile once, whatever constants are passed to them.
jitable: Any = register_jitable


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


@contextmanager
def recorded_compiles() -> Iterator[list[Any]]:
    """Yield a list that grows whenever a kernel is compiled, or loaded from the cache."""
    with event.install_recorder("numba:compiler_lock") as recorder:
        yield recorder.buffer
