import gc
import os

import pytest

from pauli_agp.parallel import process_pool
from tt_agp import make_backend

# Tests run many tiny circuits, between which spinning threads would only hold up MPI ranks and Aer.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which have a core each
gc.set_threshold(200_000)  # imports and the compiler make millions of objects, and little garbage

# Two workers start at the head and in the middle, where they compile different kernels. Tests that
# start processes come late and find the cache full, or each process would compile its own copy.
# MPI is not last, where both workers would share its tests and their spinning ranks would collide.
ORDER = ("tests/problems", "tests/qaoa", "tests/sparse/mpi", "tests/cli", "tests/compar")


def pytest_collection_modifyitems(items):
    def place(item):
        return next((k for k, part in enumerate(ORDER) if item.nodeid.startswith(part)), -1)

    items.sort(key=place)
    gc.freeze()  # so that no collection of garbage walks through all that was imported


def pytest_addoption(parser):
    parser.addoption("--backend", action="append", help="run the contract tests on this backend")


def pytest_generate_tests(metafunc):
    if "backend_name" in metafunc.fixturenames:
        metafunc.parametrize(
            "backend_name", metafunc.config.getoption("--backend") or ["pauli", "tt"]
        )


@pytest.fixture(scope="session")
def processes():
    """One pool for all the tests that need no fresh one, since a process takes seconds to start."""
    with process_pool(2) as pool:
        yield pool


@pytest.fixture
def uncapped(backend_name):
    budget = "max_rank" if backend_name == "tt" else "max_terms"
    return make_backend(backend_name, **{budget: None})


@pytest.fixture
def capped(backend_name):
    budget = {"max_rank": 3} if backend_name == "tt" else {"max_terms": 24}
    return make_backend(backend_name, **budget)
