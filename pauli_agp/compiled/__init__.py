"""The one place that knows numba's internals and LLVM: how kernels compile, and what they lack.

Import from the module that you need. A kernel is compiled anew when anything that its file imports
has changed, so a name gathered here would tie every kernel to every module.
"""
