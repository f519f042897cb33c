"""What kernels need when several threads run them on the same arrays."""

from typing import Any

from numba import types
from numba.core import cgutils

from pauli_agp.compiled.emit import address, instruction


@instruction
def claim(_: Any, counters: Any, index: Any) -> Any:
    """Return one of an array of counters and raise it, so that no two threads get the same."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = address(context, builder, counters, *args)
        return builder.atomic_rmw("add", counter, args[1].type(1), "monotonic")

    return types.int64(counters, types.int64), emit


@instruction
def borrow(_: Any, arrays: Any) -> Any:
    """Return a tuple of the same arrays whose references are not counted.

    Threads that count references to one array contend for that count at every call. The caller
    must keep the arrays alive.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        views = []
        for kind, value in zip(arrays, cgutils.unpack_tuple(builder, args[0]), strict=True):
            view = context.make_array(kind)(context, builder, value)
            view.meminfo = cgutils.get_null_value(view.meminfo.type)
            views.append(view._getvalue())
        return context.make_tuple(builder, arrays, views)

    return arrays(arrays), emit
