"""Random models with awkward names, through real writers and back. None may be misread."""

import csv
import io
import json
import random
import re
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from pauli_agp.errors import InputError

pd = pytest.importorskip("pandas")
dimod = pytest.importorskip("dimod")
highspy = pytest.importorskip("highspy")

SEEDS = range(25)
WORDS = ["Site", "a", "x", "Zürich", "Αθήνα", "東京", "مصر", "O'Hare", "1", "20", "007", "e5"]
JOINTS = [" ", " ", ",", ", ", ";", "|", "\t", '"', " #", "#", "%", "*", "_", "/", ".", "(", ""]
STARTS = ["#", "%", "*", '"', "//", "'"]


def draw_names(rng, count, without=""):
    """Names of one pattern, as people choose them, or each of its own."""
    joints, starts = ([x for x in xs if not set(x) & set(without)] for xs in (JOINTS, STARTS))
    names, alike = set(), rng.random() < 0.5
    start, joint = rng.choice([""] * 12 + starts), rng.choice(joints)
    while len(names) < count:
        if not alike:
            start, joint = rng.choice([""] * 12 + starts), rng.choice(joints)
        name = start + rng.choice(WORDS[:8]) + joint + rng.choice(WORDS)
        names.add(name if alike or rng.random() < 0.8 else rng.choice(WORDS[:10]))
    return rng.sample(sorted(names), count)


def draw_graph(rng, without=""):
    graph, names = nx.Graph(), draw_names(rng, rng.randint(3, 6), without)
    pairs = rng.sample(list(combinations(names, 2)), rng.randint(2, len(names)))
    weights = rng.choice([[1], range(1, 9), [0.5, -2.25, 1e-5, 3.0]])
    graph.add_weighted_edges_from((u, v, rng.choice(weights)) for u, v in pairs)
    return graph


def is_weighted(graph):
    return any(weight != 1 for *_, weight in graph.edges(data="weight"))


def by_csv(rng):
    delimiter, file = rng.choice(",,;\t| "), io.StringIO()
    graph = draw_graph(rng, without="\t" * (delimiter == " "))  # both are white space
    width = 2 + is_weighted(graph)
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    rows = [("source", "target", "weight")] * rng.randint(0, 1) + [*graph.edges(data="weight")]
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(row[:width] for row in rows)
    return graph, {"\t": "a.tsv", " ": "a.edges"}.get(delimiter, "a.csv"), file.getvalue()


def by_pandas(rng):
    graph, sep = draw_graph(rng), rng.choice(",,;\t")
    options = {"sep": sep, "decimal": rng.choice(".," if sep == ";" else ".")}
    if rng.random() < 0.4:
        return graph, "a.csv", nx.to_pandas_adjacency(graph).to_csv(**options)
    frame = nx.to_pandas_edgelist(graph).iloc[:, : 2 + is_weighted(graph)]
    header, index = rng.choice([(True, True), (True, False), (False, False)])
    return graph, "a.csv", frame.to_csv(header=header, index=index, **options)


def by_networkx_list(rng):
    """networkx quotes nothing, so it cannot write a name that holds its delimiter."""
    delimiter, file = rng.choice("  ,\t;"), io.BytesIO()
    graph = draw_graph(rng, without=" \t" if delimiter == " " else delimiter)
    data = rng.choice([True, ["weight"]]) if is_weighted(graph) else rng.random() < 0.5
    nx.write_edgelist(graph, file, delimiter=delimiter, data=data)
    return graph, "a.edgelist", file.getvalue()


def by_networkx_document(rng):
    graph, file, ending = draw_graph(rng), io.BytesIO(), rng.choice(["gml", "graphml", "json"])
    if ending == "json":
        return graph, "a.json", json.dumps(nx.node_link_data(graph), ensure_ascii=False)
    getattr(nx, f"write_{ending}")(graph, file)
    return graph, f"a.{ending}", file.getvalue()


def outcome(read, graph, name, content):
    """Read a graph back. A doubt that no reader could settle must be told for what it is."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problem, cause = read(name, content, objective="maxcut"), ""
        except InputError as error:
            problem, cause = None, str(error)
    if problem is None:
        numbered = any(name.isdigit() for name in graph) and "source and target" in cause
        hidden = all(name[0] in "#%/" for name, _ in graph.edges) and "no data" in cause
        assert numbered or hidden or "sep=" in cause, cause
        return "asked"
    if any("for a comment" in str(warning.message) for warning in caught):
        return "warned"
    assert set(map(str, problem.variables)) == set(graph)
    for one, other in combinations(graph, 2):
        value = problem.objective({vertex: vertex in (one, other) for vertex in graph})
        assert value == pytest.approx(nx.cut_size(graph, [one, other], weight="weight"))
    return "read"


@pytest.mark.parametrize("writer", [by_csv, by_pandas, by_networkx_list, by_networkx_document])
def test_graphs(read, writer):
    outcomes = [outcome(read, *writer(random.Random(seed))) for seed in range(60)]
    assert outcomes.count("read") >= 54


@pytest.mark.parametrize("seed", SEEDS)
def test_qubos_by_pandas(read, seed):
    rng = random.Random(seed)
    names = draw_names(rng, rng.randint(2, 5))
    q = np.triu(np.random.default_rng(seed).normal(size=(len(names),) * 2))
    frame = pd.DataFrame(np.where(q, q, rng.choice([0, np.nan])), names, names)
    problem = read("a.csv", frame.to_csv(sep=rng.choice(",;\t")))
    assert problem.variables == tuple(names)
    assert_is_qubo(problem, q)


def assert_is_qubo(problem, q):
    shots = np.arange(2 ** len(q))[:, None] >> np.arange(len(q)) & 1
    assert problem.evaluate(shots)[0] == pytest.approx(((shots @ q) * shots).sum(axis=1))


@pytest.mark.parametrize("seed", SEEDS)
def test_matrices_by_scipy(read, seed):
    rng, file = random.Random(seed), io.BytesIO()
    dtype = [np.uint8, np.uint32, np.uint64, np.int64, np.float32, float][seed % 6]
    q = (np.random.default_rng(seed).integers(4, size=(4, 4)) * 1.5).astype(dtype)
    q = rng.choice([q, q + q.T])
    comment = "\n".join(draw_names(rng, 2))
    mmwrite(file, rng.choice([np.asarray, sparse.coo_array])(q), comment=comment)
    assert_is_qubo(read("a.mtx", file.getvalue(), objective="qubo"), q.astype(float))


@pytest.mark.parametrize("seed", SEEDS)
def test_binary_models_by_dimod(read, seed):
    rng = random.Random(seed)
    model = dimod.generators.gnp_random_bqm(
        draw_names(rng, 4), 0.7, rng.choice(["SPIN", "BINARY"]), random_state=seed
    )
    content = model.to_file().read() if seed % 2 else json.dumps(model.to_serializable())
    problem = read("a.bqm" if seed % 2 else "a.json", content)
    for bits in np.random.default_rng(seed).integers(2, size=(4, 4)):
        assert problem.objective(bits) == pytest.approx(model.energy(problem.assignment(bits)))


def draw_program(rng, names):
    """Gains, perhaps all 0, and rows between bounds that some point meets."""
    gains = np.array([rng.choice([0, 1, -2.5, 3]) for _ in names]) * (rng.random() < 0.8)
    rows = np.array([[rng.choice([1, -1, 2]) for _ in names] for _ in range(2)])
    sums = rows @ [rng.randint(0, 1) for _ in names]
    return gains, rows, sums - [rng.randint(0, 1), 0], sums + np.array([rng.randint(0, 2), np.inf])


def by_dimod_lp(rng, _):
    """dimod has no ranges, so they get a continuous slack, and it writes only ASCII names."""
    names = [re.sub("[^ -~]", "u", name) + str(k) for k, name in enumerate(lp_names(rng))]
    gains, rows, low, high = program = draw_program(rng, names)
    model, bits = dimod.ConstrainedQuadraticModel(), list(dimod.Binaries(names))
    if gains.any():
        model.set_objective(sum(float(gain) * bit for gain, bit in zip(gains, bits, strict=True)))
    left = [sum(int(weight) * bit for weight, bit in zip(row, bits, strict=True)) for row in rows]
    model.add_constraint(left[0] + dimod.Real("Rg", upper_bound=high[0] - low[0]) == high[0])
    model.add_constraint(left[1] >= low[1])
    return names, program, "a.lp", dimod.lp.dumps(model)


def lp_names(rng):
    names = draw_names(rng, 4, without=" \t*|/")
    return [f"v{name}" if name[0].isdigit() else name for name in names]


def by_highs(rng, folder):
    ending = rng.choice(["lp", "mps"])
    names = lp_names(rng) if ending == "lp" else draw_names(rng, 4, without=" \t")
    gains, rows, low, high = program = draw_program(rng, names)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, gain in zip(names, gains, strict=True):
        highs.addVariable(0, 1, gain, highspy.HighsVarType.kInteger, name)
    for row, least, most in zip(rows, low, high, strict=True):
        highs.addRow(least, most, len(names), np.arange(len(names)), row.astype(float))
    highs.writeModel(str(path := folder / f"highs.{ending}"))
    if not all(name in path.read_text() for name in names):  # it renames what LP does not allow
        names = [f"c{k}" for k in range(len(names))]
    return names, program, path.name, path.read_bytes()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("writer", [by_dimod_lp, by_highs])
def test_programs(read, tmp_path, writer, seed):
    names, (gains, rows, low, high), *file = writer(random.Random(seed), tmp_path)
    problem = read(*file)
    for bits in np.arange(16)[:, None] >> np.arange(4) & 1:
        point, sums = dict(zip(names, bits, strict=True)), rows @ bits
        assert problem.objective(point) == pytest.approx(gains @ bits)
        assert problem.feasible(point) == ((low <= sums) & (sums <= high)).all()
