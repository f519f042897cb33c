"""A benchmark's tests run its sections on tiny instances, and judge the figures that it prints."""

import re
import runpy
import sys
from itertools import count
from pathlib import Path

import pytest
from oracles import norm

from tt_agp import builtin_problem, dense_agp
from tt_agp.compare import memory

FOLDER = Path(__file__).parents[3] / "comparisons" / "benchmarks"
NUMBER = re.compile(r"(?<![\w:.=])-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")  # not the 20 of ring20


class Printed(str):
    def rows(self, pattern):
        """The numbers in each line that matches, of which there must be some."""
        lines = [line for line in self.splitlines() if re.search(pattern, line)]
        assert lines, self
        return [[float(word.replace(",", "")) for word in NUMBER.findall(line)] for line in lines]

    def row(self, pattern):
        (numbers,) = self.rows(pattern)
        return numbers


@pytest.fixture
def printed(monkeypatch, capfd):
    """Run `benchmark_NAME.py ARGUMENTS --quick`, given "NAME ARGUMENTS"."""

    def printed(command):
        name, *arguments = command.split()
        script = str(FOLDER / f"benchmark_{name}.py")
        monkeypatch.setattr(sys, "argv", [script, *arguments, "--quick"])
        runpy.run_path(script, run_name="__main__")
        text = capfd.readouterr().out
        assert not re.search(r"\b(nan|inf)\b", text)
        return Printed(text)

    return printed


@pytest.fixture
def known_costs(monkeypatch):
    """Let the kth task that is measured take k seconds and k² MB."""
    ticks = count(1)

    def measure(task):
        k = next(ticks)
        return memory.Measurement(task(), float(k), k**2 * 10**6)

    monkeypatch.setattr(memory, "measure", measure)


@pytest.fixture
def least_action():
    """The relative action of a built-in problem's exact potential, from dense matrices."""

    def least_action(spec, eta=1e-3):
        h, dh = builtin_problem(spec).path(0.5)
        a, h, dh = dense_agp(h, dh, eta=eta), h.to_matrix(), dh.to_matrix()
        constant = abs(dh.trace() / len(dh)) ** 2  # which no potential changes
        action = norm(dh - 1j * (h @ a - a @ h)) ** 2 + eta * norm(a) ** 2
        return (action - constant) / (norm(dh) ** 2 - constant)

    return least_action
