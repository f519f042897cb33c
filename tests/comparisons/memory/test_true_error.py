import pytest


def test_no_solve_beats_the_best_of_its_budget_and_a_target_comes_near_it(quick):
    rows = quick("memory.true_error")
    assert rows[2]["bytes"] == pytest.approx(rows[1]["bytes"], rel=0.1)  # both in parity blocks
    errors = [row["error"] for row in rows]
    for default, targeted, best in (errors[:3], errors[3:]):
        assert 0 < 0.9 * best <= min(default, targeted)  # an SVD's rounding is only nearly the best
        assert targeted < 3 * best
