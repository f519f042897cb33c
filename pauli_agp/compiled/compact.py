"""Compiling for kernels whose loops are short, to small code in little time."""

from functools import partial
from typing import Any

from numba.core import compiler, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from pauli_agp.compiled.jit import njit


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")
        if not self.flags.fastmath:
            self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "lowering_to_compact_code"
    lowering_class = _Lower


class _CompactCompiler(compiler.CompilerBase):
    """Numba's compiler, told not to inline, nor to unroll and vectorise but with `fastmath`.

    The loops over a block are short, so that would only make the code slower to compile.
    """

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(_Lowering if p is NativeLowering else p, d) for p, d in manager.passes]
        manager.finalize()
        return [manager]


kernel = partial(
    njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_CompactCompiler
)
# For functions that only kernels call, which need no entry from Python.
subroutine = partial(kernel, no_cpython_wrapper=True)
