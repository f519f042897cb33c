"""Every file format: its meaning, the ways in which people save it, and its faults."""

import bz2
import gzip
import io
import json
import lzma
import re
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import Bounds, LinearConstraint, milp

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import blend, builtin_problem, read_problem

SHARED = Path(__file__).parents[3] / "shared"
QOBLIB = SHARED / "data" / "qoblib"
needs_shared = pytest.mark.skipif(not QOBLIB.is_dir(), reason="the published data are absent")

# For each sample: its text, its sense, and its objective, written out by the format's convention.
SAMPLES = {
    "terms.pauli": (
        "(0.5+0j) [Z0 Z2] +\n-1.25 [Z1] +\n[Z0] +\n2e-05 [Z2 Z0] +\n3.5 []\n",
        "minimise",
        lambda a, b, c: 0.50002 * (-1) ** (a + c) - 1.25 * (-1) ** b + (-1) ** a + 3.5,
    ),
    "labels.pauli": (
        "IIZ 0.5\nZZI -1.25\nIIZ 2\nIII 3.5\n",
        "minimise",
        lambda a, b, c: 2.5 * (-1) ** a - 1.25 * (-1) ** (b + c) + 3.5,
    ),
    "a.qubo": (
        "p qubo 0 3 2 2\n0 0 -1.5\n2 2 7\n0 1 2.25\n1 2 -3\n",
        "minimise",
        lambda a, b, c: -1.5 * a + 7 * c + 2.25 * a * b - 3 * b * c,
    ),
    "a.qs": (
        "# ObjectiveOffset -7.5\n3 3\n1 1 -1.5\n1 2 2.25\n2 3 -3\n",
        "minimise",
        lambda a, b, c: -7.5 - 1.5 * a + 4.5 * a * b - 6 * b * c,
    ),
    "a.dat": (
        "2 3\n3 5 7 10\n1.5 2 -4 1\n",
        "minimise",
        lambda a, b, c: (3 * a + 5 * b + 7 * c - 10) ** 2 + (1.5 * a + 2 * b - 4 * c - 1) ** 2,
    ),
    "a.mc": (
        "3 2\n1 2 1.5\n3 2 -2\n",
        "maximise",
        lambda a, b, c: 1.5 * (a != b) - 2 * (b != c),
    ),
    "a.gph": (
        "p edge 3 3\ne 1 2\ne 1 3\ne 2 1\n",
        "maximise",
        lambda a, b, c: a + b + c - 2 * a * b - 2 * a * c,
    ),
    "a.csv": (
        "-1.5 2 0\n0 7 -3\n4 0.25 0\n".replace(" ", ","),
        "minimise",
        lambda a, b, c: -1.5 * a + 7 * b + 2 * a * b - 2.75 * b * c + 4 * a * c,
    ),
    "a.lp": (
        "Maximize\n gain: 2 a - 1.5 nancy + 3 c + 4 k + 1\n"
        " + [ 4 a * nancy - 2 k * c + 6 c^2 ] / 2\n"
        "Subject To\nBounds\n 0 <= c <= 1\n k = 2.5\nBinary\n a nancy\nGeneral\n c\nEnd\n",
        "maximise",
        lambda a, b, c: 2 * a - 1.5 * b + 3.5 * c + 2 * a * b + 11,
    ),
}
TABLES = ["labels.pauli", "a.qubo", "a.qs", "a.dat", "a.mc", "a.gph", "a.csv"]

SAVED_AS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n  ").encode(),
    "no last line feed": lambda text: text.rstrip().encode(),
    "a comment in a code page": lambda text: text.replace("\n", "\n# café\n").encode("cp1252"),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "exponents": lambda text: text.replace("1.5", "15E-1").replace("1.25", ".125e+1").encode(),
    "unicode minus": lambda text: text.replace("-", "−").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
}
SPREADSHEETS = {
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: re.sub("[ ,]", ";", text).replace(".", ","),
    "decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quotes": lambda text: re.sub(r"(-?\d\.\d+)", r'"\1"', text.replace(" ", ",")),
    "padding": lambda text: "sep=,\n" + text.replace(" ", ",").replace("\n", ",,\n,,,\n"),
}


def assert_is_sample(problem, name):
    _, sense, objective = SAMPLES[name]
    assert problem.sense == sense
    for bits in product((0, 1), repeat=3):
        assert problem.objective(bits) == pytest.approx(objective(*bits))


def npy(array, **options):
    np.save(file := io.BytesIO(), array, **options)
    return file.getvalue()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("way", SAVED_AS)
def test_every_format_however_it_is_saved(read, name, way):
    assert_is_sample(read(name, SAVED_AS[way](SAMPLES[name][0])), name)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("way", SPREADSHEETS)
def test_tables_from_a_spreadsheet(read, name, way):
    assert_is_sample(read(name, SPREADSHEETS[way](SAMPLES[name][0])), name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_title_is_skipped_with_a_warning(read, name):
    with pytest.warns(UserWarning, match="line 1: Took 'Results of the second run'"):
        assert_is_sample(read(name, "Results of the second run\n" + SAMPLES[name][0]), name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stray_line_is_never_skipped(read, name):
    lines = SAMPLES[name][0].splitlines()
    with pytest.raises(InputError, match=rf"{name}, line 4: "):
        read(name, "\n".join([*lines[:2], "", "7 ?? 7 7 7 7", *lines[2:]]))


def test_column_names_after_the_counts(read):
    with pytest.warns(UserWarning, match="line 2"):
        assert_is_sample(read("a.mc", "3 2\nfrom to weight\n1 2 1.5\n3 2 -2"), "a.mc")


@pytest.mark.parametrize(
    ("header", "labels", "variables"),
    [
        ("x,y z,é\n", ["", "", ""], ("x", "y z", "é")),
        ("name,x,y,z\n", ["x,", "y,", "z,"], ("x", "y", "z")),
        ("", ["x,", "y,", "z,"], ("x", "y", "z")),
        ('"","V1","V2","V3"\n', ['"1",', '"2",', '"3",'], ("V1", "V2", "V3")),
        (",0,1,2\n", ["0,", "1,", "2,"], ("0", "1", "2")),
        ("0,1,2\n", ["", "", ""], ("0", "1", "2")),
        ("", [",", ",", ","], (0, 1, 2)),
    ],
)
def test_a_matrix_with_names(read, header, labels, variables):
    rows = map(str.__add__, labels, SAMPLES["a.csv"][0].splitlines())
    problem = read("a.csv", header + "\n".join(rows))
    assert_is_sample(problem, "a.csv")
    assert problem.variables == variables


@pytest.mark.parametrize("order", "CF")
def test_npy(read, order):
    matrix = np.array([[-1.5, 2, 0], [0, 7, -3], [4, 0.25, 0]], order=order, dtype=">f4")
    assert_is_sample(read("matrix", npy(matrix)), "a.csv")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimod_json_keeps_its_energy(read, vartype):
    dimod = pytest.importorskip("dimod")
    bqm = dimod.BQM({"b": 1.5, ("a", 1): -2, 7: 0}, {(7, "b"): 3, (7, ("a", 1)): -1}, 2.5, vartype)
    problem = read("a.json", json.dumps(bqm.to_serializable()).encode("utf-16"))
    for bits in product((0, 1), repeat=3):
        assert problem.objective(bits) == pytest.approx(bqm.energy(problem.assignment(bits)))


def test_both_pauli_layouts_agree_with_qiskit(read):
    expected = SparsePauliOp(["ZIYX", "IIIY"], [0.5, -1])
    assert read("a.pauli", "QubitOperator:\n0.5 [X0 Y1 Z3] - [Y0]").cost == expected
    assert read("a.pauli", "ZIYX 0.5\n-1 IIIY").cost == expected


def test_a_sum_that_may_be_cut_short_gets_a_warning(read):
    with pytest.warns(UserWarning, match="line 2: The sum ends with"):
        read("a.pauli", "1 [Z0] +\n2 [Z1] +\n")


def test_answers_come_in_the_users_names(read):
    assert read("a.lp", SAMPLES["a.lp"][0]).assignment([1, 0, 0]) == {
        "a": 1,
        "nancy": 0,
        "c": 0,
        "k": 2.5,
    }
    assert read("a.mc", SAMPLES["a.mc"][0]).assignment([1, 0, 0]) == {1: 1, 2: 0, 3: 0}


def test_the_user_chooses_sense_objective_and_mixer(read, tmp_path):
    (tmp_path / "mixer").write_text("-1 [X0] +\n-2 [Y1]")
    problem = read("a.qubo", SAMPLES["a.qubo"][0], sense="maximise", mixer=tmp_path / "mixer")
    assert (problem.sense, problem.objective([0, 0, 1])) == ("maximise", 7)
    assert problem.mixer == SparsePauliOp(["IIX", "IYI"], [-1, -2])
    assert read("a.gph", SAMPLES["a.gph"][0], objective="maxcut").objective([1, 0, 0]) == 2
    with pytest.raises(InputError, match="maxcut, independent-set"):
        read("a.col", SAMPLES["a.gph"][0])
    with pytest.raises(InputError, match="its own objective"):
        read("a.dat", SAMPLES["a.dat"][0], objective="maxcut")


@pytest.mark.parametrize("name", ["terms.pauli", "labels.pauli", "a.qubo", "a.qs"])
def test_content_can_settle_the_format(read, name):
    assert_is_sample(read("problem.txt", SAMPLES[name][0]), name)


def test_a_bare_list_of_numbers_is_not_guessed_at(read):
    with pytest.raises(InputError, match="--format"):
        read("a.sparse", SAMPLES["a.mc"][0])
    assert_is_sample(read("a.qs", SAMPLES["a.mc"][0], format="mc"), "a.mc")


LP_END = "\nBinary\n a b\nEnd\n"
BQM = {
    "variable_labels": ["a", "b"],
    "linear_biases": [1, 2],
    "quadratic_head": [0],
    "quadratic_tail": [1],
    "quadratic_biases": [3],
    "offset": 0,
    "variable_type": "SPIN",
}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mc", "", "no data"),
        ("a.mc", b"PK\x03\x04\x00\x00", "not a text file"),
        ("a.mc", gzip.compress(b"2 1\n1 2 3", mtime=0)[:-6], "damaged"),
        ("a.mc", "3 2\n1 2 1", "line 1: The header promises 2 edges, but the file has 1"),
        ("a.mc", "3 1\n0 2 1", "line 2: An index must be a whole number from 1 to 3"),
        ("a.mc", "3 2\n1 2 5\n2 3", "line 3: Expected 'i j w'"),
        ("a.mc", "3 1\r\n1 2 nan", "line 2: Expected a number"),
        ("a.mc", "3 1\n1 2 1_0", "line 2: Expected a number"),
        ("a.mc", "3 1\n1 2 1e999", "line 2: .* too large"),
        ("a.mc", "3 1\n1 2 1,250", "line 2: .* decimals or thousands"),
        ("a.qubo", "p qubo 0 2 2 0\n0 0 1\n0 1 1", "line 1: .* 2 nodes"),
        ("a.qs", "# ObjectiveOffset ten\n1 0", "line 1: Expected a number"),
        ("a.qs", "# ObjectiveOffset 1\n# ObjectiveOffset 2\n1 0", "line 2: .* second"),
        ("a.dat", "1 3\n1 2 3", "line 2: Expected 3 coefficients and a target"),
        ("a.gph", "p edge 2 1\nx 1 5\ne 1 2", "line 2: Expected 'e u v'"),
        ("a.pauli", "XQZ 1\nZZZ 2", "line 1: Expected a term"),
        ("a.pauli", "O.5 [Z0] +\n1 [Z1]", "line 1: Expected a number"),
        ("a.pauli", "ZZ 1\nZZZ 2", "line 2: Expected a label of 2 letters"),
        ("a.pauli", "1 [Z0] +\n1 [X1 Z1]", "line 2: Qubit 1 occurs twice"),
        ("a.pauli", "1 [Z0] +\n(1+2j) [Z1]", "line 2: .* not Hermitian"),
        ("a.pauli", "1 [Z0] +\n1 [Z1", "line 2: Expected a term"),
        ("a.csv", "1,2\n3,4\n5,-6", "line 3: .* square"),
        ("a.csv", "1.250;2\n3;4", "line 1: .* decimals or thousands"),
        ("a.csv", "0,5;2\n3;4.5", "line 1: .* decimals or thousands"),
        ("a.csv", ",2,0\n0,1,3\n4,0,5", "line 1: .* an empty cell"),
        ("a.csv", "#DIV/0!,2\n3,4", "line 1: .* '#DIV/0!'"),
        ("a.csv", "1,2\n3,4\nsaved on Monday", "line 3: Expected 2 cells"),
        ("a.csv", ",a,b\nb,1,2\na,3,4", "line 2: .* order of the columns"),
        ("a.csv", "a,é\n1,2\n3,4".encode("cp1252"), "line 1: .* UTF-8"),
        ("a.npy", npy(np.eye(2))[:-1], "not a whole .npy"),
        ("a.npy", npy(np.array([[{}]]), allow_pickle=True), "not a whole .npy"),
        ("a.json", '{\n"a": 1,\n}', "line [23]"),
        ("a.json", "[" * 100_000, "Cannot read the JSON"),
        ("a.json", json.dumps(BQM | {"quadratic_tail": [10**9]}), "out of range"),
        ("a.json", json.dumps(BQM | {"num_variables": 3}), "disagree"),
        ("a.lp", "min\n a + b\nBinary\n a b\nSOS\n s: S1:: a:1 b:2\nEnd", "line 6: .* constraint"),
        ("a.lp", "min\n a + b ; + 5 a" + LP_END, "line 2: Expected a term"),
        ("a.lp", "min\n a + 1,5 b" + LP_END, "line 2: Expected a term"),
        ("a.lp", "min\n [ a * b\n + a * b * a ] / 2" + LP_END, "line 3: Expected a term"),
        ("a.lp", "min\n a\nmax\n b" + LP_END, "line 3: Expected one objective"),
        ("a.lp", "min\n a +\n y" + LP_END, "line 3: 'y' is continuous"),
        ("a.lp", "min\n a\nBounds\n 0 <= a >= 1" + LP_END, "line 4: Expected a bound"),
        ("a.lp", "min\n c\nBounds\n c = inf\nGeneral\n c" + LP_END, "line 4: 'c' is an unbounded"),
        ("a.lp", "min\n a + b\nBinary\n a b", "line 4: .* without 'End'"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_fault_is_named(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(name, content)


@pytest.mark.parametrize("bound", ["0 =< c =< 1", "0 < c < 1", "1 => c", "c <= 1.5", "c < 1"])
def test_an_lp_bound_in_any_spelling(read, bound):
    assert_is_sample(read("a.lp", SAMPLES["a.lp"][0].replace("0 <= c <= 1", bound)), "a.lp")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.mc: Cannot read it"):
        read_problem(tmp_path / "absent.mc")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mc", "1000000000 1\n1 2 1"),
        ("a.qs", "3 1000000000\n1 2 1"),
        ("a.qubo", "p qubo 0 1000000000 0 0"),
        ("a.gph", "p edge 1000000000 0"),
        ("a.dat", "1 90000\n1 2"),
        ("a.pauli", "1 [Z1000000000]"),
    ],
)
def test_a_huge_header_is_refused(read, name, content):
    with pytest.raises(LimitError, match="above the limit"):
        read(name, content)


def test_an_oversized_archive_is_refused_without_being_held(read, monkeypatch):
    monkeypatch.setenv("TT_AGP_MAX_FILE_BYTES", "50MB")
    archive = gzip.compress(b" " * 10**6) * 1000
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="TT_AGP_MAX_FILE_BYTES"):
            read("a.mc.gz", archive)
        assert tracemalloc.get_traced_memory()[1] < 25e6
    finally:
        tracemalloc.stop()


@needs_shared
@pytest.mark.parametrize(
    "name", ["ms_03_050_002.dat", "ms_03_050_002.qs.xz", "ms_03_050_002.lp.xz", "ms_06_050_001.dat"]
)
def test_published_market_split_solutions(name):
    solution = np.loadtxt(QOBLIB / f"{name.partition('.')[0]}.opt.sol")
    problem = read_problem(QOBLIB / name)
    assert problem.objective(solution) == 0 < problem.objective(solution[::-1])


@needs_shared
@pytest.mark.parametrize(("name", "size"), [("farm.gph", 10), ("karate.gph", 20)])
def test_published_independent_sets(name, size):
    problem = read_problem(QOBLIB / name, objective="independent-set")
    z = problem.cost.paulis.z
    adjacent = LinearConstraint(z[z.sum(axis=1) == 2], ub=1)
    best = milp(-np.ones(z.shape[1]), constraints=adjacent, integrality=1, bounds=Bounds(0, 1))
    assert problem.objective(best.x.round()) == size


@needs_shared
def test_generators_reproduce_the_benchmark_cases():
    for name, problem in {
        "ring20": builtin_problem("ring:20"),
        "chain100": builtin_problem("chain:100"),
        "mixed20": builtin_problem("mixed:20"),
        "split20": blend(read_problem(QOBLIB / "ms_03_050_002.dat"), 0.1),
    }.items():
        case = read_problem(SHARED / "cases" / f"{name}.pauli")
        assert not (problem.cost - case.cost).simplify(atol=1e-14, rtol=0).paulis.z.any()
