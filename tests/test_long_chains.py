"""No step from the input to the saved file spells a Hamiltonian out on every qubit."""

import tracemalloc

import pytest
from qiskit.quantum_info import SparseObservable

from pauli_agp.core.equation import Equation
from pauli_agp.core.sparse_operator import SparseOperator
from tt_agp import (
    PauliSum,
    Problem,
    builtin_problem,
    certify,
    load_result,
    make_backend,
    read_problem,
    save_result,
    solve_path,
)

LENGTH = 2500
BONDS = [(k, k + 1) for k in range(LENGTH - 1)]
FILES = {
    "a.pauli": " +\n".join(f"0.5 [X{i} Y{j}]" for i, j in BONDS),
    "a.mc": f"{LENGTH} {LENGTH - 1}\n" + "".join(f"{i + 1} {j + 1} 1\n" for i, j in BONDS),
    "a.cnf": f"p cnf {LENGTH} {LENGTH - 1}\n" + "".join(f"{i + 1} -{j + 1} 0\n" for i, j in BONDS),
}


@pytest.mark.parametrize("source", ["rydberg", "observable", *FILES])
def test_an_equation_takes_less_than_a_byte_for_each_qubit_of_each_term(source, tmp_path):
    tracemalloc.start()
    try:
        if source in FILES:
            (tmp_path / source).write_text(FILES[source])
            problem = read_problem(tmp_path / source)
        elif source == "observable":
            terms = [("0X", bond, 1.0) for bond in BONDS]
            problem = Problem(SparseObservable.from_sparse_list(terms, LENGTH))
        else:
            problem = builtin_problem(f"{source}:{LENGTH}")
        equation = Equation.of(*problem.sparse_path(0.5), 1e-3)
        packed = PauliSum.from_qiskit(equation.sparse_driving)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(packed) >= LENGTH
    assert peak < LENGTH * len(equation.sparse_h)


@pytest.mark.parametrize("backend", [{"max_rank": 3}, {"max_terms": 60}])
def test_a_path_is_solved_saved_and_certified_without_qiskits_form(backend, tmp_path, monkeypatch):
    problem = builtin_problem("mixed:30")
    backend = make_backend("tt" if "max_rank" in backend else "pauli", **backend)
    with monkeypatch.context() as patch:
        patch.setattr(SparseOperator, "to_qiskit", pytest.fail)
        patch.setattr(PauliSum, "to_qiskit", pytest.fail)
        result = solve_path(problem, [0.4, 0.5], backend=backend, iterations=2)[-1]
        save_result(result, tmp_path / "agp.npz")
        loaded = load_result(tmp_path / "agp.npz")
        fresh = certify(loaded, witness=loaded.extract(20))
    assert fresh.action == pytest.approx(result.certificate.action)
    assert (loaded.equation.h, loaded.equation.dh) == problem.path(0.5)
