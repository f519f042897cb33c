import pytest

from tt_agp import builtin_problem, make_backend, solve_agp


def test_ranks_share_the_work_of_the_serial_solve(printed):
    pytest.importorskip("mpi4py")
    table = printed("mpi")
    backend = make_backend("pauli", max_terms=100)
    serial = solve_agp(*builtin_problem("blend:8").path(0.5), backend=backend)
    expected = [len(serial.history), pytest.approx(serial.certificate.relative_action, rel=1e-6)]
    assert [row[:3] for row in table.rows(r"^ +\d")] == [[1, *expected], [2, *expected]]
    alone, shared = table.rows("products summed")
    assert alone[1:3] == shared[1:3]
