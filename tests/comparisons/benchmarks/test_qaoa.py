import pytest
from benchmarks.benchmark_qaoa import papers_ramp

from tt_agp import builtin_problem


def test_the_engine_and_aer_are_timed_on_the_same_energy(printed):
    double, single = printed("qaoa speed").row("differ")
    assert double < 1e-10
    assert single < 1e-4


def test_the_search_gains_from_the_potential_at_a_cost_in_gates(printed):
    (*_, few, plain), (*_, many, ours) = printed("qaoa search").rows("evaluations")
    assert 0 < ours < plain
    assert few < many


def test_each_synthesis_needs_fewer_gates_than_a_ladder_for_every_term(printed):
    generators = papers_ramp(builtin_problem("blend:6"), 4).generators
    weights = [len(qubits) for terms in generators for _, qubits, _ in terms.to_sparse_list()]
    counts = [row[-1] for row in printed("qaoa synthesis").rows(".")]
    assert len(counts) == 3
    assert all(len(weights) < count < 2 * sum(weights) for count in counts)


def test_a_chain_on_a_matrix_product_state_has_the_ratio_of_its_known_range(printed):
    plain, ours = printed("qaoa chain").rows("Outcome")
    for energy, ratio, _, discarded in (plain, ours):
        assert ratio == pytest.approx((4 - energy) / 8, abs=1e-4)
        assert discarded < 1e-10
    assert plain[1] < ours[1]
