import pytest


def test_every_contender_computes_the_same_bracket(printed):
    table = printed("sparse bracket")
    *_, expected = table.row("^qiskit")
    for *_, norm in table.rows(r"\.\d{10}$"):
        assert norm == pytest.approx(expected, abs=1e-9)
    assert table.rows("^ours")[0][-2] == 1  # the unit of the times


def test_both_pipelines_reach_the_same_action(printed):
    (*_, ours), (*_, plain) = printed("sparse pipeline").rows(r"\.\d{6}$")
    assert ours == pytest.approx(plain, rel=0.01)  # they break ties between equal terms differently
    assert ours < 0.5
