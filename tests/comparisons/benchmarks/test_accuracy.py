import pytest


def test_a_higher_rank_lowers_the_action_towards_the_least(printed, least_action):
    table = printed("accuracy budgets --only ring20 mixed20")
    for family in ("ring", "mixed"):
        terms, low, high, extracted = table.row(f"^{family}20")
        assert least_action(f"{family}:6") < high < low < 1
        assert extracted == pytest.approx(terms, rel=0.1)


def test_a_train_undoes_a_shuffling_of_a_chain(printed):
    given, shuffled, ratio = printed("accuracy shuffling --only mixed20").row("^mixed20")
    assert (shuffled, ratio) == pytest.approx((given, 1), rel=0.01)


def test_chains_are_set_against_the_best_of_their_rank(printed):
    capped, targeted = printed("accuracy chains --only ising").rows("^ising")
    for *_, error, best, own, afresh, _ in (capped, targeted):
        assert best <= 1.05 * error
        assert min(own, afresh) >= 1
    assert targeted[3] <= 1e-3


def test_the_norm_along_a_path_is_right(printed):
    assert printed("accuracy path").row(r"^ +14")[1] < 0.1


def test_small_chains_are_solved_exactly(printed):
    assert max(error for error, _ in printed("accuracy small").rows(r":4")) < 1e-6
