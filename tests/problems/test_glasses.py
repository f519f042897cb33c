"""The heavy-hex and regular families, against networkx and the device's own layout."""

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx

from pauli_agp.errors import InputError
from pauli_agp.problems import builtin_problem


def graph_of(spec):
    z = builtin_problem(spec).cost.paulis.z
    graph = nx.empty_graph(z.shape[1])
    graph.add_edges_from(np.nonzero(z[z.sum(axis=1) == 2])[1].reshape(-1, 2).tolist())
    return graph


def test_156_qubits_are_the_heron_layout():
    fez = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeFez()
    assert nx.utils.edges_equal(
        graph_of("heavy-hex:156").edges, nx.Graph(fez.configuration().coupling_map).edges
    )


@pytest.mark.parametrize("size", [2, 10, 12, 21, 57, 100, 144, 155])
def test_a_smaller_glass_is_a_connected_patch_of_it(size):
    patch, whole = graph_of(f"heavy-hex:{size}"), graph_of("heavy-hex:156")
    assert len(patch) == size
    assert nx.is_connected(patch)
    assert rx.is_subgraph_isomorphic(*map(rx.networkx_converter, (whole, patch)))


@pytest.mark.parametrize("size", [157, 1000])
def test_a_larger_glass_is_heavy_hex(size):
    patch = graph_of(f"heavy-hex:{size}")
    assert (len(patch), nx.is_connected(patch), nx.girth(patch)) == (size, True, 12)
    assert {patch.degree[u] + patch.degree[v] for u, v in patch.edges} <= {3, 4, 5}
    assert patch.number_of_edges() > 1.12 * size  # a strip or a tree has fewer


@pytest.mark.parametrize(
    ("size", "degree"), [(2, 1), (10, 3), (9, 4), (12, 11), (40, 19), (500, 3)]
)
def test_a_regular_graph_is_regular(size, degree):
    assert dict(graph_of(f"regular:{size},degree={degree}").degree) == dict.fromkeys(
        range(size), degree
    )


def test_the_objective_of_a_regular_graph_is_its_cut():
    cut = nx.cut_size(graph_of("regular:20,seed=4"), range(7))
    assert builtin_problem("regular:20,seed=4").objective(np.arange(20) < 7) == cut


@pytest.mark.parametrize("family", ["heavy-hex:30,weighted=0", "regular:30,weighted=1"])
def test_fields_leave_the_couplings_alone(family):
    bare, other, full = (
        builtin_problem(family + more).cost for more in ("", ",seed=1", ",fields=1")
    )
    assert bare != other
    weights = (full - bare).simplify().paulis.z.sum(axis=1)
    assert (weights.max(), weights.sum()) == (1, 30)


@pytest.mark.parametrize("spec", ["regular:9", "regular:4,degree=4", "heavy-hex:9,weighted=2"])
def test_an_impossible_instance_is_refused(spec):
    with pytest.raises(InputError, match=r"No graph|0 or 1"):
        builtin_problem(spec)
