"""The table of file formats. It imports no reader, so that the command line's help is quick."""

from typing import NamedTuple

from pauli_agp.errors import check_choice


class Format(NamedTuple):
    """A format, which `read` of the module with its name in `problems.readers` parses.

    Attributes:
        holds: What such a file is, for messages.
        endings: The endings of its files. Formats that share one have signatures.
        signature: A pattern for something that only it has. A bare list of numbers has none.
        objective: The objective of its graph, where the user names none.
    """

    holds: str
    endings: tuple[str, ...]
    signature: str | None = None
    objective: str | None = None


_PAULI = (
    r"^\S* ?\[[XYZ]\d|^[IXYZ]{2,}[ ,;]\S+$|SparsePauliOp[(.]|<SparseObservable"
    r"""|\A[\[({\s]+["'][IXYZ]+["']|\* ?[IXYZ]+$|\b(?:Pauli)?[XYZ]\((?:\d|wires)"""
    r"|^[-+\d.(][^a-z\n]{0,40}[XYZ]\d"
    r'|"paulis"\s?:\s?\['
)

# Signatures are tried in this order, on text with single spaces and no indentation.
FORMATS = {
    "qbsolv": Format("a QUBO for qbsolv", ("qubo",), r"^p\s+qubo\s"),
    "dimacs": Format("a DIMACS graph", ("gph", "col", "clq"), r"^p\s+(?:edges?|col)\s"),
    "cnf": Format("clauses", ("cnf",), r"^p\s+cnf\s"),
    "wcnf": Format("weighted clauses", ("wcnf",), r"^p\s+wcnf\s|^h [-\d ]* 0$"),
    "qs": Format(
        "a QUBO whose entries off the diagonal count twice", ("qs",), "^# ?ObjectiveOffset"
    ),
    "mps": Format("an MPS model", ("mps", "qps"), r"^ROWS\n[NLGE] "),
    "lp": Format("an LP model", ("lp",), r"^m(?:in|ax)(?:imi[sz]e|imum)?:?$|^subject to$"),
    "opb": Format(
        "a pseudo-Boolean model", ("opb",), r"^\* ?(?:#variable=|Obj\. scale)|\d ~x\d+ .{0,99};$"
    ),
    "mtx": Format("a Matrix Market file", ("mtx",), r"^%%? ?MatrixMarket"),
    "graphml": Format("a GraphML graph", ("graphml",), r"<graphml"),
    "gml": Format("a GML graph", ("gml",), r"^graph\s?\["),
    "coo": Format("dimod's COO text", ("coo",), r"^#.{0,20}vartype ?[:=]"),
    "bqm": Format("a dimod model", ("bqm", "json"), r'"(?:variable_labels|linear_biases)"'),
    "bqpjson": Format("a bqpjson model", ("json",), r'"variable_domain"'),
    "node-link": Format(
        "a graph as JSON", ("json",), r'"(?:nodes|edges|links|edge list)"\s?:\s?\['
    ),
    "polynomial": Format("a polynomial", ("json",), r'\A\{\s?"[(\[0-9"]'),
    "pauli": Format("a sum of Pauli strings", ("pauli", "json"), _PAULI),
    "maxcut": Format("a graph under a line of counts", ("mc",), objective="maxcut"),
    "market-split": Format("a Market Split instance", ("dat",)),
    "orlib": Format("OR-Library's QUBOs", ()),
    "edgelist": Format("a list of edges or QUBO entries", ("edgelist", "edges")),
    "csv": Format("a matrix", ("csv",)),
    "tsv": Format("a table with tabs", ("tsv",)),
    "npy": Format("a NumPy matrix", ("npy",)),
}


def with_ending(ending: str) -> list[str]:
    """The formats whose files may have this ending."""
    return [name for name, entry in FORMATS.items() if ending in entry.endings]


def named(name: str) -> list[str]:
    """The formats that a user may mean by a name or an ending.

    >>> named("lp"), named(".QUBO")
    (['lp'], ['qbsolv'])
    """
    key = str(name).lower().lstrip(".").replace("_", "-")
    by_ending = [] if key in FORMATS else with_ending(key)
    return by_ending or [check_choice("format", key, FORMATS)]
