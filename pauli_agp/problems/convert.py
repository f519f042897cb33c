"""The in-memory types that `Problem` takes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from scipy import sparse

from pauli_agp.core.equation import as_hermitian
from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph, is_graph
from pauli_agp.problems.model import Model, check_size, ising, qubo, real_array


def as_model(source: Any, sense: str | None = None) -> Model:
    """Convert `source`, whose objective is optimised in `sense`, or else in its natural sense."""
    model = _convert(source)
    if sense is None or sense == model.sense:
        return model
    return replace(model, cost=-model.cost, sense=sense)


def _convert(source: Any) -> Model:
    if isinstance(source, Model):
        return source
    if isinstance(source, SparsePauliOp | SparseObservable | Pauli) or hasattr(source, "to_qiskit"):
        return Model(as_hermitian(source, "The cost"))
    if isinstance(source, np.ndarray | list | tuple) or sparse.issparse(source):
        return _from_matrix(source)
    if is_graph(source):
        return Graph.of(source).maxcut()
    if hasattr(source, "to_numpy_vectors"):
        return _from_bqm(source)
    hint = " To read a file, use read_problem." if isinstance(source, str | PathLike) else ""
    raise InputError(
        f"Cannot make a problem from this {type(source).__name__}. Give a SparsePauliOp, a "
        "SparseObservable, a PauliSum, a square QUBO matrix, a networkx or rustworkx graph, or a "
        f"dimod BinaryQuadraticModel.{hint}"
    )


def _from_matrix(matrix: Any) -> Model:
    """The objective xᵀQx, with every entry counted as written."""
    name = "The QUBO matrix"
    if not sparse.issparse(matrix):
        matrix = real_array(matrix, name)
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise InputError(f"{name} must be square and not empty, but has the shape {matrix.shape}.")
    size = matrix.shape[0]
    filled = matrix.nnz if sparse.issparse(matrix) else int(np.count_nonzero(matrix))
    check_size(size, filled // 2)
    entries = sparse.coo_array(matrix)
    return Model(qubo(size, np.column_stack(entries.coords), real_array(entries.data, name)))


def _from_bqm(bqm: Any) -> Model:
    variables = list(bqm.variables)
    linear, (heads, tails, biases), offset = bqm.to_numpy_vectors(variable_order=variables)
    values = [float(value) for value in (*linear, *biases, offset)]  # dimod allows any dtype
    pairs = np.column_stack([heads, tails])
    return binary_quadratic(variables, pairs, values, spins=bqm.vartype.name == "SPIN")


def binary_quadratic(
    variables: Sequence[Hashable], pairs: np.ndarray, values: ArrayLike, *, spins: bool
) -> Model:
    """The energy of a dimod model: `values` are the linear biases, those of `pairs`, the offset."""
    if not variables:
        raise InputError("The model has no free variables. Give it at least one.")
    count, values = len(variables), real_array(values, "The model")
    if spins:  # dimod's spin s = 2x − 1 is −Z
        cost = ising(-values[:count], pairs, values[count:-1], values[-1])
        return Model(cost, variables=variables, levels=(-1, 1))
    diagonal = np.arange(count).repeat(2).reshape(-1, 2)
    cost = qubo(count, np.vstack([diagonal, pairs]), values[:-1], values[-1])
    return Model(cost, variables=variables)
