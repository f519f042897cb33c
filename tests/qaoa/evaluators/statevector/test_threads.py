"""The engine's threads: none for a small state, and no harm from a user's own."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from circuit_oracles import layered, some_parameters

import pauli_agp
from pauli_agp.problems import random_maxcut
from pauli_agp.qaoa.evaluators.statevector import stages
from pauli_agp.qaoa.evaluators.statevector.engine import Engine
from pauli_agp.qaoa.evaluators.statevector.evaluator import program_for

# numba's workqueue aborts the process if two threads enter parallel loops, and starts its own
# threads as soon as it is asked how many there are.
USER = """
from concurrent.futures import ThreadPoolExecutor
import psutil
from pauli_agp.problems import chain
from pauli_agp.qaoa import Ramp

before = psutil.Process().num_threads()
small = Ramp(chain(12, transverse_field=0.3), 2)
small.optimise(start=[0.5, 0.5])
small.approximation_ratio([0.5, 0.5])
print(psutil.Process().num_threads() - before)

large = Ramp(chain(18, field=0.3), 2)

def evaluate(_):
    return large.energy([0.5, 0.5]), *large.gradient([0.5, 0.5])

with ThreadPoolExecutor(4) as pool:
    print(len({*pool.map(evaluate, range(8)), evaluate(None)}))
"""


def test_a_small_state_starts_no_threads_and_a_users_threads_are_safe():
    settings = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    settings |= {"NUMBA_THREADING_LAYER": "workqueue", "NUMBA_NUM_THREADS": "2"}
    root = Path(pauli_agp.__file__).parent.parent
    done = subprocess.run(
        [sys.executable, "-c", USER], env=settings, cwd=root, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.split()) == (0, ["0", "1"]), done.stderr


@pytest.fixture(scope="module")
def wide():
    return layered(random_maxcut(19, probability=0.15), (False, True, True))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_results_do_not_depend_on_the_number_of_threads(wide, dtype, monkeypatch):
    engine, point = Engine(program_for(wide), dtype), some_parameters(wide)

    def on(threads):
        monkeypatch.setattr(stages, "thread_count", lambda: threads)
        energy, gradient = engine.energy_and_gradient(point)
        return energy, *gradient

    assert on(1) == on(2) == on(3)


def test_shares_add_up_to_what_one_thread_finds_alone(wide, monkeypatch):
    point = some_parameters(wide)
    energy, gradient = Engine(program_for(wide)).energy_and_gradient(point)
    monkeypatch.setattr(stages, "_LEAST_SHARED", 2**60)
    alone = Engine(program_for(wide)).energy_and_gradient(point)
    assert (energy, *gradient) == pytest.approx((alone[0], *alone[1]), abs=1e-10)
