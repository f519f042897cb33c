"""What the writers of LP, MPS, OPB, GraphML and JSON mean by the less usual parts of those."""

import json
from itertools import product

import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def feasible_sums(problem):
    points = product((0, 1), repeat=2)
    return {a + 2 * b for a, b in points if problem.feasible({"a": a, "b": b})}


@pytest.mark.parametrize(
    ("row", "bounds", "sums"),
    [
        ("a + 2 b - Rg = 2", "-1 <= Rg <= 0", {1, 2}),  # docplex
        ("a + 2 b + Rg = 2", "Rg <= 1", {1, 2}),  # Gurobi
        ("a + 2 b + Rg = 2", "", {0, 1, 2}),
        ("a + 2 b - 0.5 Rg + s >= 3", "Rg <= 4\n s <= 1.5", {2, 3}),
        ("a + 2 b + Rg = 3\n Rg <= 1", "", {2, 3}),
        ("a + 2 b + Rg = 7", "Rg free", {0, 1, 2, 3}),
    ],
)
def test_a_continuous_variable_in_one_row_is_its_slack(read, row, bounds, sums):
    text = f"min\n a + b + 0 Rg + 0 idle\nst\n {row}\nbounds\n {bounds}\nbin\n a b\nend"
    problem = read("a.lp", text)
    assert feasible_sums(problem) == sums
    assert problem.assignment([0] * problem.num_qubits) == {"a": 0, "b": 0, "idle": 0}


def mps(*lines, columns=""):
    start = "NAME\nROWS\n N cost\n E load\nCOLUMNS\n M 'MARKER' 'INTORG'\n"
    return f"{start} a cost 3 load 1\n b cost -2 load 2\n{columns}" + "\n".join([*lines, "ENDATA"])


@pytest.mark.parametrize(
    ("lines", "what", "sums"),
    [
        (["RHS", " one load 1", " two load 2"], "right-hand sides", {1}),
        (["RHS", " load 1", "RANGES", " one load 1", " two load 2"], "ranges", {1, 2}),
        (["RANGES", " load 3", "BOUNDS", " FX one a 1", " FX two b 0"], "bounds", {1, 3}),
    ],
)
def test_only_the_first_set_of_an_mps_section_holds(read, lines, what, sums):
    with pytest.warns(UserWarning, match=f"second set of {what} is left out. To use 'two'"):
        assert feasible_sums(read("a.mps", mps(*lines))) == sums


def test_an_indented_star_starts_a_name_where_it_can(read):
    columns = "  * as of 2020\n  *** costs ***\n *c cost 5\n * cost 7\n*d cost 9\n"
    problem = read("a.mps", mps("BOUNDS", " UP set *c 1", " UP set idle 4", columns=columns))
    assert problem.assignment([0, 0, 1, 1]) == {"a": 0, "b": 0, "*c": 1, "*": 1, "idle": 0}
    assert problem.objective([0, 0, 1, 1]) == 12


@pytest.mark.parametrize(
    ("objective", "sense"),
    [
        ("min: +2 x1 -3 x2 ~x3 x1\n +1 ~x2 +5 x3 ~x3 ;", "minimise"),
        ("max: 2*x1 - 3*x2*~x3*x1 - x2 + 1;", "maximise"),
        ("* Obj. scale : -0.5\n* Obj. offset : -2\nmin: -4 x1 +6 x1 x2 ~x3 +2 x2;", "maximise"),
    ],
)
def test_opb(read, objective, sense):
    problem = read("a.opb", f"{objective}\n+2 x3 +1 ~x1 >= +1; -1 x1 -1 x2 ≥ -1;\n1 x2 1 x3 <= 1 ;")
    assert (problem.sense, problem.variables[:3]) == (sense, ("x1", "x2", "x3"))
    for a, b, c in product((0, 1), repeat=3):
        point = {"x1": a, "x2": b, "x3": c}
        assert problem.objective(point) == 2 * a - 3 * a * b * (1 - c) + 1 - b
        assert problem.feasible(point) == (2 * c >= a and a + b <= 1 and b + c <= 1)


@pytest.mark.parametrize("scope", ['for="all"', ""])
def test_a_graphml_default_for_all_holds_for_vertices(read, scope):
    text = f"""<graphml><key id="w" {scope} attr.name="Weight" attr.type="int"><default>4</default>
    </key><graph><node id="a"/><node id="b"><data key="w">7</data></node></graph></graphml>"""
    assert read("a.graphml", text, objective="independent-set").objective([1, 1]) == 11


@pytest.mark.parametrize(
    "document",
    [
        {"about": "see #3 ...", "paulis": [["IZ", 0.5], ["ZZ", "(-2+0j)"]], "edge list": [[0, 1]]},
        {"paulis": ["IZ", "ZZ"], "coeffs": [0.5, [-2, 0]]},
        {"paulis": [{"label": "IZ", "coeff": {"real": 0.5}}, {"label": "ZZ", "coeff": -2}]},
    ],
)
def test_paulis_among_other_keys(read, document):
    assert read("a.json", json.dumps(document)).cost == SparsePauliOp(["IZ", "ZZ"], [0.5, -2])


def test_indices_keep_all_their_digits(read):
    problem = read("a.coo", f"{2**59} {2**59 + 1} 3", domain="binary")
    assert problem.variables == (2**59, 2**59 + 1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"paulis": [["Z", 1]], "offset": 3}', "Left out 'offset'"),
        ("a.wcnf", f"{2**60} 1 0\n1 2 0", "lightest are lost"),
        ("a.opb", f"min: +{2**60 + 1} x1 ;", "line 1: Rounded"),
    ],
)
def test_nothing_is_dropped_without_a_word(read, name, content, message):
    with pytest.warns(UserWarning, match=message):
        read(name, content)


@pytest.mark.filterwarnings("ignore:line 1. Took")
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.lp", "min\n a\nst\n a + s <= 1\n a - s >= 0\nbin\n a\nend", "'s' is continuous"),
        ("a.lp", "min\n a\nst\n a + s = 5\nbounds\n s <= 1\nbin\n a\nend", "Nothing can satisfy"),
        ("a.lp", "obj: a + b\nst\n a + b = 1\nbin\n a b\nend", "line 1: Expected 'Minimize'"),
        ("a.lp", "min: +2 x1 +3 x2;\n+1 x1 +1 x2 >= 2;", "lp_solve.*opb"),
        ("a.mps", mps("BOUNDS", " UP set a"), "line 10: Expected a number"),
        ("a.opb", "+1 x1 x2 >= 1 ;", "line 1: .* product"),
        ("a.opb", "soft: 8 ;\n[2] +1 x1 >= 1 ;", "line 1: Soft"),
        ("a.opb", "min: +1 x1 ;\n+1 x1 +1 x2 >= 1", "line 2: .* closing"),
        ("a.opb", "min: +1 x1\n+1 x1 +1 x2 >= 1 ;", "line 1: Expected"),
        ("a.opb", "* #variable= 2 #constraint= 2\n+1 x1 >= 1 ;", "promises 2 constraints"),
        ("a.json", '{"paulis": [["ZQ", 1]]}', "no Pauli term"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(name, content)
