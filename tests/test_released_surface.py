"""Whatever a released program could call, pass or read is still there."""

import json
from pathlib import Path

import surface

from tt_agp import Ramp, builtin_problem, run_qaoa

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "fixtures" / "surface-e32153c.json").read_text())


def takes_the_same_calls(old, new):
    positional = [name.strip("=") for name in old if name[0] != "*"]
    in_place = [name.strip("=") for name in new[: len(positional)]] == positional
    required = [{name.strip("*") for name in names if name[-1] != "="} for names in (old, new)]
    known = [{name.strip("*=") for name in names} for names in (old, new)]
    return in_place and required[1] <= required[0] and known[0] <= known[1]


def test_the_comparison_of_signatures_sees_each_kind_of_break():
    old = ["a", "b=", "*c="]
    assert takes_the_same_calls(old, ["a", "b=", "c=", "*d="])
    for new in (["b", "a=", "*c="], ["a", "b", "*c="], ["a", "*b=", "*c="], ["a", "b="]):
        assert not takes_the_same_calls(old, new)


def test_names_members_and_arguments():
    today = surface.names()
    assert RELEASED["names"].keys() - today.keys() == set()
    signatures = ((name, old) for name, old in RELEASED["names"].items() if old is not None)
    assert [name for name, old in signatures if not takes_the_same_calls(old, today[name])] == []


def test_attributes_of_ramps():
    problem = builtin_problem("chain:3")
    fused = run_qaoa(problem, backend="pauli", max_two_qubit_gates=8).counterdiabatic.ramp
    shared = "problem reps cost offset mixer initial_state generators factors parameter_names units"
    methods = "energy gradient state probabilities approximation_ratio circuit release"
    for ramp in (Ramp(problem), fused):
        assert all(hasattr(ramp, name) for name in f"{shared} {methods}".split())
        for name in ("work", "state", "energy", "energy_and_gradient"):
            assert hasattr(ramp.engine, name)
    assert Ramp(problem).exponential == "product"
    assert len(fused.costs) == fused.reps


def test_flags():
    assert set(RELEASED["flags"]) - set(surface.flags()) == set()


def test_json_keys():
    assert set(RELEASED["json"]) - set(surface.json_keys()) == set()


def test_scripts():
    assert [path for path in RELEASED["scripts"] if not (HERE.parent / path).exists()] == []
