"""A train's cores as the objects of other libraries, each imported on use."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from tt_agp.train.exchange.mpo import sum_form, to_mpo

_REMEDIES = {
    "quimb": "This needs quimb: pip install 'tt-agp[quimb]'. Without it, {instead}.",
    "tenpy": "This needs TeNPy: pip install 'tt-agp[tenpy]'. Without it, {instead}.",
    "tt": (
        "This needs a ttpy that imports beside NumPy 2, which release 1.2.1 does not. "
        "tt_agp.ttpy.Ttpy reaches one in an environment of its own."
    ),
}


def to_quimb(cores: Sequence[np.ndarray]) -> Any:
    """Return a `quimb.tensor.MatrixProductOperator`, whose upper indices are the rows."""
    arrays = to_mpo(cores)
    arrays[0] = arrays[0][0]
    arrays[-1] = arrays[-1][..., 0]
    return library("quimb.tensor").MatrixProductOperator(arrays, shape="ludr")


def to_tenpy(cores: Sequence[np.ndarray], sites: list[Any] | None = None) -> Any:
    """Return a finite `tenpy.MPO` in sum form, on spin-½ sites that conserve nothing."""
    tenpy, count = library("tenpy"), len(cores)
    sites = sites or [tenpy.SpinHalfSite(conserve=None)] * count
    arrays = [core.transpose(1, 2, 0, 3) for core in to_mpo(sum_form(cores))]
    if not any(array.imag.any() for array in arrays):
        arrays = [array.real for array in arrays]
    return tenpy.MPO.from_Wflat(sites, arrays, IdL=0, IdR=-1, unit_cell_width=count)


def to_ttpy(cores: Sequence[np.ndarray], order: Sequence[int]) -> Any:
    """Return a `tt.vector` of copied cores. It has no place for an order, so one is attached."""
    vector = library("tt").vector.from_list([core.copy() for core in cores])
    vector.qubit_order = tuple(order)
    return vector


def from_ttpy(
    vector: Any, order: Sequence[int] | None
) -> tuple[list[np.ndarray], Sequence[int] | None]:
    """Return the cores of a `tt.vector`, and the order that was given or else attached."""
    cores = library("tt").vector.to_list(vector)
    if order is None and (order := getattr(vector, "qubit_order", None)) is None:
        warnings.warn(
            "This vector does not say which qubit is on which mode, so mode k is taken for qubit "
            "k. If it was computed from a train, pass order=train.order.",
            stacklevel=3,
        )
    return cores, order


def library(module: str, instead: str = "use to_mpo()") -> Any:
    """Import an optional library, or raise ImportError with the way to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(_REMEDIES[package].format(instead=instead), name=package) from error
