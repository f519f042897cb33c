"""The pieces of LLVM that this package's instructions share."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

# Callers omit the first argument of an intrinsic, which a type checker cannot know.
instruction: Any = intrinsic


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """Return a pointer to an entry of a contiguous array of this numba type."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def shuffle(builder: Any, vector: Any, origins: Iterable[int]) -> Any:
    """Return the vector made of these lanes of another."""
    lanes = ir.VectorType(cgutils.int32_t, vector.type.count)(list(origins))
    return builder.shuffle_vector(vector, vector, lanes)


def exchange(builder: Any, vector: Any, bit: int) -> Any:
    """Return the vector whose lane k is lane k XOR `bit` of this one."""
    return shuffle(builder, vector, (lane ^ bit for lane in range(vector.type.count)))


def broadcast(builder: Any, number: Any, kind: Any) -> Any:
    """Return a vector of this LLVM type with the number in every lane."""
    first = builder.insert_element(kind(None), number, cgutils.int32_t(0))
    return shuffle(builder, first, [0] * kind.count)
