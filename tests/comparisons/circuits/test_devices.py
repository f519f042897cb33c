import pytest


def test_devices(quick):
    pytest.importorskip("qiskit_ibm_runtime")
    sparse, dense, ours, *controls, routers, _, patch = quick("circuits.devices")
    for row in (sparse, dense):
        assert row["our_gates"] <= row["budget"]
        assert row["our_error"] < row["control_error"]
    assert dense["budget"] == 2 * 10 + 6  # a swap network on five qubits
    for row in (ours, *controls):
        assert row["aer"] == pytest.approx(row["expected"], abs=0.02)
    assert routers["annealed"] <= routers["starts"] <= routers["sabre"] < routers["qiskit"]
    assert (patch["swaps"], patch["native"]) == (0, "True")
