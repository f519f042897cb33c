import csv
import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core import run
from pauli_agp.problems import chain, lattice, random_maxcut
from tt_agp import InputError, Interrupted, Problem, dense_agp, make_backend, solve_agp
from tt_agp.compare import Comparison, Row, compare_backends, figures, memory

PROBLEM = chain(6, field=0.5)
SWEEP = {"ranks": [4, 2], "terms": [10, 40, 160], "extract_terms": 12}


@pytest.fixture(scope="module")
def comparison():
    return compare_backends(PROBLEM, **SWEEP)


def made_up(trains, sums, accuracy=None, num_qubits=10, metric="action"):
    """A comparison of (bytes, accuracy) pairs, whose peaks are a thousand times their sizes."""
    rows = [
        Row(
            name,
            size,
            "stalled",
            size,
            size,
            1000 * size,
            1.0,
            value or 1,
            value,
            relative_error=value,
        )
        for name, points in (("tt", trains), ("pauli", sums))
        for size, value in points
    ]
    return Comparison("made up", num_qubits, 0.5, 1e-3, metric, accuracy, tuple(rows))


def test_rows_are_what_a_direct_solve_gives(comparison):
    assert [row.budget for row in comparison.rows] == [2, 4, 10, 40, 160]
    train = solve_agp(*PROBLEM.path(0.5), backend=make_backend("tt", max_rank=4))
    short = solve_agp(*PROBLEM.path(0.5), backend=make_backend("pauli", max_terms=40))
    for row, result in ((comparison.rows[1], train), (comparison.rows[3], short)):
        assert row.relative_action == pytest.approx(result.certificate.relative_action)
        assert row.relative_residual == pytest.approx(result.certificate.relative_residual)
    assert comparison.rows[1].stored_bytes == train.operator.nbytes
    terms = short.operator.terms
    assert comparison.rows[3].stored_bytes == terms.keys.nbytes + terms.values.nbytes
    extracted = train.extract(12).certificate.relative_action
    assert comparison.rows[1].extracted_action == pytest.approx(extracted)


@pytest.mark.parametrize("kind", ["processes", "threads"])
def test_executors_give_the_serial_rows(comparison, kind, processes):
    with ThreadPoolExecutor(2) as threads:
        executor = processes if kind == "processes" else threads
        other = compare_backends(
            PROBLEM, ranks=[2], terms=[10], extract_terms=12, executor=executor
        )
    for row, serial in zip(other.rows, comparison.rows[0:3:2], strict=True):
        assert row.stored_bytes == serial.stored_bytes
        assert row.relative_action == pytest.approx(serial.relative_action)
        assert (row.peak_bytes or 0) < 10**7  # a new worker's imports take far more


def test_the_verdict_interpolates_on_log_axes():
    found = made_up([(2000, 0.5), (4000, 0.1)], [(1000, 0.4), (100_000, 0.025)])
    assert found.bytes_at("pauli", 0.1) == pytest.approx(10_000)
    first, turn, beyond = found.verdict.splitlines()
    assert "0.1, the best" in first
    assert "tensor train is smaller, by a factor of 2.5: 4 kB against about 10 kB" in first
    assert "peaks at 4 MB, the Pauli sum's at 10 MB" in first
    assert "of 0.4, the Pauli sum is smaller, by a factor of 2.2" in turn
    assert "went on to 0.025 in 100 kB, which no tensor train" in beyond


@pytest.mark.parametrize(
    ("trains", "sums", "accuracy", "words"),
    [
        ([(900, 0.5)], [(100, 0.1)], None, "Pauli sum is smaller, by a factor of at least 9.0"),
        ([(100, 0.5)], [(900, 0.1)], None, "takes at most 900 B. Try smaller budgets"),
        ([(100, 0.5)], [(900, 0.1)], 0.1, "tensor train got no further than 0.5"),
        ([(100, 0.5)], [(102, 0.5)], None, "level"),
        ([(100, 0.20001), (900, 0.2)], [(300, 0.2)], None, "train is smaller, by a factor of 3.0"),
        ([(100, 1 - 1e-9), (900, 1 - 2e-9)], [(300, 1 - 2e-9)], None, "sum is smaller"),
        ([], [(900, 0.1)], None, "No verdict"),
    ],
)
def test_the_verdict_claims_only_what_was_measured(trains, sums, accuracy, words):
    assert words in made_up(trains, sums, accuracy).verdict


@pytest.mark.parametrize(
    ("trains", "sums", "accuracy", "words"),
    [
        ([(10, None), (100, 0.1)], [(900, 0.1)], None, "proved relative error of 0.1.*of 9.0"),
        ([(100, None)], [(900, None)], None, "Neither.*no bound is below 1.*larger η"),
        ([(100, 0.8)], [(900, 0.9)], None, "Neither.*best bound is 0.8.*larger η"),
        ([(100, 0.8)], [(900, 0.8)], 0.8, "train is smaller"),
        ([(100, 0.1)], [(900, None)], None, "Only the tensor train.*0.1 in 100 B.*larger η"),
        ([(1, None)], [(100, 0.4), (400, 0.1)], 0.2, "Only the Pauli sum.*0.2 in about 200 B"),
    ],
)
def test_the_verdict_on_errors_counts_only_useful_proofs(trains, sums, accuracy, words):
    assert re.search(words, made_up(trains, sums, accuracy, metric="error").verdict)


def test_the_errors_of_the_rows_bound_the_true_ones():
    found = compare_backends(PROBLEM, eta=4.0, metric="error", ranks=[3, 6], terms=[40, 160])
    exact = dense_agp(*PROBLEM.path(0.5), eta=4.0)
    for row in found.rows[2:]:
        backend = make_backend("pauli", max_terms=row.budget)
        operator = solve_agp(*PROBLEM.path(0.5), 4.0, backend=backend).operator
        error = np.linalg.norm(operator.to_qiskit().to_matrix() - exact) / np.linalg.norm(exact)
        assert 0.9 * error <= row.relative_error < 5 * error  # the row's own may be a little better
    assert found.bytes_at("tt", found.rows[1].relative_error) == found.rows[1].stored_bytes
    assert found.verdict.startswith("At a proved relative error")
    found.draw(axes := figures.new_figure(1, 1)[1][0])
    assert list(axes.lines[1].get_ydata()) == [row.relative_error for row in found.rows[2:]]


def test_at_a_tiny_eta_nothing_is_proved_and_every_form_says_so(tmp_path):
    found = compare_backends(PROBLEM, eta=1e-6, metric="error", ranks=[2], terms=[10])
    assert "> 1" in found.table()
    assert "larger η" in json.loads(found.to_json())["verdict"]
    found.plot(tmp_path / "plot.png")


def test_a_peak_that_the_certificate_sets_stands_apart(monkeypatch):
    def greedy(*args, **options):
        np.ones(5 * 10**6).sum()
        return certify(*args, **options)

    certify = run.certify
    monkeypatch.setattr(run, "certify", greedy)
    found = compare_backends(PROBLEM, ranks=[2], terms=[10], extract_terms=None)
    if sys.platform == "linux":
        assert all(row.solve_peak_bytes < 10e6 < 35e6 < row.peak_bytes for row in found.rows)
        assert re.search(r"peak +certifying.*\n.* \d\.\d MB +[34]\d\.\d MB", found.table())


def test_a_smaller_budget_does_not_peak_higher():
    found = compare_backends(lattice(4, 4), ranks=[2], terms=[1024, 2048], extract_terms=None)
    assert found.rows[1].peak_bytes < 1.5 * found.rows[2].peak_bytes + 2e6  # other tests add noise


def test_nothing_is_extrapolated():
    found = made_up([(2000, 0.5), (4000, 0.1)], [])
    assert [found.bytes_at("tt", accuracy) for accuracy in (0.6, 0.5, 0.09)] == [None, 2000, None]


def test_csv_and_json_hold_the_rows(comparison):
    lines = list(csv.DictReader(comparison.to_csv().splitlines()))
    assert [float(line["relative_action"]) for line in lines] == [
        row.relative_action for row in comparison.rows
    ]
    data = json.loads(comparison.to_json())
    assert tuple(Row(**row) for row in data["rows"]) == comparison.rows
    assert data["verdict"] in str(comparison)


@pytest.mark.parametrize(("width", "size"), [(1000, "9.2e602 B"), (100_000, "e60206 B")])
def test_the_dense_size_of_a_wide_problem_is_printable(width, size):
    found = made_up([(100, 0.5)], [(100, 0.5)], num_qubits=width)
    assert size in found.table()
    assert json.loads(found.to_json())["log10_dense_bytes"] == pytest.approx(0.60206 * width, abs=1)


def test_a_plot_keeps_a_name_as_text(comparison, tmp_path):
    replace(comparison, name=r"$\unknown$").plot(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"\.png, \.pdf, \.svg"):
        comparison.plot(tmp_path / "plot.txt")


def test_a_refused_budget_is_a_row(tmp_path):
    problem = random_maxcut(50, probability=1.0)
    found = compare_backends(problem, ranks=[64], terms=[8], max_memory="10MB")
    assert [row.status for row in found.rows] == ["refused", "stalled"]
    assert "above the limit of 10 MB" in found.table()
    assert found.verdict.startswith("No verdict")
    found.plot(tmp_path / "plot.svg")


def test_an_interruption_keeps_the_finished_rows(comparison):
    def stop(progress):
        if (progress.done, progress.total) == (2, 5):
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        compare_backends(PROBLEM, **SWEEP, callback=stop)
    kept = caught.value.partial.rows
    assert [(row.backend, row.budget) for row in kept] == [("tt", 2), ("pauli", 10)]
    assert kept[0].relative_action == comparison.rows[0].relative_action


@pytest.mark.parametrize("metric", ["action", "residual", "error"])
def test_a_zero_potential_has_no_winner(metric, tmp_path):
    found = compare_backends(Problem(SparsePauliOp("XX")), ranks=[2], terms=[2], metric=metric)
    assert "nothing to store" in str(found)
    found.plot(tmp_path / "plot.png")


def test_an_unmeasured_peak_is_said_to_be_so(monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory.psutil, "Process", Mock(side_effect=memory.psutil.AccessDenied))
    found = compare_backends(PROBLEM, ranks=[2], terms=[10, 160], extract_terms=None)
    assert "Peak memory was not measured" in found.table()
    assert "peaks" not in found.verdict


@pytest.mark.parametrize(
    "options",
    [{"ranks": []}, {"ranks": 4}, {"terms": [0]}, {"metric": "time"}, {"accuracy": 0}, {"eta": 0}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        compare_backends(PROBLEM, **options)


def test_a_constant_in_the_cost_changes_no_row(comparison):
    shifted = compare_backends(Problem(PROBLEM.cost + SparsePauliOp("I" * 6, 1e4)), **SWEEP)
    for row, expected in zip(shifted.rows, comparison.rows, strict=True):
        assert row.relative_action == pytest.approx(expected.relative_action)
