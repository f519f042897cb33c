"""Each benchmark runs on tiny instances. Their figures are judged by people, not here."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from tt_agp import builtin_problem, make_backend

FOLDER = Path(__file__).parents[2] / "comparisons" / "benchmarks"


@pytest.mark.parametrize(
    "script", sorted(FOLDER.glob("benchmark_*.py")), ids=lambda path: path.stem
)
def test_quick_mode_prints_figures(script, monkeypatch, capfd):
    monkeypatch.syspath_prepend(FOLDER.parent)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    printed = capfd.readouterr().out
    assert len(re.findall(r"\d\.\d", printed)) >= 4
    assert not re.search(r"\b(nan|inf)\b", printed)


def test_a_path_reaches_the_actions_of_cold_solves(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER.parent)
    race = runpy.run_path(str(FOLDER / "benchmark_path.py"))["race"]
    figures = race(builtin_problem("mixed:6"), make_backend("pauli", max_terms=60), [0.2, 0.25])
    assert figures["worst action"] == pytest.approx(1, abs=0.01)


def test_the_network_races_quimb_at_equal_accuracy(monkeypatch):
    pytest.importorskip("quimb")
    monkeypatch.syspath_prepend(FOLDER.parent)
    script = runpy.run_path(str(FOLDER / "benchmark_network.py"))
    ansatz = script["fused"](script["heavy_hex_glass"](12), 3)
    figures = script["race"](ansatz, script["Options"](quick=True))
    assert figures["our error"] == pytest.approx(figures["their error"], rel=0.2, abs=2e-4)


def test_the_engine_and_aer_are_timed_on_the_same_energy(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER.parent)
    script = runpy.run_path(str(FOLDER / "benchmark_qaoa.py"))
    builder, outline = script["builder_and_outline"](builtin_problem("mixed:5"), 2)
    _, gaps = script["race"](builder.fused(outline), script["Options"](quick=True))
    assert max(gaps) < 1e-10


def test_a_transferred_schedule_comes_close_to_a_direct_one(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER.parent)
    script = runpy.run_path(str(FOLDER / "benchmark_proxy.py"))
    builder, outline = script["builder_and_outline"](script["glass"](11), 2)
    row = script["compare"](builder.standard(outline), script["ProxyEvaluator"](8), afresh=True)
    assert row.direct < row.transferred < 1.15 * row.direct
    assert abs(row.estimated - row.transferred) < row.error_bar


def test_a_higher_rank_lowers_the_action_of_every_case(monkeypatch, capfd):
    monkeypatch.syspath_prepend(FOLDER.parent)
    monkeypatch.setattr(sys, "argv", ["", "budgets", "--quick", "--only", "ring20", "mixed20"])
    runpy.run_path(str(FOLDER / "benchmark_accuracy.py"), run_name="__main__")
    for row in capfd.readouterr().out.splitlines()[-2:]:
        terms, low, high, extracted = map(float, row.split()[1:])
        assert 0 < high < low < 1
        assert extracted == pytest.approx(terms, rel=0.1)


def test_quimb_confirms_a_circuit_that_the_network_tuned(monkeypatch):
    pytest.importorskip("quimb")
    monkeypatch.syspath_prepend(FOLDER.parent)
    script = runpy.run_path(str(FOLDER / "benchmark_published.py"))
    run, *_ = script["timed_run"](builtin_problem("heavy-hex:30,fields=1"), 110)
    standard, ours, error, check = script["figures_of"](run, short_loops=False)
    assert standard < ours == pytest.approx(run.counterdiabatic.approximation_ratio)
    assert abs(ours - check) <= error < 1e-3


def test_the_ablation_ranks_the_controls_below_our_circuit(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER.parent)
    script = runpy.run_path(str(FOLDER / "benchmark_budget.py"))
    problem, evaluator = builtin_problem("regular:8,weighted=1"), script["StatevectorEvaluator"]()
    errors = script["errors_of_variants"](problem, script["Budget"](None, 10), evaluator, 2)
    plain, standard, _, reshaped, *_, ours = errors
    assert ours < reshaped < standard <= plain


def test_an_uneven_chain_converges_at_the_rank_of_its_fermions(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER.parent)
    result = runpy.run_path(str(FOLDER / "benchmark_train.py"))["converge"](8, 0)
    assert result.converged
    assert max(result.operator.ranks) == 2 * 4 + 2
