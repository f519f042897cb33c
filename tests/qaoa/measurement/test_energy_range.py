"""The ends from which a ratio is reckoned."""

import pytest
from small_runs import ASYMMETRIC, outcomes, run

from pauli_agp.qaoa.measurement import energy_range


def test_a_wider_objective_range_is_honoured():
    outcome = run(ASYMMETRIC, reps=1, objective_range=(20, -20)).plain
    assert outcome.approximation_ratio == pytest.approx((outcome.objective + 20) / 40)


def test_a_range_that_the_run_refutes_gives_no_ratio(monkeypatch):
    monkeypatch.setattr(energy_range.EnergyRange, "_spectrum", None)
    with pytest.warns(UserWarning, match="outside objective_range"):
        result = run(ASYMMETRIC, reps=1, objective_range=(9, 0))
    assert [outcome.approximation_ratio for outcome in outcomes(result)] == [None, None]
