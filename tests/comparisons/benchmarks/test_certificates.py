import pytest
from benchmarks.benchmark_certificates import ratios

from tt_agp import blend, builtin_problem, make_backend, solve_agp


def test_certificates(quick):
    for row in quick("benchmarks.certificates"):
        assert (
            row["error_lower_bound"] <= row["error"] <= row["error_bound"] <= row["residual_bound"]
        )
        assert row["action_gap_lower_bound"] <= row["action_gap"] <= row["action_gap_bound"]


@pytest.mark.parametrize(
    ("spec", "eta", "error_factor", "gap_factor"),
    [("blend:7", 0.1, 3, 2), ("mixed:7", 0.1, 3, 2), ("maxcut:7", 1e-3, 10, 10)],
)
def test_a_train_certifies_its_extraction_tightly(spec, eta, error_factor, gap_factor):
    found = ratios(spec, eta, 24, 40)
    error, least_error, plain_error, gap, least_gap, plain_gap = found
    assert 0.1 < least_error <= 1 <= error <= min(error_factor, plain_error)
    assert 0.8 < least_gap <= 1 <= gap <= min(gap_factor, plain_gap)


def test_the_table_has_the_truth_between_the_bounds(printed):
    for _, *ranges in printed("certificates tightness").rows("–"):
        for upper, lower, no_witness in (ranges[:6:2], ranges[6::2]):
            assert 0 < lower <= 1 <= upper < no_witness


def test_a_fresh_process_reports_the_solve_that_was_asked_for(printed):
    rounds, *_, action = printed("certificates memory").row("^this tree")
    path = blend(builtin_problem("split:6"), 0.1).path(0.5)
    result = solve_agp(*path, backend=make_backend("pauli", max_terms=50))
    assert rounds == len(result.history)
    assert action == pytest.approx(result.certificate.relative_action, abs=1e-5)
