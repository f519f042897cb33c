"""The stages of a run, and what is kept when one ends early."""

import pickle

import pytest
from small_runs import ASYMMETRIC, exact_energy, outcomes, run

from pauli_agp.errors import Interrupted, LimitError
from pauli_agp.parallel import TaskError
from pauli_agp.sparse import PauliBackend


def test_a_process_pool_gives_the_serial_result(processes):
    pooled = run(ASYMMETRIC, reps=3, executor=processes)
    serial = run(ASYMMETRIC, reps=3)
    assert pooled.counterdiabatic.circuit == serial.counterdiabatic.circuit
    certificates = ([layer.generator.certificate for layer in r.layers] for r in (pooled, serial))
    assert next(certificates) == next(certificates)


def interrupted(stage, done, problem=ASYMMETRIC, **options):
    def interrupt(progress):
        if (progress.stage, progress.done) == (stage, done):
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        run(problem, callback=interrupt, **options)
    return pickle.loads(pickle.dumps(stop.value)).partial


def test_an_interruption_keeps_the_solved_layers():
    partial = interrupted("solving layers", 1, reps=3)
    assert (len(partial.layers), outcomes(partial)) == (1, [])


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 24, "reps": 2}])
def test_an_interruption_keeps_the_best_circuit_so_far(options):
    stage = "optimising the counterdiabatic ramp"
    early, late = (interrupted(stage, done, **options) for done in (1, 20))
    assert late.plain.counts
    best = late.counterdiabatic
    assert (best.counts, best.energy_error) == ({}, 0)
    assert best.energy == pytest.approx(exact_energy(best, ASYMMETRIC))
    assert best.approximation_ratio > early.counterdiabatic.approximation_ratio


def test_a_limit_inside_a_layer_stays_one_and_can_be_pickled():
    with pytest.raises(LimitError, match=r"λ = 0\.5") as failure:
        run(ASYMMETRIC, backend=PauliBackend(64, max_memory=100))
    copy = pickle.loads(pickle.dumps(failure.value))
    assert isinstance(copy, LimitError)
    assert isinstance(copy, TaskError)
    assert (str(copy), copy.label, copy.finished) == (str(failure.value), "λ = 0.5", {})
