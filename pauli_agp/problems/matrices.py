"""The entries of a square matrix, which may be a QUBO or the edges of a graph."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, Self

import numpy as np
from scipy import sparse

from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import Model, check_size, qubo, real_array

_ENDS = re.compile(
    r"(?:source|src|from|start|origin|head|tail|row)(\w*) "
    r"(?:target|tgt|dst|dest|destination|to|end|head|tail|col|column)\1"
    r"|(?:(node|vertex|var|variable|qubit|spin|site|index|idx|id)_?)(?:[01aiu] \2_?[12bjv])"
)
_LIKELY_WEIGHTS = ("w", "q", "j", "wt", "cost", "distance", "dist", "length", "capacity")
_NO_WEIGHTS = ("id", "key", "label", "name", "type")
_SHORT_ENDS = ("i j", "u v")
_WEIGHT = re.compile(r"(?:edge_?)?weights?|values?|val|coef\w*|bias|coupling|strength|[qjw]_?ij")


@dataclass(frozen=True)
class Entries:
    """Weights at pairs of positions in `variables`.

    Attributes:
        variables: The names of the rows and columns.
        pairs: The row and the column of each entry.
        weights: Their values.
        listed: Whether they came as a list, in which each may be an edge, and not as a matrix.
        default: The objective that is meant when none is named, if any.
        as_list: The same table read as a list, if it is so small that it could be either.
    """

    variables: Sequence[Hashable]
    pairs: np.ndarray
    weights: np.ndarray
    listed: bool = False
    default: str | None = None
    as_list: "Entries | None" = None

    @classmethod
    def of_matrix(cls, matrix: Any, variables: Sequence[Hashable] | None = None) -> Self:
        """Take a square array, dense or sparse, which is a QUBO unless the user says otherwise."""
        name = "The QUBO matrix"
        if not sparse.issparse(matrix):
            matrix = real_array(matrix, name)
        if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
            raise InputError(
                f"{name} must be square and not empty, but has the shape {matrix.shape}."
            )
        size = matrix.shape[0]
        filled = matrix.nnz if sparse.issparse(matrix) else int(np.count_nonzero(matrix))
        check_size(size, filled // 2)
        entries = sparse.coo_array(matrix)
        pairs, weights = np.column_stack(entries.coords), real_array(entries.data, name)
        return cls(range(size) if variables is None else variables, pairs, weights, default="qubo")

    @classmethod
    def of_frame(cls, frame: Any) -> Self:
        """Take a pandas DataFrame. Its columns name the variables, and a triangle may be blank."""
        if edge_columns([str(name) for name in frame.columns]):
            raise InputError(
                "This DataFrame lists edges or entries, and is no matrix. Make a graph of it with "
                "networkx.from_pandas_edgelist, or a matrix with scipy.sparse.coo_array."
            )
        if frame.shape[1] == len(frame) + 1 and is_index_column(str(frame.columns[0])):
            frame = frame.set_index(frame.columns[0])
        names, labels = list(frame.columns), [str(label) for label in frame.index]
        try:
            values = np.array(frame.astype(object).where(frame.notna(), np.nan), dtype=complex)
        except (TypeError, ValueError):
            raise InputError(
                "The DataFrame holds text. If a column has the rows' names, make it the index."
            ) from None
        matrix = values if values.imag.any() else values.real
        if len(set(labels)) == len(labels) and set(labels) == set(map(str, names)):
            row = {label: k for k, label in enumerate(labels)}
            matrix = matrix[[row[str(name)] for name in names]]
        elif len(labels) == len(names):
            check_labels(labels, [str(name) for name in names])
        if blanks_are_zeros(np.isnan(matrix)):
            matrix = np.where(np.isnan(matrix), 0, matrix)
        return cls.of_matrix(matrix, names)

    def qubo(self) -> Model:
        """Minimise xᵀQx, with every entry counted as it stands."""
        return Model(qubo(len(self.variables), self.pairs, self.weights), variables=self.variables)

    def is_adjacency(self, *, loops: bool = False) -> bool:
        """Whether the matrix is symmetric or triangular, with an empty diagonal unless `loops`."""
        shape = (len(self.variables),) * 2
        matrix = sparse.csr_array((self.weights, tuple(self.pairs.T)), shape)
        above, below = sparse.triu(matrix, 1), sparse.tril(matrix, -1)
        lopsided = all(part.count_nonzero() for part in (above, below, above - below.T))
        return not lopsided and (loops or not matrix.diagonal().any())

    def graph(self) -> Graph:
        """The graph in which an edge counts once, if all are given in both directions."""
        entries = self if self.listed else self._without_zeros()
        (first, second), weights = entries.pairs.T, entries.weights
        forward, backward = (
            Counter(zip(one[side].tolist(), other[side].tolist(), weights[side], strict=True))
            for one, other, side in (
                (first, second, first < second),
                (second, first, first > second),
            )
        )
        if forward == backward:
            return Graph(self.variables, entries.pairs[first <= second], weights[first <= second])
        if not (self.listed or self.is_adjacency(loops=True)):
            raise InputError(
                "The matrix is neither symmetric nor triangular, so it is not that of an "
                "undirected graph. If it is a QUBO, name the objective qubo; if its edges are "
                "directed, add its transpose to it."
            )
        distinct = len({edge[:2] for edge in (*forward, *backward)})
        if repeats := int((first != second).sum()) - distinct:
            warnings.warn(
                f"Some edges are listed again ({repeats} in all), and their weights add up.",
                stacklevel=2,
            )
        return Graph(self.variables, entries.pairs, weights)

    def _without_zeros(self) -> Self:
        filled = self.weights != 0
        return replace(self, pairs=self.pairs[filled], weights=self.weights[filled])


def edge_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """The two columns that hold the ends of edges, if their names say that a table lists edges.

    >>> edge_columns(["", "Source", "Target", "Weight"]), edge_columns(["i", "j", "k"])
    ((1, 2), None)
    """
    if ends := named_ends(header):
        return ends
    names = _plain(header)
    named = [k for k, name in enumerate(names) if not is_index_column(name)]
    rest = [names[k] for k in named]
    weights = [k for k in named if is_weight_column(names[k])]
    if len(named) == 3 and len(weights) == 1:
        named.remove(weights[0])
        return named[0], named[1]
    if " ".join(rest[:2]) in _SHORT_ENDS and (weights or len(rest) <= 3) and "k" not in rest:
        return named[0], named[1]
    return None


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The two columns with names such as source and target, which leave no doubt."""
    names = _plain(header)
    pairs = permutations(range(len(names)), 2)
    return next(((j, k) for j, k in pairs if _ENDS.fullmatch(f"{names[j]} {names[k]}")), None)


def _plain(header: Sequence[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", name.strip().lower()) for name in header[:12]]


def is_weight_column(name: str) -> bool:
    """Whether a column's name says that it holds weights."""
    return bool(_WEIGHT.fullmatch(name.strip().lower().replace(" ", "_")))


def weight_name(names: Sequence[str], numeric: Sequence[str] | None = None) -> str:
    """Which of the columns or attributes of edges holds their weights, or "" if none does.

    `numeric` are those that hold numbers, by default all.
    """
    known = [name for name in names if name.lower() == "weight"]
    known = known or [name for name in names if is_weight_column(name)]
    others = [n for n in (names if numeric is None else numeric) if n.lower() not in _NO_WEIGHTS]
    if len(known) > 1:
        raise InputError(f"The weights could be any of {known}. Name the right one weight.")
    if not known and len(others) == 1 and others[0].lower() in _LIKELY_WEIGHTS:
        return others[0]
    if not known and others:
        warnings.warn(
            f"Each edge has the weight 1. To use one of {others[:5]}, name it weight.", stacklevel=2
        )
    return known[0] if known else ""


def is_index_column(name: str) -> bool:
    """Whether a column's name is one that pandas gives to an index."""
    return bool(re.fullmatch(r"|unnamed:[ _]\d+(?:\.\d+)?|index", name.strip().lower()))


def blanks_are_zeros(blank: np.ndarray) -> bool:
    """Whether a square matrix is blank throughout one side of its diagonal. Warn of other gaps."""
    if not 1 < len(blank) == blank.shape[1] or blank.all():
        return False
    if np.triu(~blank, 1).any() and np.tril(~blank, -1).any():
        return False
    size = len(blank)
    if gaps := int(blank.sum()) - size * (size - 1) // 2 - size * bool(blank.diagonal().all()):
        warnings.warn(
            f"Took blanks outside the blank triangle for 0 ({gaps} in all).", stacklevel=2
        )
    return True


def check_labels(rows: Sequence[str], columns: Sequence[str]) -> None:
    """Refuse a table in which a name heads one row and another column, as after `unstack`."""
    counted = any(list(rows) == [str(k + start) for k in range(len(rows))] for start in (0, 1))
    column = {name: k for k, name in enumerate(columns)}
    if not counted and any(column.get(name, k) != k for k, name in enumerate(rows)):
        raise InputError(
            "The rows and the columns name different variables. Give both the same names in the "
            "same order, as DataFrame.reindex does."
        )
