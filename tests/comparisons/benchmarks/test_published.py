import pytest
from support import experiment

pytest.importorskip("quimb")


def test_our_circuit_keeps_to_the_published_budget_and_quimb_confirms_it(
    printed, tmp_path, monkeypatch
):
    monkeypatch.setattr(experiment, "RESULTS", tmp_path)
    row = printed("published published --only heavyhex144").row("heavyhex144")
    most_gates, most_depth, _, standard, ours, error, check, _, gates, depth, _ = row
    assert gates <= most_gates
    assert depth <= most_depth
    assert standard < ours == pytest.approx(check, abs=error + 2e-4)
    assert (tmp_path / "published-quick.png").read_bytes().startswith(b"\x89PNG")


def test_the_gain_holds_on_an_unseen_instance(printed):
    standard, ours, error, check, _, gates, _, _ = printed("published unseen").row("heavy-hex")
    assert gates <= 40
    assert standard < ours == pytest.approx(check, abs=error + 2e-4)


def test_the_gain_holds_at_both_sizes(printed):
    for *_, standard, ours in printed("published scale").rows("qubits"):
        assert standard < ours <= 1


def test_a_descent_improves_each_circuits_shots(printed):
    row = printed("published controls --only heavyhex144").row("heavyhex144")
    standard, ours, product, greedy, best, polished_standard, _, polished, _, _ = row
    assert standard < polished_standard
    assert ours < polished <= best == 1
    assert 0.5 < greedy < product <= 1
