"""The exchange with the real ttpy, in the environment that TT_AGP_TTPY names."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from oracles import dense_coefficients, random_operator
from qiskit.quantum_info import SparsePauliOp

from tt_agp import (
    InputError,
    LimitError,
    PauliSum,
    PauliTrain,
    builtin_problem,
    dense_agp,
    load_result,
    save_result,
)
from tt_agp.ttpy import Ttpy

ORDER = (2, 0, 4, 3, 1)


@pytest.fixture
def ttpy():
    if not os.environ.get("TT_AGP_TTPY"):
        pytest.skip("ttpy is not built: run comparisons/build_ttpy.sh, and set TT_AGP_TTPY")
    return Ttpy()


@pytest.fixture
def train():
    return PauliTrain.from_qiskit(random_operator(5, 60, np.random.default_rng(0)), ORDER)


def test_cores_come_back_as_they_went(ttpy, train):
    back = ttpy.evaluate("a", a=train)
    assert back.order == ORDER
    assert all(map(np.array_equal, back.cores, train.cores))


def test_ttpy_reads_the_same_coefficients_and_norm(ttpy):
    operator = PauliSum({"IIXYZ": 3.0, "ZIIIY": -4.0})
    a = PauliTrain.from_qiskit(operator, ORDER)
    places = [["IXYZ".index(label[-1 - qubit]) for qubit in ORDER] for label in operator]
    found = ttpy.evaluate("[a.norm(), *(a.full()[tuple(p)] for p in places)]", a=a, places=places)
    assert found == pytest.approx([a.norm(), 3, -4])


def test_its_rounding_is_as_good_as_ours(ttpy, train):
    ours, theirs = train.round(4), ttpy.evaluate("a.round(0, rank)", a=train, rank=np.int64(4))
    assert theirs.ranks == ours.train.ranks
    lost = np.linalg.norm(dense_coefficients(theirs) - dense_coefficients(train))
    assert lost == pytest.approx(ours.error, rel=0.05)  # the two may sweep in opposite directions


@pytest.mark.parametrize("sweeps", [1, 20])
def test_our_certificate_brackets_the_error_of_its_amen(ttpy, sweeps, tmp_path):
    h, dh = (part.apply_layout(ORDER) for part in builtin_problem("mixed:5").path(0.4))
    result = ttpy.solve(h, dh, 0.1, tolerance=1e-8, nswp=sweeps)
    assert result.operator.order != (0, 1, 2, 3, 4)
    exact = SparsePauliOp.from_operator(dense_agp(h, dh, eta=0.1), atol=0, rtol=0)
    exact = PauliSum.from_qiskit(SparsePauliOp(exact.paulis, exact.coeffs.real))
    error, found = result.operator.distance(exact).value, result.certificate
    assert found.error_lower_bound - 1e-12 <= error <= found.error_bound + 1e-12
    assert result.converged == (sweeps == 20) == (error < 1e-6)
    save_result(result, tmp_path / "amen.npz")
    assert load_result(tmp_path / "amen.npz").certificate == found


def test_the_manual_runs_and_its_residual_is_ours(ttpy, capsys):
    page, names = Path(__file__).parent.parent / "docs" / "ttpy.md", {}
    exec("".join(re.findall(r"^```py\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)), names)
    ours = names["certify"](names["short"], names["h"], names["dh"], 0.1).residual_norm
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(ours)


def test_a_failure_there_is_passed_on(ttpy, train):
    with pytest.raises(RuntimeError, match="no attribute 'rank'"):
        ttpy.evaluate("a.rank", a=train)


def test_a_missing_environment_names_the_script(monkeypatch, tmp_path):
    monkeypatch.delenv("TT_AGP_TTPY", raising=False)
    for python in (None, tmp_path / "python"):
        with pytest.raises(InputError, match=r"build_ttpy\.sh"):
            Ttpy(python)
    with pytest.raises(InputError, match=r"has no ttpy.*build_ttpy\.sh"):
        Ttpy(sys.executable).evaluate("1")


def test_what_ttpy_cannot_take_is_refused_before_it_starts(train):
    ttpy = Ttpy(sys.executable)
    with pytest.raises(InputError, match="reorder"):
        ttpy.evaluate("a + b", a=train, b=train.reorder(range(5)))
    with pytest.raises(InputError, match="Send ttpy trains"):
        ttpy.evaluate("a", a=object())
    with pytest.raises(InputError, match="nswp"):
        ttpy.solve(SparsePauliOp("Z"), SparsePauliOp("X"), sweeps=3)
    with pytest.raises(LimitError, match="1,024 qubits"):
        ttpy.solve(*builtin_problem("chain:1025").sparse_path(0.5))
