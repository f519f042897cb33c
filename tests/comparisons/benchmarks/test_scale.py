import pytest

pytestmark = pytest.mark.usefixtures("known_costs")


def test_both_formats_solve_both_chains_and_the_longer_is_set_over_the_shorter(
    printed, least_action
):
    table = printed("scale chains")
    for spec in ("chain:4", "chain:8"):
        assert [row[-1] for row in table.rows(spec)] == pytest.approx([least_action(spec)] * 2)
    assert table.rows("×") == [[2], [4], [1.3], [1.8]]


@pytest.mark.parametrize(("section", "spec"), [("blend", "blend:6"), ("terms", "mixed:6")])
def test_a_solve_is_reported_with_its_costs(printed, least_action, section, spec):
    seconds, megabytes, _, action = printed(f"scale {section}").row("rounds")
    assert (seconds, megabytes) == (1, 1)
    assert least_action(spec) < action < 0.8


def test_a_market_split_needs_scaling_before_a_potential_helps(printed):
    actions = [row[-1] for row in printed("scale split").rows("rounds")]
    assert max(actions[2:]) < 0.7 < 0.99 < min(actions[:2]) < 1
