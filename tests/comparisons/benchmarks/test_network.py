import pytest


def test_the_network_races_quimb_at_equal_accuracy(printed):
    pytest.importorskip("quimb")
    _, _, ours, _, theirs, _ = printed("network quimb").row("^heavy-hex")
    assert ours == pytest.approx(theirs, rel=0.2, abs=2e-4)
    assert ours < 0.01


def test_the_timed_search_is_an_accurate_one(printed):
    *_, error = printed("network search").row("^heavy-hex")
    assert error < 0.01


@pytest.mark.usefixtures("known_costs")
def test_scaling_is_the_larger_glass_over_the_smaller(printed):
    table = printed("network scaling")
    assert [row[:2] for row in table.rows("qubits")] == [[4, 1], [8, 2]]
    assert table.rows("×") == [[2], [4]]


def test_the_estimate_corrects_for_loops_within_its_stated_error(printed):
    searched, estimated, stated = printed("network loops").row("median")
    assert estimated < min(searched, stated)


def test_each_eigensolver_is_timed_after_a_check_of_ours(printed):
    order, *times = printed("network lapack").row(r"^ +4 ")
    assert (order, len(times)) == (4, 3)


def test_propagation_and_clusters_meet_the_statevector_on_a_small_graph(printed):
    pytest.importorskip("monoprop")
    table = printed("network propagation")
    (truth,) = table.row("statevector")
    assert table.row("clusters") == [truth]
    assert table.rows("propagation")[-1] == [pytest.approx(truth, abs=2e-3)]
