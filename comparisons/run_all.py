"""Run every comparison and every figure of the paper. Finished work is not repeated."""

from importlib import import_module

from support.experiment import main

SCRIPTS = (
    "driving.background",
    "paper.paper_regularisation",
    "paper.paper_gaps",
    "paper.paper_order",
    "paper.paper_budgets",
    "benchmarks.certificates",
    "paper.truncation",
    "benchmarks.rounding",
    "memory.memory_accuracy",
    "memory.memory_scaling",
    "memory.true_error",
    "circuits.gates",
    "circuits.devices",
    "circuits.short_loops",
    "paper.paper_blends",
    "driving.mpo_criticality",
    "driving.mpo_evolution",
    "driving.fidelity",
)
EXPERIMENTS = [import_module(script).EXPERIMENT for script in SCRIPTS]

if __name__ == "__main__":
    main(*EXPERIMENTS)
