"""The processor's instructions on the bits of a whole number. Results have that number's type."""

from typing import Any

from numba.core import cgutils

from pauli_agp.compiled.emit import instruction


@instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the position of the lowest bit that is set. There must be one."""
    return word(word), lambda _, builder, __, args: builder.cttz(args[0], cgutils.true_bit)


@instruction
def count_bits(_: Any, word: Any) -> Any:
    """Return how many bits are set."""
    return word(word), lambda _, builder, __, args: builder.ctpop(args[0])


@instruction
def parity(_: Any, word: Any) -> Any:
    """Return 1 if an odd number of bits are set, and else 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(builder.ctpop(args[0]), args[0].type(1))

    return word(word), emit
