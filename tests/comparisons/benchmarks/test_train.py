import time
from itertools import count

import pytest
from benchmarks.benchmark_train import converge
from support import benchmarking

from pauli_agp.core.equation import Equation
from tt_agp import builtin_problem


def test_a_complete_graph_is_solved_within_its_gap_bound(printed, least_action):
    spec = "maxcut:6,probability=1"
    *_, action, gap = printed("train dense").row(r"^ +6")
    start = Equation.of(*builtin_problem(spec).path(0.5), 1e-3).dh_norm ** 2 / 2
    assert 0 < start * (action - least_action(spec)) < gap


def test_an_uneven_chain_converges_at_the_rank_of_its_fermions(printed):
    _, converged, seeds, _, rank, least = printed("train convergence").row(r"^ +6")
    assert converged == seeds
    assert rank >= least == 8
    result = converge(8, 0)
    assert (result.converged, max(result.operator.ranks)) == (True, 2 * 4 + 2)


@pytest.mark.usefixtures("known_costs")
def test_a_long_chain_is_reported_with_its_costs(printed):
    _, rounds, seconds, megabytes = printed("train length").row(r"^ +8")
    assert (rounds > 1, seconds, megabytes) == (True, 1, 1)


def test_the_rate_counts_the_flops_of_the_sweeps(printed, monkeypatch):
    monkeypatch.setattr(time, "perf_counter", count().__next__)  # so the solve takes a second
    monkeypatch.setattr(benchmarking, "best_time", lambda *_: 2 * 50**3 / 1e6)  # at 1 Mflop/s
    seconds, _, percent = printed("train rate --only mixed20").row("^mixed20")
    assert seconds == 1
    assert 0.1 < percent / 100 < 100  # megaflops, for some sweeps over six cores of rank 4


def test_torchtt_is_raced_to_its_own_action(printed):
    pytest.importorskip("torchtt")
    _, _, theirs, _, ours, _ = printed("train solve").row("^ring20")
    assert ours <= 1.01 * theirs


def test_both_roundings_are_timed_at_the_same_error(printed):
    (_, svd), (_, randomised) = printed("train rounding").rows(r"\.\d{5}$")
    assert 0 < svd < 1
    assert randomised == pytest.approx(svd, rel=0.05)


def test_the_time_on_all_threads_is_set_over_that_on_one(printed, monkeypatch):
    seconds = iter([6, 3, 2, 2])  # QR and SVD on all threads, and then on one
    monkeypatch.setattr(benchmarking, "best_time", lambda *_: next(seconds))
    assert printed("train threads").row(r"^ +4") == [4, 3, 1.5]


def test_ttpy_is_raced_to_its_own_action(printed, least_action):
    if "is missing" in (text := printed("train ttpy")):
        pytest.skip(text.strip())
    action, _, theirs, ours, ratio, _ = text.row("^ring20")
    assert least_action("ring:6") - 1e-4 <= action < 0.5
    assert ratio == pytest.approx(theirs / ours, abs=0.15, rel=0.2)
