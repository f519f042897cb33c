import math

import pytest


def test_paper_regularisation(quick):
    for row in quick("paper.paper_regularisation"):
        for quantity in ("norm", "bias", "condition"):
            assert row[quantity] <= row[f"{quantity}_bound"] * (1 + 1e-12)
        assert (row["norm_cg"], row["bias_cg"]) == pytest.approx((row["norm"], row["bias"]), 1e-5)


def test_paper_gaps(quick):
    for row in quick("paper.paper_gaps"):
        # Free fermions: the two vacua take the half-integer and the integer momenta.
        n, lam = int(row["qubits"]), row["lam"]
        modes = [math.cos(math.pi * k / n) for k in range(2 * n)]
        energies = [math.sqrt(max(1 - 2 * lam * (1 - lam) * (1 + c), 0)) for c in modes]
        assert row["splitting"] == pytest.approx(sum(energies[1::2]) - sum(energies[::2]))
        assert row["outer_gap"] > row["splitting"]


def test_paper_order(quick):
    found = {
        (r["reps"], r["ramp"]): r["local"]
        for r in quick("paper.paper_order")
        if r["panel"] == "depth"
    }
    assert found[1, "counterdiabatic"] == pytest.approx(found[1, "plain"], abs=1e-4)
    assert found[2, "counterdiabatic"] > found[2, "plain"]


def test_paper_budgets(quick):
    rows = {row["sweep"]: row for row in quick("paper.paper_budgets")}
    assert rows["exact"]["residual"] < 1e-9 < rows["terms"]["residual"]
    assert rows["exact"]["local"] > rows["plain"]["local"]


def test_paper_blends(quick, capsys):
    rows = quick("paper.paper_blends")
    assert "generating the instance" in capsys.readouterr().err
    assert len(rows) == 8
    for plain, *others in (rows[:4], rows[4:]):
        assert plain["random"] < plain["ratio"] < min(row["ratio"] for row in others) <= 1


def test_a_changed_market_split_file_is_solved_again(quick, tmp_path):
    file, ratios = tmp_path / "mine.dat", set()
    for text in ("1 4\n3 5 7 9 12\n", "1 4\n3 5 8 1 9\n"):
        file.write_text(text)
        last = quick("paper.paper_blends", "--market-split", str(file))[-1]
        assert last["instance"].startswith("mine.dat")
        ratios.add(last["ratio"])
    assert len(ratios) == 2


def test_truncation(quick):
    last = {row["method"]: row["relative_action"] for row in quick("paper.truncation")}
    assert last["adaptive, Pauli sum"] < last["CG, top m"]
    assert last["adaptive, tensor train"] < last["CG, SVD rounding"]
