def test_a_budget_buys_more_with_our_circuit_than_with_the_controls(printed):
    _, plain, standard, ours, _, optimum, _ = printed("budget small").row("maxcut12")
    assert 0 <= ours < standard <= plain
    assert optimum > 0.9


def test_each_idea_lowers_the_error(printed):
    errors = [error for (error,) in printed("budget ablation").rows(r"\d\.\d")]
    plain, standard, thinned, reshaped, first_order, unshaped, ours = errors
    assert ours < reshaped < thinned < standard <= plain
    assert ours < min(first_order, unshaped)


def test_another_start_finds_a_better_basin_than_the_ramp(printed):
    _, ramp, *others = printed("budget starts").row("regular:6")
    assert 0 < min(others) < ramp < 0.2
