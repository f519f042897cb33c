import pytest


@pytest.mark.parametrize("section", ["trains", "sums"])
def test_a_path_races_cold_solves_to_the_same_action(printed, section):
    *_, mean, worst = printed(f"path {section}").row("ring20")
    assert 0.95 < mean <= worst < 1.03
