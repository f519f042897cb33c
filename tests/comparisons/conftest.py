import csv
from importlib import import_module

import pytest


def parse(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


@pytest.fixture
def read():
    """Read a table's rows, with its numbers as floats."""

    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return [{key: parse(cell) for key, cell in row.items()} for row in csv.DictReader(file)]

    return read


@pytest.fixture
def quick(read, tmp_path):
    """Run an experiment's quick mode, check that its figures exist, and return its table."""

    def run(name, *options):
        experiment = import_module(name).EXPERIMENT
        arguments = ["--quick", "--output", str(tmp_path), *options]
        import_module("support.experiment").main(experiment, arguments=arguments)
        for figure in experiment.figures:
            assert (tmp_path / f"{figure}-quick.png").read_bytes().startswith(b"\x89PNG")
        return read(tmp_path / f"{experiment.script.stem}-quick.csv")

    return run
