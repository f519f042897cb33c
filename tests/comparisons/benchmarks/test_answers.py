def test_our_circuit_leads_on_a_constrained_case_and_keeps_its_lead_with_twice_the_gates(printed):
    rows = printed("answers cases --only knapsack14").rows("knapsack14")
    for _, random, standard, ours, *_, polished, for_the_mean in rows:
        assert random < standard <= ours
        assert for_the_mean <= ours <= polished + 0.03
    assert rows[0][3] <= rows[1][3]


def test_no_fresh_instance_is_below_random_bits(printed):
    for random, _, _, _, ours, *_, below in printed("answers fresh").rows(r"\("):
        assert (ours > random, below) == (True, 0)


def test_tuning_on_shots_beats_random_bits(printed):
    random, _, on_shots, _, _ = printed("answers sampled --only cover").row("cover")
    assert on_shots > random


def test_doubled_budgets_are_never_worse(printed):
    *errors, _, worse, _ = printed("answers budgets").row("maxcut")
    assert (errors, worse) == (sorted(errors, reverse=True), 0)
