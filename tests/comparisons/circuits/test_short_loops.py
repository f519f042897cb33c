import pytest
from circuit_oracles import glass, layered, some_parameters
from qiskit.quantum_info import Statevector


def test_the_stated_error_covers_that_on_a_ladder(quick):
    pytest.importorskip("quimb")
    rows = quick("circuits.short_loops")
    assert [row["circuit"] for row in rows] == ["plain", "counterdiabatic"]
    for row in rows:
        assert row["error"] + row["reference's error"] <= row["stated"] < 0.01


@pytest.mark.parametrize("generators", [[True], [False, False]])
def test_light_cones_give_the_whole_statevectors_energy(generators):
    from support.confirmation import light_cone_energy

    ansatz = layered(glass([(k, k + 1) for k in range(10)] + [(2, 4), (3,)]), generators)
    point = some_parameters(ansatz)
    truth = Statevector(ansatz.circuit(point)).expectation_value(ansatz.cost).real
    assert light_cone_energy(ansatz, point, 10) == pytest.approx(truth)
    assert light_cone_energy(ansatz, point, 3) is None
