"""Whatever a released program could call, pass or read is still there."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest
import surface

from tt_agp import Ramp, builtin_problem, run_qaoa

HERE = Path(__file__).parent
RELEASES = {
    file.stem.removeprefix("surface-"): json.loads(file.read_text(encoding="utf-8"))
    for file in sorted(HERE.glob("fixtures/surface-*.json"))
}


def released(part):
    """What any release had of a part of the surface."""
    return {entry for record in RELEASES.values() for entry in record[part]}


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


@pytest.mark.parametrize("path", sorted(released("imports")))
def test_an_import_that_a_manual_taught(path):
    assert resolve_name(path) is not None


@pytest.mark.parametrize("release", RELEASES)
def test_names_members_and_arguments(release):
    then = RELEASES[release]["names"]
    today = surface.names(surface.exports() + RELEASES[release]["imports"])
    assert then.keys() - today.keys() == set()
    signatures = ((name, old) for name, old in then.items() if old is not None)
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
    assert released("flags") - set(surface.flags()) == set()


def test_json_keys():
    assert released("json") - set(surface.json_keys()) == set()


@pytest.mark.parametrize("path", sorted(released("scripts")))
def test_a_script_starts_with_its_flags_and_sections(path):
    then = {word for record in RELEASES.values() for word in record["scripts"].get(path, ())}
    assert "--help" in then
    assert then - set(surface.script_options(HERE.parent / path)) == set()
