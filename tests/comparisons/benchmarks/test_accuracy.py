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
