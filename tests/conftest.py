import os

import pytest

from tt_agp import make_backend

# Tests run many tiny circuits, between which spinning threads would only hold up MPI ranks and Aer.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")


def pytest_addoption(parser):
    parser.addoption("--backend", action="append", help="run the contract tests on this backend")


def pytest_generate_tests(metafunc):
    if "backend_name" in metafunc.fixturenames:
        metafunc.parametrize(
            "backend_name", metafunc.config.getoption("--backend") or ["pauli", "tt"]
        )


@pytest.fixture
def uncapped(backend_name):
    budget = "max_rank" if backend_name == "tt" else "max_terms"
    return make_backend(backend_name, **{budget: None})


@pytest.fixture
def capped(backend_name):
    budget = {"max_rank": 3} if backend_name == "tt" else {"max_terms": 24}
    return make_backend(backend_name, **budget)
