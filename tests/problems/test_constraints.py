"""Constrained models, against brute force, dimod and HiGHS."""

import re
from itertools import product

import numpy as np
import pytest

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import Problem, penalties

dimod = pytest.importorskip("dimod")


def all_bits(count):
    return (np.arange(2**count)[:, None] >> np.arange(count)) & 1


def random_model(seed):
    """A feasible model of bits and one integer, with whole, decimal or awkward coefficients."""
    rng = np.random.default_rng(seed)
    unit = [1, 0.1, 0.25, 1 / 3][seed % 4]
    variables = [*dimod.Binaries("abcd"), dimod.Integer("k", lower_bound=-1, upper_bound=3)]
    point = dict(zip("abcdk", [*rng.integers(2, size=4), rng.integers(-1, 4)], strict=True))
    model = dimod.ConstrainedQuadraticModel()
    objective = 1.5 + sum(round(rng.normal(), 3) * v for v in variables)
    for i, j in rng.integers(5, size=(4, 2)):
        objective += round(rng.normal(), 3) * variables[i] * variables[j]
    model.set_objective(objective)
    for k, sense in enumerate(rng.choice(["<=", ">=", "=="], size=2)):
        left = sum(float(unit * rng.choice([-3, -2, -1, 1, 2, 4])) * v for v in variables)
        room = {"<=": 1, ">=": -1, "==": 0}[sense] * unit * rng.choice([0, 0.5, 2])
        model.add_constraint(left, str(sense), float(left.energy(point) + room), label=f"row{k}")
    return model


def feasible_values(model):
    points = (dict(zip("abcdk", p, strict=True)) for p in product(*[(0, 1)] * 4, range(-1, 4)))
    feasible = (p for p in points if model.check_feasible(p, rtol=0, atol=1e-9))
    return {tuple(point.values()): model.objective.energy(point) for point in feasible}


def assert_ground_states_are_optimal(problem, best):
    shots = all_bits(problem.num_qubits)
    energies = problem.cost.to_matrix(sparse=True).diagonal().real
    values, feasible = problem.evaluate(shots[energies < energies.min() + 1e-7])
    assert feasible.all()
    assert values == pytest.approx(best)
    assert problem.objective_of_energy(energies.min()) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(24))
def test_every_ground_state_is_a_feasible_optimum(seed, monkeypatch):
    model = random_model(seed)
    values, problem = feasible_values(model), Problem(model)
    assert_ground_states_are_optimal(problem, min(values.values()))
    assert_ground_states_are_optimal(Problem(model, sense="maximise"), max(values.values()))
    for bits in all_bits(7)[::5]:
        point = problem.assignment(np.pad(bits, (0, problem.num_qubits - 7)))
        assert problem.feasible(point) == (tuple(point[name] for name in "abcdk") in values)
        assert problem.objective(point) == pytest.approx(model.objective.energy(point))
    monkeypatch.setattr(penalties, "_MOST_BITS", 0)  # as for a model too large to enumerate
    assert_ground_states_are_optimal(Problem(model), min(values.values()))


@pytest.mark.parametrize("seed", range(8))
def test_the_best_slack_gives_the_least_energy(seed):
    problem = Problem(random_model(seed))
    energies = problem.cost.to_matrix(sparse=True).diagonal().real
    shots = problem._model.with_best_slack(all_bits(problem.num_qubits)[-(2**7) :])
    reached = energies[shots @ 2 ** np.arange(problem.num_qubits)]
    assert reached == pytest.approx(energies.reshape(-1, 2**7).min(axis=0))


def test_the_default_penalty_is_little_more_than_it_must_be(read):
    text = "max\n 6 a + 5 b + 4 c + 3 d\nst\n 4 a + 3 b + 2 c + 2 d <= 7\nbin\n a b c d\nend"
    problem = read("a.lp", text)
    assert_ground_states_are_optimal(problem, 12)
    halved = read("a.lp", text, penalty=problem.penalty / 2.5)
    with pytest.raises(AssertionError):
        assert_ground_states_are_optimal(halved, 12)


@pytest.mark.parametrize("seed", range(6))
def test_coefficients_of_many_digits(read, seed, monkeypatch):
    monkeypatch.setattr(penalties, "_MOST_BITS", 20 * (seed % 2))
    rng = np.random.default_rng(seed)
    gains, sizes = rng.random((2, 6))
    total, load = (" ".join(f"+ {w} x{k}" for k, w in enumerate(row)) for row in (gains, sizes))
    names = " ".join(f"x{k}" for k in range(6))
    problem = read("a.lp", f"max\n {total}\nst\n {load} <= 1.3\nbin\n {names}\nend")
    assert_ground_states_are_optimal(problem, max(all_bits(6)[all_bits(6) @ sizes <= 1.3] @ gains))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("writer", ["dimod.lp", "highs.lp", "highs.mps"])
def test_files_as_libraries_write_them(read, tmp_path, seed, writer):
    model, path = random_model(seed), tmp_path / writer
    (tmp_path / "dimod.lp").write_text(dimod.lp.dumps(model))
    if writer.startswith("highs"):
        highs = pytest.importorskip("highspy").Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(tmp_path / "dimod.lp"))
        highs.writeModel(str(path))
    problem, values = read(writer, path.read_bytes()), feasible_values(model)
    for point in product(*[(0, 1)] * 4, (-1, 2, 3)):
        named = dict(zip("abcdk", point, strict=True))
        assert problem.feasible(named) == (point in values)
        assert problem.objective(named) == pytest.approx(model.objective.energy(named))


LP = """Maximize
 obj: 3 A - 2 x[0,1] + 5 B + [ 8 A * B ] / 2 + 7
Subject To
 B: A + x[0,1] + B >= 1
 -1 <= A - 2 B <= 0
Bounds
 0 <= B <= 2
Binaries
 A x[0,1]
Generals
 B
End"""


@pytest.mark.parametrize(
    "names", [("p", "q"), ("gen", "st"), ("max", "gen"), ("end", "bin"), ("bound", "min")]
)
@pytest.mark.parametrize("layout", ["as it is", "a token a line", "no indentation"])
def test_lp_with_any_names_and_line_breaks(read, names, layout):
    a, b = names
    text = re.sub(r"\bA\b", a, re.sub(r"\bB\b", b, LP))
    if layout == "a token a line":
        text = re.sub(r"(?<=\S) (?!To)", "\n ", text)
    problem = read("a.lp", text.replace("\n ", "\n") if layout == "no indentation" else text)
    for p, x, q in product((0, 1), (0, 1), (0, 1, 2)):
        point = {a: p, "x[0,1]": x, b: q}
        assert problem.objective(point) == pytest.approx(3 * p - 2 * x + 5 * q + 4 * p * q + 7)
        assert problem.feasible(point) == (p + x + q >= 1 and -1 <= p - 2 * q <= 0)


def test_lp_headings_may_be_indented_and_repeated(read):
    problem = read("a.lp", "Maximize obj: x + 2 y\n  Subject To\n  Binary\n x\n  Binary\n y\nEnd")
    assert (problem.variables, problem.objective([0, 1])) == (("x", "y"), 2)


def mps(*sections, rows=" E  load"):
    columns = "    M  'MARKER'  'INTORG'\n    a  cost  3  load  1\n    b  cost  -2  load  2"
    return "\n".join(["NAME", "ROWS", " N  cost", rows, "COLUMNS", columns, *sections, "ENDATA"])


@pytest.mark.parametrize(
    ("kind", "width", "loads"),
    [("E", 1, {1, 2}), ("E", -1, {0, 1}), ("L", -1, {0, 1}), ("G", 1, {1, 2})],
)
def test_mps_ranges(read, kind, width, loads):
    text = mps("RHS\n    rhs  load  1", f"RANGES\n    load  {width}", rows=f" {kind}  load")
    problem = read("a.mps", text)
    points = product((0, 1), repeat=2)
    assert {a + 2 * b for a, b in points if problem.feasible({"a": a, "b": b})} == loads


@pytest.mark.parametrize(
    "start", ["*SENSE:Maximize\n", "OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n"]
)
@pytest.mark.parametrize("products", ["QUADOBJ\n a b 4\n a a 2", "QMATRIX\n a b 4\n b a 4\n a a 2"])
def test_mps_sense_constant_and_products(read, start, products):
    problem = read("a.mps", start + mps("RHS\n    rhs  cost  -10  load  1", products))
    assert (problem.sense, problem.objective({"a": 1, "b": 1})) == ("maximise", 16)


def test_fixed_mps_may_have_spaces_in_names(read):
    lines = ["ROWS", " N  the cost", "COLUMNS", "    my var    the cost  2.5", "BOUNDS"]
    problem = read("a.mps", "\n".join([*lines, " UI set       my var    3", "ENDATA"]))
    assert problem.objective({"my var": 3}) == 7.5


def lp(rows="", bounds="", kinds="bin\n x y"):
    return f"min\n x + y\nst\n{rows}\nbounds\n{bounds}\n{kinds}\nend"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.lp", lp(kinds="bin\n x"), "line 2: 'y' is continuous"),
        ("a.lp", lp(kinds="bin\n x\ngen\n y"), "'y' is an unbounded integer"),
        ("a.lp", lp(bounds=" 2 <= x <= 1"), "line 6: 'x' .* no value"),
        ("a.lp", lp(" big: x + y >= 3"), "line 4: Nothing can satisfy the constraint 'big'"),
        ("a.lp", lp(" odd: 2 x + 2 y = 1"), "Nothing can satisfy the constraint 'odd'"),
        ("a.lp", lp(" c: [ x * y ] <= 0"), "line 4: .* quadratic"),
        ("a.lp", lp(" c: x = 1 -> y <= 0"), "line 4: .* indicator"),
        ("a.lp", lp(" c: x <= 2 y\n + x >= 1"), "line 4: .* only a number on the right"),
        ("a.lp", "max: 3x + 2y;\nc1: x + y <= 4;\nint x;", "lp_solve"),
        ("a.mps", mps("RHS\n    rhs  lode  1"), "line 10: There is no row 'lode'"),
        ("a.mps", mps("BOUNDS\n PL set a"), "'a' is an unbounded integer"),
        ("a.mps", mps("BOUNDS\n SC set a 4"), "line 10: .* no linear constraint"),
        ("a.mps", mps("QUADOBJ\n a b 1\n b a 1"), "one triangle"),
        ("a.mps", mps()[:-7], "without ENDATA"),
        ("a.cnf", "p cnf 2 2\n1 2 0\n-1", "no closing 0"),
        ("a.cnf", "p cnf 2 2\n1 2 0", "promises 2 clauses"),
        ("a.cnf", "p cnf 2 1\n1 3 0", "line 2: A literal"),
        ("a.cnf", "1 -2 3 0", "line 1: Expected the header.* wcnf"),
        ("a.wcnf", "h 0\n1 1 0", "line 1: Nothing can satisfy"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(name, content)


def test_constraints_that_contradict_each_other_get_a_warning(read):
    with pytest.warns(UserWarning, match="Nothing satisfies all"):
        read("a.lp", lp(" x + y >= 2\n x + y <= 1"))


def test_dimod_models_that_are_not_taken():
    model = dimod.DiscreteQuadraticModel()
    model.add_variable(3)
    with pytest.raises(InputError, match="from_discrete_quadratic_model"):
        Problem(model)
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(dimod.Real("flow") + dimod.Binary("x"))
    with pytest.raises(InputError, match="'flow' is continuous"):
        Problem(model)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("header", "mark"), [("p wcnf 6 14 99\n", "99"), ("c new form\n", "h")])
def test_maxsat(read, seed, header, mark, monkeypatch):
    monkeypatch.setattr(penalties, "_MOST_BITS", 20 * (seed % 2))
    rng = np.random.default_rng(seed)
    clauses = [[6, -6], *(rng.integers(1, 7, 3) * rng.choice([-1, 1], 3) for _ in range(13))]
    weights = rng.integers(1, 9, 10)
    lines = zip([*weights, *[mark] * 4], clauses, strict=True)
    problem = read("a.wcnf", header + "".join(f"{w} {' '.join(map(str, c))} 0\n" for w, c in lines))
    shots = all_bits(6)
    met = np.array([[any(x[abs(k) - 1] == (k > 0) for k in c) for c in clauses] for x in shots])
    values, feasible = problem.evaluate(shots)
    assert values == pytest.approx(~met[:, :10] @ weights)
    assert (feasible == met[:, 10:].all(axis=1)).all()
    assert_ground_states_are_optimal(problem, values[feasible].min())


def test_cnf_as_satlib_has_it(read):
    problem = read("a.cnf", "c uf\np cnf 3  3 \n 1 -2\n 3 0 -1 0\n2 0\n%\n0\n\n")
    assert [problem.objective(bits) for bits in ([0, 1, 0], [1, 0, 0], [0, 1, 1])] == [1, 2, 0]


def test_a_long_clause_meets_the_limit_on_terms(read):
    with pytest.raises(LimitError, match=r"up to 60 variables.*TT_AGP_MAX_INPUT_TERMS"):
        read("a.cnf", f"p cnf 60 1\n{' '.join(map(str, range(1, 61)))} 0")
