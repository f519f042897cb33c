"""Saved results: what comes back, the stored files of each format, and damage."""

import io
import json
import math
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.solution import Settings
from tt_agp import (
    InputError,
    LimitError,
    builtin_problem,
    certify,
    dense_agp,
    load_result,
    make_backend,
    save_result,
    solve_agp,
)

FIXTURES = Path(__file__).parent / "fixtures"
BACKENDS = {"pauli": {"max_terms": 12}, "tt": {"max_rank": 3}}

# The equation of the stored files. Never write them again: users have files just like them.
H = SparsePauliOp(["IIX", "IZZ", "YZI", "XII"], [-0.5, 1.0, 0.25, -0.75])
DH = SparsePauliOp(["IIZ", "ZZI", "III"], [1.0, -2.0, 3.0])


def numbers(operator):
    if hasattr(operator, "cores"):
        return operator.order, [core.tolist() for core in operator.cores]
    return list(operator.items())


def rewritten(tmp_path, name, change):
    """A copy of the stored sum in which one member is changed, and its checksum is right."""
    path = tmp_path / "changed.npz"
    with zipfile.ZipFile(FIXTURES / "format1-pauli.npz") as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            data = old.read(member)
            if member == name == "result.json":
                data = json.dumps(json.loads(data) | change)
            elif member == name:
                np.save(file := io.BytesIO(), change(np.load(io.BytesIO(data))))
                data = file.getvalue()
            new.writestr(member, data)
    return path


@pytest.mark.parametrize("name", BACKENDS)
@pytest.mark.parametrize("spec", ["maxcut:5", "mixed:65", "chain:1"])
def test_everything_comes_back(tmp_path, name, spec):
    backend = make_backend(name, **BACKENDS[name])
    solved = solve_agp(*builtin_problem(spec).path(0.4), 0.01, backend=backend, iterations=3)
    for result in (solved, solved.extract(4)):
        save_result(result, tmp_path / "agp")
        loaded = load_result(tmp_path / "agp")
        assert numbers(loaded.operator) == numbers(result.operator)
        assert vars(loaded) | {"operator": None} == vars(result) | {"operator": None}


@pytest.mark.parametrize("refit", [None, np.False_, 0])
def test_settings_of_any_accepted_type_come_back(tmp_path, refit):
    backend = make_backend("pauli", max_weight=2)
    settings = {"refit": refit, "iterations": np.int64(2), "tolerance": np.float32(0.25)}
    save_result(solve_agp(H, DH, backend=backend, **settings), tmp_path / "agp")
    loaded = load_result(tmp_path / "agp")
    assert (loaded.settings, loaded.max_weight) == (Settings("adaptive", 2, 0.25, False), 2)
    with pytest.raises(InputError, match="True or False"):
        solve_agp(H, DH, refit="no")


def test_format_1_gives_up_its_cap_on_weight_and_its_null_refit(tmp_path):
    settings = {"method": "cg", "iterations": None, "tolerance": 0.1, "refit": None}
    change = {"backend": "PauliBackend(max_terms=12, max_weight=3)", "settings": settings}
    loaded = load_result(rewritten(tmp_path, "result.json", change))
    assert (loaded.max_weight, loaded.settings.refit) == (3, False)


def test_an_infinite_history_is_strict_json(tmp_path):
    result = load_result(FIXTURES / "format1-pauli.npz")
    result = replace(result, history=(replace(result.history[0], relative_action=math.inf),))
    save_result(result, tmp_path / "agp")
    assert load_result(tmp_path / "agp").history == result.history
    json.loads(np.load(tmp_path / "agp")["result.json"], parse_constant=pytest.fail)


@pytest.mark.parametrize("name", BACKENDS)
def test_a_stored_file_of_format_1_can_be_used(name):
    result = load_result(FIXTURES / f"format1-{name}.npz")
    assert (result.equation.h, result.equation.dh_offset, result.equation.eta) == (H, 3, 0.01)

    terms = result.operator.largest_terms(4**3).terms
    a, h, dh = (operator.to_matrix() for operator in (terms.to_qiskit(), H, DH))
    squares = np.linalg.norm(dh - 1j * (h @ a - a @ h)) ** 2 + 0.01 * np.linalg.norm(a) ** 2
    action = pytest.approx(squares / 2 / 8)
    assert result.certificate.action == action
    assert certify(result).action == action
    relative = pytest.approx((squares / 8 - 9) / 5)  # DH without its identity term
    assert result.certificate.relative_action == relative
    assert min(step.relative_action for step in result.history) == relative
    assert len(result.extract(2).operator) == 2
    warm = solve_agp(H, DH, 0.01, backend=name, initial=result, iterations=0, refit=False)
    assert warm.certificate.action == action


@pytest.mark.parametrize(("name", "max_weight"), [("pauli", 3), ("tt", None)])
def test_a_stored_file_of_format_2_can_be_used(name, max_weight):
    result = load_result(FIXTURES / f"format2-{name}.npz")
    found, equation = result.certificate, result.equation
    assert (result.max_weight, equation.eta, equation.num_qubits) == (max_weight, 0.1, 4)

    a = result.operator.largest_terms(4**4).terms.to_qiskit().to_matrix()
    h, dh = equation.h.to_matrix(), equation.dh.to_matrix()
    squares = np.linalg.norm(dh - 1j * (h @ a - a @ h)) ** 2 + 0.1 * np.linalg.norm(a) ** 2
    assert found.relative_action == pytest.approx(squares / np.linalg.norm(dh) ** 2)
    error = np.linalg.norm(a - dense_agp(equation.h, equation.dh, eta=0.1)) / 4
    assert 0 < found.error_lower_bound < error < found.error_bound
    assert abs(certify(result).action - found.action) <= found.action_allowance < 1e-9
    assert result.extract(2).certificate.action_gap_lower_bound > found.action_gap_lower_bound


@pytest.mark.parametrize("name", BACKENDS)
def test_a_stored_file_of_format_3_keeps_its_target(name):
    result = load_result(FIXTURES / f"format3-{name}.npz")
    assert (result.settings.target_error, result.converged) == (0.05, True)
    assert (result.equation.h, result.equation.dh_offset) == (H, 3)
    a, exact = result.operator.largest_terms(4**3).terms.to_qiskit(), dense_agp(H, DH, eta=0.1)
    error = np.linalg.norm(a.to_matrix() - exact)
    assert error <= 8**0.5 * result.certificate.error_bound <= 0.05 * np.linalg.norm(exact)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", BACKENDS)
def test_an_older_file_has_no_target_and_can_be_saved_anew(tmp_path, name, version):
    old = load_result(FIXTURES / f"format{version}-{name}.npz")
    save_result(old, tmp_path / "agp")
    new = load_result(tmp_path / "agp")
    assert old.settings.target_error is None
    assert json.loads(np.load(tmp_path / "agp")["result.json"])["version"] == 3
    assert numbers(new.operator) == numbers(old.operator)
    assert vars(new) | {"operator": None} == vars(old) | {"operator": None}


@pytest.mark.parametrize("name", BACKENDS)
def test_damage_is_reported_or_harmless(tmp_path, name):
    data = (FIXTURES / f"format1-{name}.npz").read_bytes()
    good, path = load_result(FIXTURES / f"format1-{name}.npz"), tmp_path / "agp"
    refused = 0
    for place in np.random.default_rng(0).integers(len(data), size=150):
        path.write_bytes(data[:place])
        with pytest.raises(InputError, match="damaged"):
            load_result(path)
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x41]) + data[place + 1 :])
        try:
            loaded = load_result(path)
        except InputError:
            refused += 1
        else:  # the byte was a date, or another field that nothing reads
            assert numbers(loaded.operator) == numbers(good.operator)
            assert (loaded.certificate, loaded.equation) == (good.certificate, good.equation)
    assert refused > 75


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("result.json", {"version": 4, "kind": "new"}, "format 4.*Upgrade"),
        ("result.json", {"format": "other"}, "no saved result"),
        ("result.json", {"num_qubits": 10**9}, "above the limit"),
        ("result.json", {"num_qubits": 2}, "damaged"),
        ("result.json", {"eta": -1}, "damaged"),
        ("result.json", {"certificate": {"action": 1}}, "damaged"),
        ("result.json", {"history": [7]}, "damaged"),
        ("operator_coefficients.npy", lambda array: array * np.nan, "disagree"),
        ("operator_coefficients.npy", lambda array: array.astype(object), "damaged"),
        ("operator_weights.npy", lambda array: array + 1, "disagree"),
        ("operator_qubits.npy", np.zeros_like, "at most one X, Y or Z on each"),
        ("operator_qubits.npy", lambda array: array + 1, "each of the qubits 0 to 2"),
    ],
)
def test_a_whole_file_with_wrong_content_is_refused(tmp_path, member, change, message):
    with pytest.raises(InputError, match=message):
        load_result(rewritten(tmp_path, member, change))


def test_mistakes_and_limits_are_named(tmp_path, monkeypatch):
    result = load_result(FIXTURES / "format1-tt.npz")
    with pytest.raises(InputError, match="Check the path"):
        load_result(tmp_path / "absent")
    with pytest.raises(InputError, match="a result and then a path"):
        save_result(tmp_path / "agp", result)
    with pytest.raises(InputError, match="extract"):
        save_result(replace(result, operator=np.zeros(3)), tmp_path / "agp")
    monkeypatch.setenv("TT_AGP_MAX_FILE_BYTES", "1kB")
    with pytest.raises(LimitError, match="TT_AGP_MAX_FILE_BYTES"):
        load_result(FIXTURES / "format1-tt.npz")
