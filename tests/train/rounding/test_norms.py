import pytest
from oracles import ising_path

from tt_agp import certify, make_backend, solve_agp
from tt_agp.train.rounding import norms


@pytest.mark.parametrize("field", [0.0, 0.5])
def test_a_norm_taken_in_strips_is_that_of_the_pauli_sum(field, monkeypatch):
    h, dh = ising_path(7, field=field, periodic=True)
    train = solve_agp(h, dh, backend=make_backend("tt", max_rank=5), iterations=3).operator
    monkeypatch.setattr(norms, "_WHOLE", 0)
    monkeypatch.setattr(norms, "_STRIP", 8)
    expected = certify(train.largest_terms(4**7).terms, h, dh, 1e-3).residual_norm
    assert certify(train, h, dh, 1e-3).residual_norm == pytest.approx(expected, rel=1e-10)
