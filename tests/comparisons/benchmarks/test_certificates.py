import pytest
from benchmarks.benchmark_certificates import ratios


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
