"""Graphs, matrices, models and operators, as the libraries that users have would save them."""

import io
import json
from itertools import product

import networkx as nx
import numpy as np
import pytest
import rustworkx
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy import sparse
from scipy.io import mmwrite

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import Problem

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

Q = np.array([[3, -4.5, 1], [0, 2, 5], [0, 0, -1]])
OPERATOR = SparsePauliOp(["ZZI", "IXY", "IIZ", "III"], [1, -0.5, 2.5e-5, 3])


def saved(write, content, **options):
    write(content, file := io.BytesIO(), **options)
    return file.getvalue()


def market(matrix, **options):
    return saved(lambda content, file: mmwrite(file, content, **options), matrix)


GRAPH_WRITERS = {
    "dictionaries.edgelist": lambda g: saved(nx.write_edgelist, g),
    "commas.edgelist": lambda g: saved(nx.write_edgelist, g, delimiter=","),
    "weighted.txt": lambda g: saved(nx.write_weighted_edgelist, g),
    "both ways.edges": lambda g: saved(nx.write_weighted_edgelist, g.to_directed()),
    "a.gml": lambda g: saved(nx.write_gml, g),
    "value.gml": lambda g: saved(nx.write_gml, g).replace(b"weight", b"value"),
    "a.graphml": lambda g: saved(nx.write_graphml, g),
    "graphml.gml": lambda g: saved(nx.write_graphml, g),
    "edges.json": lambda g: json.dumps(nx.node_link_data(g), indent=1),
    "links.json": lambda g: json.dumps(nx.node_link_data(g)).replace('"edges"', '"links"'),
    "index.csv": lambda g: nx.to_pandas_edgelist(g).to_csv(),
    "plain.tsv": lambda g: nx.to_pandas_edgelist(g).to_csv(index=False, sep="\t"),
    "german.csv": lambda g: nx.to_pandas_edgelist(g).to_csv(index=False, sep=";", decimal=","),
    "bare.csv": lambda g: saved(nx.write_weighted_edgelist, g, delimiter=","),
    "uvw.csv": lambda g: b"u,v,w\n" + saved(nx.write_weighted_edgelist, g, delimiter=","),
    "adjacency.csv": lambda g: nx.to_pandas_adjacency(g).to_csv(),
}


@pytest.mark.parametrize("name", GRAPH_WRITERS)
@pytest.mark.parametrize("vertices", [(0, 1, 2, 3), ("b", "a", "d", "c"), tuple("xyzi")], ids=str)
@pytest.mark.parametrize("num_edges", [3, 5])
def test_graphs(read, name, vertices, num_edges):
    graph = nx.Graph()
    for i, j, weight in [(0, 1, 5), (0, 2, -4.5), (2, 3, 2), (1, 2, 1e-5), (1, 3, 1)][:num_edges]:
        graph.add_edge(vertices[i], vertices[j], weight=weight, colour="red")
    problem = read(name, GRAPH_WRITERS[name](graph), objective="maxcut")
    for bits in list(product((0, 1), repeat=4))[:8]:
        sides = dict(zip(vertices, bits, strict=True))
        cut = nx.cut_size(graph, [v for v in graph if sides[v]], weight="weight")
        assert problem.objective(sides) == pytest.approx(cut)


def test_rustworkx_json(read):
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list([(0, 1, 2.5), (1, 2, -1)])
    text = rustworkx.node_link_json(graph, edge_attrs=lambda weight: {"weight": str(weight)})
    assert read("a.json", text, objective="maxcut").objective([0, 1, 0]) == 1.5


def test_weights_of_vertices_keep_the_set_independent(read):
    problem = read("a.gph", "p edge 3 2\nn 1 40\nn 2 70\nn 3 40\ne 1 2\ne 2 3")
    best = max(product((0, 1), repeat=3), key=problem.objective)
    assert (best, problem.objective(best), problem.feasible([1, 1, 0])) == ((1, 0, 1), 80, False)


def frame(matrix, names=None, index_name=None):
    return pd.DataFrame(matrix, names, names).rename_axis(index_name)


def again(text):
    return pd.read_csv(io.StringIO(text))


BLANK = np.where(Q == 0, np.nan, Q)
MATRICES = {
    "lower blank.csv": lambda: frame(BLANK, list("abc")).to_csv(),
    "upper blank.csv": lambda: frame(BLANK.T).to_csv(),
    "blank, no index.csv": lambda: frame(BLANK).to_csv(index=False),
    "blank, no margins.csv": lambda: frame(BLANK).to_csv(index=False, header=False),
    "upper blank, no margins.csv": lambda: frame(BLANK.T).to_csv(index=False, header=False),
    "blank.tsv": lambda: frame(BLANK, list("abc")).to_csv(sep="\t"),
    "NaN.csv": lambda: frame(BLANK, list("abc")).to_csv(na_rep="NaN"),
    "named index.csv": lambda: frame(Q, [5, 7, 9], "site").to_csv(),
    "like Paulis.csv": lambda: frame(Q, list("XYZ")).to_csv(),
    "like edges.csv": lambda: frame(Q, list("uvw")).to_csv(),
    "like edges, no index.csv": lambda: frame(Q, list("uvw")).to_csv(index=False),
    "saved twice.csv": lambda: again(frame(Q, list("abc")).to_csv()).to_csv(),
    "saved thrice.csv": lambda: again(again(frame(Q).to_csv()).to_csv()).to_csv(),
    "sparse.mtx": lambda: market(sparse.coo_array(Q)),
    "dense.mtx": lambda: market(Q),
    "symmetric.mtx": lambda: market(sparse.coo_array(Q + Q.T) / 2, symmetry="symmetric"),
    "dense symmetric.mtx": lambda: market((Q + Q.T) / 2, symmetry="symmetric"),
    "triplets.csv": lambda: frame(Q).stack().rename_axis(["row", "col"]).rename("value").to_csv(),
}


def assert_is_q(problem):
    shots = np.array(list(product((0, 1), repeat=3)))
    assert problem.evaluate(shots)[0] == pytest.approx(((shots @ Q) * shots).sum(axis=1))


@pytest.mark.parametrize("name", MATRICES)
def test_matrices(read, name):
    options = {"objective": "qubo"} if name.endswith(("mtx", "triplets.csv")) else {}
    assert_is_q(read(name, MATRICES[name](), **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b,c\na,1,,3\nb,,2,5\nc,,,1", "blanks outside the blank triangle"),
        ("source,target,weight\n0,1,2\nO,2,3", "line 3: Took 'O' for the name"),
        ("source,target,year\n0,1,2020\n1,2,2021", "weight 1.*year"),
        ("source,target\n0,1\n1,2\n1,0", "listed again"),
    ],
)
def test_a_doubtful_table_gets_a_warning(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read("a.csv", content, objective="qubo" if content[0] == "," else "maxcut")


def test_an_edge_that_may_be_counts_gets_a_warning(read):
    with pytest.warns(UserWarning, match="line 1: Took '3 2' for an edge"):
        read("a.edgelist", "3 2\n0 1\n1 2", objective="maxcut")


def test_data_frames():
    table = frame(BLANK, list("abc"))
    for source in (table, table.iloc[::-1], again(table.to_csv())):
        assert_is_q(problem := Problem(source))
        assert problem.variables == ("a", "b", "c")


def test_a_table_that_is_square_by_chance(read):
    assert read("a.csv", "0,1,5\n0,2,4\n1,2,2", objective="maxcut").objective([1, 0, 0]) == 9
    assert read("a.csv", "0,5,4\n5,0,2\n4,2,0", objective="maxcut").objective([0, 0, 1]) == 6


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("form", ["1.bqm", "2.bqm", "a.coo", "bqp.json", "polynomial"])
def test_dimod_energies(read, vartype, form):
    dimod = pytest.importorskip("dimod")
    from dimod.serialization import coo

    bqm = dimod.BQM(
        {4: 1.5, 1: -2, 7: 0.5}, {(7, 4): 3, (7, 1): -1}, 2.5 * (form != "a.coo"), vartype
    )
    if form == "a.coo":
        problem = read(form, coo.dumps(bqm, vartype_header=True))
    elif form == "polynomial":
        terms = {(): bqm.offset, **{(v,): w for v, w in bqm.linear.items()}, **bqm.quadratic}
        problem = Problem(terms, domain=vartype.lower())
    elif form == "bqp.json":
        document = {
            "variable_ids": [4, 1, 7],
            "variable_domain": "spin" if vartype == "SPIN" else "boolean",
            "scale": 0.5,
            "offset": 5,
            "linear_terms": [{"id": v, "coeff": 2 * w} for v, w in bqm.linear.items()],
            "quadratic_terms": [
                {"id_tail": u, "id_head": v, "coeff": 2 * w} for u, v, w in bqm.iter_quadratic()
            ],
        }
        problem = read(form, json.dumps(document))
    else:
        problem = read(form, bqm.to_file(version=int(form[0])).read())
    for bits in product((0, 1), repeat=3):
        assert problem.objective(bits) == pytest.approx(bqm.energy(problem.assignment(bits)))


def test_orlib_with_several_problems(read):
    text = "2\n2 1\n1 2 3\n3 2\n1 1 5\n2 3 -4\n"
    problem = read("bqp.txt", text, format="orlib", instance=2)
    assert (problem.sense, problem.objective([1, 1, 1])) == ("maximise", -3)
    for instance in (None, 3):
        with pytest.raises(InputError, match=r"2 problems.*--instance"):
            read("bqp.txt", text, format="orlib", instance=instance)


TERMS = [(label, weight.real) for label, weight in OPERATOR.to_list()]
PRINTOUTS = {
    "repr.txt": f"Cost Hamiltonian: {OPERATOR}",
    "list.txt": str(OPERATOR.to_list()),
    "numpy.txt": str(list(zip(OPERATOR.paulis.to_labels(), OPERATOR.coeffs, strict=True))),
    "sparse list.txt": str(OPERATOR.to_sparse_list()),
    "observable.txt": str(SparseObservable(OPERATOR)),
    "indented.json": json.dumps(TERMS, indent=2),
    "strings.json": json.dumps(OPERATOR.to_list(), default=str),
    "parts.json": json.dumps(OPERATOR.to_list(), default=lambda z: [z.real, z.imag]),
    "dictionary.json": json.dumps(dict(TERMS), indent=2),
    "complex.csv": pd.DataFrame(OPERATOR.to_list(), columns=["label", "coeff"]).to_csv(),
    "bare.csv": pd.DataFrame(TERMS).to_csv(index=False, header=False),
    "numbered.csv": pd.DataFrame(TERMS).to_csv(),
    "opflow.txt": "(1+0j) * ZZI - 0.5 * IXY\n+ 2.5e-05 * IIZ + 3.0 * III",
    "pennylane.txt": "(\n Z(1) @ Z(2)\n + -0.5 * (Y(0) @ X(1))\n"
    " + 2.5e-05 * Z(0)\n + 3 * I([0, 1])\n)",
    "wires.txt": "PauliZ(wires=[1]) @ PauliZ(2) - 0.5*(Y(0) @ X(1) - 6 * I()) + 2.5e-5*Z(0)",
    "old pennylane.txt": "  (-0.5) [Y0 X1]\n+ (2.5e-05) [Z0]\n+ (1.0) [Z1 Z2]\n+ (3) [I0]",
    "plain.txt": "Z1 Z2\n-0.5 Y0 X1\n2.5e-05 Z0\n3",
    "weight last.pauli": "Z1 Z2 1\nY0 X1 -0.5\nZ0 2.5e-05\nI0 3",
}


@pytest.mark.parametrize("name", PRINTOUTS)
def test_printed_operators(read, name):
    assert read(name, PRINTOUTS[name]).cost.equiv(OPERATOR, atol=1e-12)


ENTITY = '<!DOCTYPE g [<!ENTITY a "b">]><graphml><graph><node id="&a;"/></graph></graphml>'
CUT = {"objective": "maxcut"}


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.txt", str(SparsePauliOp(["ZZ"] * 1001)), {}, "cut short"),
        ("a.pauli", str(TERMS)[:-1], {}, "list is whole"),
        ("a.pauli", "[('ZZ', print(1))]", {}, "no number"),
        ("a.pauli", "0.5 * Z('a')", {}, "numbered qubits"),
        ("a.pauli", "0.5 Z0 2", {}, "line 1: Expected a term"),
        ("a.pauli", "1 * ZZ + 2 * ZZZ", {}, "a label of 2 letters"),
        ("a.graphml", ENTITY, CUT, "entities"),
        ("a.gml", saved(nx.write_gml, nx.DiGraph([(0, 1)])), CUT, "directed"),
        ("a.gml", saved(nx.write_gml, nx.path_graph(2)), {}, "maxcut, independent-set[.]"),
        ("a.json", '{"edge list": [{"nodes": [0, 1, 2], "weight": 1}]}', CUT, "polynomial"),
        ("a.json", '{"name": 1}', {}, "no kind that is read"),
        ("a.csv", "pauli,real,imag\nZQ,1.5,0\nIZ,-2,0", {}, "line 2: .* Pauli label"),
        ("a.csv", "source,target\n0,1\nNaN,2", CUT, "line 3: 'NaN' is no vertex"),
        ("a.json", '{"edges": [[0, 1, null]]}', CUT, "no number"),
        ("a.edgelist", "0 1 5\n1 2", CUT, "line 2: Expected 3 fields"),
        ("a.csv", "0,1\n2,0\n", {"objective": "qubo"}, "matrix, or a list"),
        ("a.csv", ",b,c\na,1,2\nb,,3", {}, "different variables"),
        ("a.mtx", market(sparse.coo_array(Q))[:-7], {}, "promises 6 entries"),
        ("a.mtx", market(Q + np.eye(3)[::-1]), CUT, "neither symmetric nor triangular"),
        ("a.gph", "p edge 2 2\ne 1 2 3\ne 2 1 4", {}, "line 3: .* another weight"),
        ("a.txt", "3 2\n1 2 5\n2 3 1", {}, r"format=: maxcut \([^()]*\) or qs \([^()]*\)\.$"),
        ("a.txt", "4 3\n1 2\n2 3", CUT, "no format as it stands"),
        ("a.dat", "1\n2 1\n1 2 3", {}, "would be read with .* orlib"),
        ("a.mc", "p cnf 1 1\n1 0", {"format": "mc"}, r"would be read with .* cnf \(clauses\)"),
        ("a.npz", saved(lambda q, file: np.savez(file, q), Q), {}, "zip archive"),
        ("a.lp", "version https://git-lfs.github.com/spec/v1\nsize 5", {}, "git lfs pull"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_fault_is_named(read, name, content, options, message):
    with pytest.raises(InputError, match=message):
        read(name, content, **options)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 9000000000\n1 1 1"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n900000 900000\n1"),
        ("a.cnf", "p cnf 1000000000 1\n1 0"),
        ("a.wcnf", "h 1000000000 0"),
        ("a.pauli", "0.5 * Z(1000000000)"),
    ],
)
def test_a_huge_size_is_refused(read, name, content):
    with pytest.raises(LimitError, match="above the limit"):
        read(name, content)
