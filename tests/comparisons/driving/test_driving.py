import pytest
from driving.mpo_criticality import free_fermion_norm
from driving.replay import replay
from oracles import ising_path, norm

from tt_agp import builtin_problem, dense_agp, drive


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
    none, train, terms = quick("driving.mpo_evolution")
    assert none["fidelity"] < 0.5 < 0.99 < min(train["fidelity"], terms["fidelity"])
    assert terms["nbytes"] <= train["nbytes"]


def test_fidelity(quick):
    longest = {r["potential"]: r["fidelity"] for r in quick("driving.fidelity") if r["sites"] == 4}
    assert longest["undriven"] == pytest.approx(2**-4)
    assert longest["undriven"] < longest["first order"] < longest["uniform fit"]
    assert longest["uniform fit"] < longest["ground fit"]


def test_replay(tmp_path):
    problem, file = builtin_problem("heisenberg:4"), tmp_path / "waveforms.csv"
    found = drive(problem, controls=2, steps=2, duration=0.5)
    file.write_text(found.to_csv())
    assert replay(problem, file, 0.5) == pytest.approx(found.fidelity, abs=1e-6)
