import pytest


@pytest.mark.parametrize(("section", "most"), [("transfer", 1.15), ("deeper", 1.4)])
def test_a_transferred_schedule_comes_close_to_a_direct_one(printed, section, most):
    *_, transferred, direct, ratio, estimate, error = printed(f"proxy {section}").row("glass")
    assert ratio == pytest.approx(transferred / direct, abs=0.01)
    assert 1 <= ratio < most
    assert abs(estimate - transferred) < error


def test_our_circuit_has_the_best_split_within_the_gates(printed):
    _, gates, objectives, _ = zip(*printed("proxy split").rows("objective"), strict=True)
    plain, standard, ours = objectives
    assert max(gates) <= 30
    assert 0 <= ours < standard <= plain
