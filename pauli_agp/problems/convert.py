"""The in-memory types that `Problem` takes."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph, is_graph
from pauli_agp.problems.matrices import Entries
from pauli_agp.problems.model import Model
from pauli_agp.problems.polynomials import Polynomial, check_domain


def as_model(source: Any, sense: str | None = None, domain: object = None) -> Model:
    """Convert `source`, whose objective is optimised in `sense`, or else in its natural sense."""
    if isinstance(source, Mapping):
        source = Polynomial.of(source)
    model = source.to_model(domain) if isinstance(source, Polynomial) else _convert(source)
    own = "spin" if model.levels == (-1, 1) else "binary"
    if domain is not None and check_domain(domain) != own:
        raise InputError(
            f"This input settles its own domain, which is not {check_domain(domain)}. "
            "Name one only for a polynomial that does not."
        )
    if sense is None or sense == model.sense:
        return model
    return replace(model, cost=-model.cost, sense=sense, floor=-np.inf)


def _convert(source: Any) -> Model:
    if isinstance(source, Model):
        return source
    if isinstance(source, SparseOperator):  # `Problem` checks it
        return Model(source)
    if isinstance(source, SparsePauliOp | SparseObservable | Pauli) or hasattr(source, "to_qiskit"):
        return Model(as_sparse(source, "The cost"))
    if isinstance(source, np.ndarray | list | tuple) or sparse.issparse(source):
        return Entries.of_matrix(source).qubo()
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        return Entries.of_frame(source).qubo()
    if is_graph(source):
        return Graph.of(source).maxcut()
    from pauli_agp.problems.dimod_models import from_dimod

    if (model := from_dimod(source)) is not None:
        return model
    hint = " To read a file, use read_problem." if isinstance(source, str | PathLike) else ""
    raise InputError(
        f"Cannot make a problem from this {type(source).__name__}. Give a SparsePauliOp, a "
        "SparseObservable, a PauliSum or PauliTrain, a Hamiltonian of TeNPy, quimb or OpenFermion, "
        "a square QUBO matrix or DataFrame, a networkx or rustworkx graph, a polynomial as a "
        f"dictionary, or a dimod BinaryQuadraticModel or ConstrainedQuadraticModel.{hint}"
    )
