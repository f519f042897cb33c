"""Every place that takes a Hamiltonian takes a foreign one."""

from functools import cache

import numpy as np
import pytest
from oracles import as_qiskit, ising_path, norm

from tt_agp import (
    InputError,
    PauliTrain,
    Problem,
    certify,
    dense_agp,
    fit_controls,
    solve_agp,
    solve_path,
)

H, DH = ising_path(3, field=0.4, sites=[0, 2, 1])


@cache
def openfermion():
    return pytest.importorskip("openfermion")


def qubit_operator(operator):
    total = openfermion().QubitOperator()
    for letters, qubits, value in operator.to_sparse_list():
        total += openfermion().QubitOperator(tuple(zip(qubits, letters, strict=True)), value)
    return total


FORMS = {
    "matrix": lambda operator: operator.to_matrix(),
    "train": lambda operator: PauliTrain.from_qiskit(operator, [2, 0, 1]),
    "quimb": lambda operator: PauliTrain.from_qiskit(operator).to_quimb(),
    "tenpy": lambda operator: PauliTrain.from_qiskit(operator).to_tenpy(),
    "openfermion": qubit_operator,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_potential(form, uncapped):
    convert, exact = FORMS[form], dense_agp(H, DH, eta=0.1)
    h, dh = convert(H), convert(DH)
    assert norm(dense_agp(h, dh, eta=0.1) - exact) < 1e-12
    solved = solve_agp(h, dh, 0.1, backend=uncapped)
    (followed,) = solve_path(lambda lam: (h, dh), [0.5], 0.1, backend=uncapped)
    fit = fit_controls(h, dh, [convert(as_qiskit(solved.operator))], 0.1, weighting="uniform")
    for found in (solved, followed, fit):
        assert norm(as_qiskit(found.operator).to_matrix() - exact) < 1e-8
    assert certify(convert(as_qiskit(solved.operator)), h, dh, 0.1).relative_residual < 1e-8
    if form != "matrix":  # which is a QUBO there
        assert norm(Problem(h, dh).path(0.25)[0] - (0.25 * H + 0.75 * DH)) < 1e-12


def test_openfermions_operators_take_the_width_of_their_company():
    make = openfermion().QubitOperator
    narrow, wide = make("X0"), make("Z0 Z2")
    assert solve_agp(wide, narrow, backend="pauli").operator.num_qubits == 3
    assert Problem(narrow, wide).num_qubits == Problem(H, narrow).num_qubits == 3
    assert len(fit_controls(H, DH, [make("Y0")], weighting="uniform").operator) == 1
    first, last = solve_path(lambda lam: narrow + lam * wide, [0, 1], backend="pauli")
    assert first.equation.num_qubits == last.equation.num_qubits == 3
    with pytest.raises(InputError, match=r"FermionOperator.*jordan_wigner"):
        solve_agp(openfermion().FermionOperator("0^ 0"), narrow)


@pytest.mark.parametrize("lam", [0, 1e-4, 0.3, 0.9999, 1])
def test_a_path_without_dh_is_differentiated_inside_its_range(lam):
    def curved(lam):
        assert 0 <= lam <= 1
        return H + float(np.sin(4 * lam)) * DH

    (result,) = solve_path(curved, [lam], backend="pauli", iterations=0)
    assert norm(result.equation.dh - float(4 * np.cos(4 * lam)) * DH) < 1e-8
