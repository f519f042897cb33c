"""Drives, against a replay of their waveforms on dense matrices."""

import numpy as np
import pytest
from oracles import ising_path
from qiskit.quantum_info import SparsePauliOp

from tt_agp import (
    InputError,
    Interrupted,
    PauliTrain,
    Problem,
    builtin_problem,
    drive,
    make_backend,
)

CHAIN = builtin_problem("chain:4,field=0.3")


def matrix(operator):
    return (operator if isinstance(operator, PauliTrain) else operator.to_qiskit()).to_matrix()


def replay(h_at, found, driven=True):
    """Return the weight on the last ground states, and the fidelities along the way."""

    def ground_states(lam):
        energies, basis = np.linalg.eigh(h_at(lam).to_matrix())
        return basis[:, energies < energies[0] + 1e-9]

    state, along = ground_states(0)[:, 0], []
    for k, lam in enumerate(found.lams):
        pairs = zip(found.coefficients[k], found.controls, strict=True)
        parts = [a * c for a, c in pairs] or [found.results[k].operator]
        generator = found.duration * h_at(lam).to_matrix() + sum(map(matrix, parts)) * driven
        energies, basis = np.linalg.eigh(generator)
        half = basis * np.exp(-0.5j * energies / found.steps) @ basis.conj().T
        along.append(np.linalg.norm((half @ state).conj() @ ground_states(lam)) ** 2)
        state = half @ half @ state
    return np.linalg.norm(state.conj() @ ground_states(1)) ** 2, along


def check(problem, found, tolerance):
    fidelity, along = replay(lambda lam: problem.path(lam)[0], found)
    undriven, _ = replay(lambda lam: problem.path(lam)[0], found, driven=False)
    assert abs(found.fidelity - fidelity) <= found.fidelity_error < tolerance
    assert found.undriven_fidelity == pytest.approx(undriven, abs=tolerance)
    np.testing.assert_allclose(found.fidelities, along, atol=tolerance)
    assert found.fidelity > found.undriven_fidelity


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("chain:4,field=0.3", {}),
        ("heisenberg:4", {"controls": 3, "duration": 0.3}),
        ("rydberg:3", {"weighting": "uniform", "duration": 0.5}),
        ("mixed:3", {"backend": "pauli", "duration": 0.5}),
        ("mixed:4", {"backend": make_backend("tt", max_rank=4, order=[1, 0, 3, 2])}),
    ],
)
@pytest.mark.parametrize("simulator", ["statevector", "matrix_product_state"])
def test_the_fidelity_is_that_of_the_waveforms(spec, options, simulator):
    problem = builtin_problem(spec)
    check(problem, drive(problem, steps=2, simulator=simulator, **options), 1e-3)


def test_a_train_acts_on_a_long_statevector_by_halves():
    problem, order = builtin_problem("mixed:8"), [1, 0, 2, 3, 4, 5, 7, 6]
    backend = make_backend("tt", max_rank=3, order=order)
    check(problem, drive(problem, backend=backend, steps=2, duration=0.5), 1e-6)


def test_the_error_covers_a_bond_that_is_too_small():
    problem = builtin_problem("heisenberg:4")
    found = drive(problem, steps=2, simulator="matrix_product_state", max_bond=2)
    missed = abs(replay(lambda lam: problem.path(lam)[0], found)[0] - found.fidelity)
    assert 1e-4 < missed < found.fidelity_error


def test_the_ground_fit_beats_the_uniform_one():
    problem = builtin_problem("chain:7,field=0.2")
    ground, uniform = (drive(problem, weighting=w, steps=20) for w in ("ground", "uniform"))
    assert uniform.fidelity < 0.7 < 0.98 < ground.fidelity


def test_a_spin_follows_a_curved_path_at_the_rate_that_it_turns():
    def turning(lam):
        return SparsePauliOp(["Z", "X"], [np.cos(3 * lam**2), np.sin(3 * lam**2)])

    found = drive(turning, controls=[SparsePauliOp("Y")], steps=5, eta=1e-12)
    np.testing.assert_allclose(found.coefficients[:, 0], 3 * found.lams, atol=1e-8)
    assert found.fidelity == pytest.approx(1)
    assert found.undriven_fidelity == pytest.approx(np.cos(1.5) ** 2)


@pytest.mark.parametrize("simulator", ["statevector", "matrix_product_state"])
def test_a_degenerate_end_counts_all_its_ground_states(simulator):
    problem = builtin_problem("chain:3")
    with pytest.warns(UserWarning, match=r"degenerate.*the 2 such states.*small field"):
        check(problem, drive(problem, steps=2, simulator=simulator), 1e-3)


def test_ctrl_c_keeps_the_finished_steps():
    def press(lam, fidelity):
        if lam > 0.3:
            raise KeyboardInterrupt

    whole = drive(CHAIN, steps=4)
    for options in ({"backend": "pauli"}, {}):
        with pytest.raises(Interrupted) as stop:
            drive(CHAIN, steps=4, callback=press, **options)
        assert (stop.value.partial.fidelity, len(stop.value.partial.results)) == (None, 2)
    np.testing.assert_array_equal(stop.value.partial.coefficients, whole.coefficients[:2])


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (Problem(CHAIN.cost, SparsePauliOp("IXXX")), {}, "degenerate, since no term acts on qubit"),
        (Problem(CHAIN.cost, SparsePauliOp("XXXX")), {}, "first Hamiltonian is degenerate"),
        (lambda lam: ising_path(3 + (lam > 0.99))[0], {}, "changes its width"),
        (CHAIN.cost, {}, "Give a Problem"),
        (CHAIN, {"controls": 2, "backend": "tt"}, "not both"),
        (CHAIN, {"controls": [SparsePauliOp("Y")]}, "Control 0 acts on 1 qubits"),
        (CHAIN, {"duration": -1}, "duration"),
        (CHAIN, {"steps": 0}, "steps"),
        (CHAIN, {"steps": 10**12}, "at most"),
    ],
)
def test_mistakes_are_found_before_any_step(path, options, message):
    with pytest.raises(InputError, match=message):
        drive(path, callback=lambda *_: pytest.fail("it began"), **options)
