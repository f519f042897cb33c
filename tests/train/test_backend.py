import numpy as np
import pytest
from oracles import (
    action,
    as_qiskit,
    bracket,
    coefficients,
    dense_coefficients,
    ising_path,
    norm,
    random_equation,
    random_operator,
    residual,
)
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import Equation
from pauli_agp.core.sparse_operator import as_sparse
from pauli_agp.ordering import choose_order
from tt_agp import (
    LimitError,
    PauliTrain,
    Problem,
    builtin_problem,
    certify,
    dense_agp,
    make_backend,
    solve_agp,
)
from tt_agp.train import space as space_module
from tt_agp.train.linalg import chain, contraction, maps
from tt_agp.train.operators import construction
from tt_agp.train.rounding import norms, sums


def space_for(h, dh, **options):
    return make_backend("tt", **options).prepare(Equation.of(h, dh, 1e-3), 1e-10)


def on_first(letter, num_qubits):
    return SparsePauliOp("I" * (num_qubits - 1) + letter)


def in_sector(operator, parities, sector):
    labels = operator.paulis.to_labels()
    found = [s.count("Y") % 2 + 2 * ((s.count("Y") + s.count("Z")) % 2) for s in labels]
    return SparsePauliOp(labels, operator.coeffs * ((np.array(found) ^ sector) & parities == 0))


def test_bracket_of_a_chain_has_rank_four():
    channels = space_for(*ising_path(12)).brackets.maps.channels
    assert channels.sum(axis=2).max(axis=1).tolist() == [1, 4, 9]


@pytest.mark.parametrize("seed", range(5))
def test_formed_bracket_is_the_commutator(seed):
    h, a = random_equation(5, seed)
    space = space_for(h, a, max_rank=None, rounding="svd")
    found = space.truncate(space.bracket(space.embed(a)))
    np.testing.assert_allclose(dense_coefficients(found), coefficients(bracket(h, a)), atol=1e-11)


@pytest.mark.parametrize("parities", range(4))
@pytest.mark.parametrize("num_qubits", [1, 2, 3, 5])
def test_both_norms_agree_with_qiskit(num_qubits, parities):
    rng = np.random.default_rng(num_qubits)
    h = in_sector(
        random_operator(num_qubits, 5 << parities.bit_count(), rng), parities, 0
    ) + on_first("X", num_qubits)
    a, g = (
        in_sector(random_operator(num_qubits, 5 << parities.bit_count(), rng), parities, 3)
        + on_first("Y", num_qubits)
        for _ in range(2)
    )
    space = space_for(h, g)
    total = space.combine((2, space.bracket(space.bracket(space.embed(a)))), (1, space.embed(g)))
    expected = norm(2 * bracket(h, bracket(h, a)) + g)
    images = space.brackets.images(total.terms)
    assert images.trains.parities & parities == parities
    gram = sum(contraction.image_inner(images, s, t) for s in (0, 1) for t in (0, 1))
    assert gram == pytest.approx(expected**2, rel=1e-12)
    for threads in (False, True):
        found = norms.norm_by_orthogonalisation(images, threads=threads)
        assert found == pytest.approx(expected, rel=1e-12)


def test_allowance_covers_the_digits_that_inner_products_lose(monkeypatch):
    h, dh = random_equation(3, seed=0)
    exact = solve_agp(h, dh, backend="tt").operator
    nudge = PauliTrain.from_qiskit(SparsePauliOp("XYZ", 1e-9))
    near = (exact + nudge).round().train
    truth = norm(residual(h, dh, 1e-3, as_qiskit(near)))
    assert certify(near, h, dh, 1e-3).residual_norm == pytest.approx(truth, rel=1e-4)

    monkeypatch.setattr(norms, "orthogonalisation_cost", lambda _: norms.Cost(np.inf, np.inf))
    found = certify(near, h, dh, 1e-3)
    assert found.residual_norm != pytest.approx(truth, rel=1e-4)
    assert abs(found.residual_norm - truth) <= found.residual_allowance < 1e-4


def test_what_construction_drops_is_counted(monkeypatch):
    monkeypatch.setattr(construction, "_DEPENDENT", 1e-2)
    couplings = SparsePauliOp(["IZIZ", "ZIIZ", "IZZI", "ZIZI"], [1, 1, 1, 1.005])
    mixer = SparsePauliOp(["IIIX", "IIXI", "IXII", "XIII"])
    h, dh = couplings + mixer, couplings - mixer
    result = solve_agp(h, dh, 1.0, backend=make_backend("tt", order=range(4)))
    truth = norm(residual(h, dh, 1.0, as_qiskit(result.operator)))
    assert result.certificate.residual_norm < 1e-6 < truth <= result.certificate.residual_bound


def test_tiny_couplings_beside_large_ones_are_kept():
    operator = SparsePauliOp(["IZIZ", "ZIZI", "IXXI"], [1e12, 1e-12, 1.0])
    cores = chain.dense(
        construction.build_automaton(as_sparse(operator, "h"), (0, 1, 2, 3)).train()
    )
    np.testing.assert_allclose(dense_coefficients(PauliTrain(cores)), coefficients(operator))


def test_shuffled_labels_cost_nothing_and_come_back():
    labels = np.random.default_rng(0).permutation(7).tolist()
    backend = make_backend("tt", max_rank=6)
    given = solve_agp(*ising_path(7, field=0.5), backend=backend)
    h, dh = ising_path(7, field=0.5, sites=labels)
    moved = solve_agp(h, dh, backend=backend)
    assert moved.certificate.action == pytest.approx(given.certificate.action, rel=0.02)
    assert list(moved.operator.order) in (labels, labels[::-1])
    in_users_labels = certify(as_qiskit(moved.operator), h, dh, 1e-3)
    assert in_users_labels.action == pytest.approx(moved.certificate.action)


def test_order_of_a_shuffled_lattice_is_as_short_as_by_rows():
    def length(operator, order):
        site = np.argsort(order)
        return sum(np.ptp(site[qubits]) for _, qubits, _ in operator.to_sparse_list())

    cost = builtin_problem("lattice:3x7").cost
    shuffled = cost.apply_layout(np.random.default_rng(1).permutation(21).tolist())
    by_short_rows = 2 * 7 + 3 * 3 * 6
    assert length(shuffled, choose_order(as_sparse(shuffled, "h"))) <= by_short_rows


@pytest.mark.parametrize("rounding", ["svd", "randomised"])
def test_rank_cap_holds_with_either_rounding(rounding):
    backend = make_backend("tt", max_rank=5, rounding=rounding)
    result = solve_agp(*ising_path(8, field=0.5), backend=backend, refit=False, iterations=8)
    assert max(result.operator.ranks) == 5
    actions = [step.relative_action for step in result.history]
    assert actions == sorted(actions, reverse=True)
    assert actions[-1] < 0.8 * actions[0]


def test_dense_problem_is_refused_before_its_operators_are_built(monkeypatch):
    monkeypatch.setattr(maps, "flattened", None)
    backend = make_backend("tt", max_memory="10MB")
    with pytest.raises(LimitError, match=r"Squaring.*pauli backend"):
        solve_agp(*builtin_problem("maxcut:60,probability=1").path(0.5), backend=backend)


def test_large_warm_start_is_rounded_before_it_is_swept():
    h, dh = builtin_problem("maxcut:10").path(0.5)
    start = solve_agp(h, dh, backend=make_backend("pauli", max_terms=600))
    backend = make_backend("tt", max_rank=4, max_memory="8MB")
    warm, cold = (solve_agp(h, dh, backend=backend, initial=a) for a in (start, None))
    assert warm.certificate.action == pytest.approx(cold.certificate.action, rel=0.05)


@pytest.mark.parametrize(("size", "seed"), [(10, 0), (11, 1)])
def test_uneven_chain_converges_near_its_least_rank(size, seed):
    couplings = np.random.default_rng(seed).uniform(0.4, 1.0, size - 1)
    cost = [("ZZ", [k, k + 1], -coupling) for k, coupling in enumerate(couplings)]
    h, dh = Problem(SparsePauliOp.from_sparse_list(cost, size)).path(0.5)
    result = solve_agp(h, dh, backend=make_backend("tt", max_rank=None), tolerance=1e-9)
    exact = solve_agp(h, dh, backend=make_backend("pauli", max_terms=None)).operator
    assert result.converged
    assert result.operator.distance(exact).value < 1e-5
    assert max(result.operator.ranks) <= 2 * max(
        PauliTrain.from_qiskit(exact).round(None, 1e-8).train.ranks
    )


def test_growth_that_gains_nothing_stops():
    backend = make_backend("tt", max_rank=None)
    result = solve_agp(*ising_path(14, field=0.5), 1e6, backend=backend, tolerance=0.0)
    assert result.stop_reason == "stalled"
    assert result.certificate.relative_residual < 1e-10
    assert max(result.operator.ranks) < 100


@pytest.mark.parametrize("eta", [1e-3, 1.0, 30.0])
def test_bounds_through_a_stand_in_hold(monkeypatch, eta):
    for name in ("_CHEAP_NORM", "_DEAR_NORM", "_SMALL_RESIDUAL"):
        monkeypatch.setattr(space_module, name, 0.0)
    monkeypatch.setattr(sums, "_SPARE", 1)  # or the stand-in would be exact on so few qubits
    monkeypatch.setattr(norms, "_triangular_factor", one_bracket_only(norms._triangular_factor))
    h, dh = builtin_problem("maxcut:6,probability=1").path(0.5)
    result = solve_agp(h, dh, eta, backend=make_backend("tt", max_rank=3))
    a, found = as_qiskit(result.operator), result.certificate
    error = norm(a.to_matrix() - dense_agp(h, dh, eta=eta))
    assert found.error_lower_bound <= error <= found.error_bound
    truth = norm(residual(h, dh, eta, a))
    assert truth <= found.residual_norm + found.residual_allowance
    assert found.residual_norm != pytest.approx(truth, rel=1e-6)  # it is an estimate


def one_bracket_only(function):
    def checked(images, sizes):
        assert images.powers.max() < 2
        return function(images, sizes)

    return checked


def test_right_hand_side_may_be_worked_out_as_a_pauli_sum(monkeypatch):
    monkeypatch.setattr(space_module, "_LAZY_RHS", 0)
    h, dh = builtin_problem("maxcut:6,probability=1").path(0.5)
    assert space_for(h, dh).amen.rhs.power == 0
    result = solve_agp(h, dh, 1.0, backend=make_backend("tt", max_rank=5))
    a, found = as_qiskit(result.operator), result.certificate
    assert found.residual_norm == pytest.approx(norm(residual(h, dh, 1.0, a)), rel=1e-9)
    assert found.action == pytest.approx(action(h, dh, 1.0, a), rel=1e-9)
    assert solve_agp(h, dh, 1.0, backend=make_backend("tt", max_rank=None)).converged
