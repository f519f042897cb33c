import json
from ast import literal_eval
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import split_identity
from pauli_agp.problems import elimination
from pauli_agp.qaoa.measurement import extremes
from pauli_agp.qaoa.measurement.extremes import diagonal_extremes
from tt_agp import Problem, read_problem

ROOT = Path(__file__).parents[3]


def polynomial(terms, num_qubits):
    return SparsePauliOp.from_sparse_list([("Z" * len(q), q, c) for q, c in terms], num_qubits)


@pytest.fixture(params=["elimination", "milp"])
def method(request, monkeypatch):
    if request.param == "milp":
        monkeypatch.setattr(elimination, "_MOST_WIDTH", 0)


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("sizes", [[1], [2], [2, 4], [1, 2, 3, 5]])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_ends_are_those_of_the_dense_diagonal(sizes, scale):
    rng = np.random.default_rng(len(sizes))
    supports = [rng.choice(9, rng.choice(sizes), replace=False) for _ in range(14)]
    cost = polynomial([(qubits, scale * rng.normal()) for qubits in supports], 10)
    levels = cost.to_matrix(sparse=True).diagonal().real
    assert diagonal_extremes(cost) == pytest.approx((levels.min(), levels.max()), rel=1e-12, abs=0)


def test_a_zero_cost_has_one_level():
    assert diagonal_extremes(SparsePauliOp("II", 0)) == (0, 0)


@pytest.mark.parametrize(
    ("name", "cuts"), [("heavyhex144", (61.274755, -63.947168)), ("regular100", (137, 0))]
)
def test_the_published_cuts_are_found(name, cuts):
    cost, offset = split_identity(read_problem(ROOT / f"comparisons/cases/{name}.mc").cost)
    assert -(np.array(diagonal_extremes(cost)) + offset) == pytest.approx(cuts, abs=1e-6)


@pytest.mark.parametrize(("name", "least"), [("hubo1_marrakesh", -234), ("maxcut_100_nodes", -135)])
def test_the_published_least_energies_are_found(name, least):
    path = ROOT.parent / f"shared/data/kipu/{name}.json"
    if not path.exists():
        pytest.skip("needs the published instances")
    terms = [(literal_eval(key), float(c)) for key, c in json.loads(path.read_text()).items()]
    cost, offset = split_identity(polynomial(terms, 156))
    assert diagonal_extremes(cost)[0] + offset == least


def test_a_lattice_of_a_thousand_qubits_without_frustration_meets_every_coupling():
    rng = np.random.default_rng(0)
    lattice = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(13, 14))
    middles = enumerate(lattice.edges, len(lattice))
    edges = [(end, middle) for middle, edge in middles for end in edge]
    spins, sizes = rng.choice([-1, 1], 1017), rng.random(len(edges))
    terms = [((a, b), -c * spins[a] * spins[b]) for (a, b), c in zip(edges, sizes, strict=True)]
    assert diagonal_extremes(polynomial(terms, 1017)) == pytest.approx((-sizes.sum(), sizes.sum()))


def test_a_dense_cost_has_no_known_ends():
    assert diagonal_extremes(split_identity(Problem(nx.complete_graph(50)).cost)[0]) is None


def test_an_unfinished_search_is_not_taken_for_an_optimum(monkeypatch):
    monkeypatch.setattr(elimination, "_MOST_WIDTH", 0)
    monkeypatch.setattr(extremes, "_MOST_NODES", 0)
    assert diagonal_extremes(split_identity(Problem(nx.complete_graph(11)).cost)[0]) is None
