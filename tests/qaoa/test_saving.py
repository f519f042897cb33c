"""A run goes into a file and comes back whole."""

import json
import zipfile
from dataclasses import fields, replace

import pytest
from qiskit import QuantumCircuit
from small_runs import ASYMMETRIC, knapsack, outcomes, run

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.problems.model import Model
from tt_agp import load_result, save_result

NAMED = Problem([[1, 2, 0], [0, -3, 1], [0, 0, 1]], variables=[("a", 1), frozenset("xy"), 2.5])


def start():
    circuit = QuantumCircuit(3)
    circuit.ry(1.0, range(3))
    return circuit


RUNS = {
    "paper": lambda: run(ASYMMETRIC, objective_range=(20, -20)),
    "budget": lambda: run(NAMED, max_two_qubit_depth=8, initial_state=start(), shots=0),
    "constraints": lambda: run(knapsack([5, 3, 4], [3, 2, 2], 4), max_two_qubit_gates=16),
    "partial": lambda: replace(run(NAMED, reps=1), counterdiabatic=None),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_run_comes_back_whole(name, tmp_path):
    first = RUNS[name]()
    save_result(first, tmp_path / "run.npz")
    again = load_result(tmp_path / "run.npz")
    for field in ("scale", "energy_range", "terms_from_solve", "shots", "seed", "classical"):
        assert getattr(again, field) == getattr(first, field)
    for field in ("cost", "mixer", "variables", "sense", "penalty", "name"):
        assert getattr(again.problem, field) == getattr(first.problem, field)
    for old, new in zip(first.layers, again.layers, strict=True):
        assert (new.lam, new.solved.certificate) == (old.lam, old.solved.certificate)
        assert new.generator.operator.to_qiskit() == old.generator.operator.to_qiskit()
    counts = {"1".rjust(first.problem.num_qubits, "0"): 2, "1" * first.problem.num_qubits: 1}
    for old, new in zip(outcomes(first), outcomes(again), strict=True):
        assert new.ramp.circuit(new.parameters) == old.ramp.circuit(old.parameters)
        for before, after in ((old, new), (old.decode(counts, True), new.decode(counts, True))):
            for field in set(vars(old)) - {"ramp", "parameters", "_decoder"}:
                assert getattr(after, field) == getattr(before, field), field
    save_result(again, tmp_path / "again.npz")
    assert repr(load_result(tmp_path / "again.npz").plain) == repr(first.plain)


def test_the_record_has_a_place_for_every_field_of_a_model():
    saved = "cost sense variables levels encodings constraints violation floor"
    assert [field.name for field in fields(Model)] == saved.split()


def test_the_way_to_ibms_sampler_and_back(tmp_path):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    device = FakeManilaV2()
    first = run(ASYMMETRIC, device=device, max_two_qubit_gates=24, shots=0)
    save_result(first, tmp_path / "run.npz")
    outcome = load_result(tmp_path / "run.npz").counterdiabatic
    assert outcome.circuit.layout.final_index_layout() == list(outcome.measured_qubits)
    with runtime.Batch(backend=device) as batch:
        sampler = runtime.SamplerV2(batch, options={"simulator": {"seed_simulator": 1}})
        job = sampler.run([outcome.measured_circuit], shots=500)
    decoded = outcome.decode(job.result()[0].data.meas)
    assert decoded.best_assignment == {"a": 1, "b": 1, "c": 0, "d": 1}
    assert next(iter(decoded.counts)) == "1011"
    assert decoded.approximation_ratio == pytest.approx(outcome.expected_ratio, abs=0.1)


def test_damage_is_named(tmp_path):
    path = tmp_path / "run.npz"
    save_result(RUNS["partial"](), path)
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    record = json.loads(members["result.json"])

    def edited(**changes):
        return {"result.json": json.dumps(record | changes)}

    plain = record["plain"]
    for changes, message in (
        ({"circuits.qpy": b"not QPY at all, but long enough"}, "damaged"),
        (edited(plain=plain | {"measured_qubits": [0, 1, 7]}), "measured qubits"),
        (edited(plain=plain | {"counts": {"1": 1}}), "damaged"),
        (edited(problem=[]), "damaged"),
        (edited(version=2), "Upgrade"),
    ):
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in (members | changes).items():
                archive.writestr(name, data)
        with pytest.raises(InputError, match=message):
            load_result(path)
    for place in (100, whole.index(b"circuits.qpy") + 50):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        with pytest.raises(InputError, match="damaged"):
            load_result(path)


def test_a_name_that_cannot_be_saved_leaves_no_file(tmp_path):
    result = run(Problem([[1.0]], variables=[b"x"]), reps=1)
    with pytest.raises(InputError, match="named b'x'"):
        save_result(result, tmp_path / "run.npz")
    assert not list(tmp_path.iterdir())
