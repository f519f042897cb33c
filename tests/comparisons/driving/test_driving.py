import pytest
from driving.mpo_criticality import free_fermion_norm
from oracles import ising_path, norm

from tt_agp import dense_agp


def test_background(quick):
    rows = quick("driving.background")
    assert rows[-1]["none"] < rows[-1]["few"] < 0.99 < min(row["all"] for row in rows)
    assert rows[-1]["gap"] == pytest.approx(2)  # one broken bond


def test_mpo_criticality(quick):
    dense = dense_agp(*ising_path(5, lam=0.4), eta=1e-3)
    assert free_fermion_norm(5, 0.4) == pytest.approx(norm(dense) ** 2)
    rows = quick("driving.mpo_criticality")
    assert [row["train"] for row in rows] == pytest.approx([r["exact"] for r in rows], rel=0.02)
    highest = max(rows, key=lambda row: row["train"])
    assert (highest["sites"], highest["lam"]) == (12, 0.5)


def test_mpo_evolution(quick):
    rows = quick("driving.mpo_evolution")
    for row in rows:
        assert row["fidelity"] == pytest.approx(row["exact_fidelity"], abs=1e-3)
    for field in (0.0, 0.5):
        fidelity = {row["potential"]: row["fidelity"] for row in rows if row["field"] == field}
        assert fidelity["none"] < fidelity["first order"] < 0.99 < fidelity["train"]
