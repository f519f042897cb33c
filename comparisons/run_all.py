"""Run every comparison and every figure of the paper. Finished work is not repeated."""

from importlib import import_module

from support.experiment import main

SCRIPTS = (
    "background",
    "paper_regularisation",
    "paper_gaps",
    "paper_order",
    "paper_budgets",
    "certificates",
    "truncation",
    "rounding",
    "memory_accuracy",
    "memory_scaling",
    "gates",
    "devices",
    "paper_blends",
    "mpo_criticality",
    "mpo_evolution",
)
EXPERIMENTS = [import_module(script).EXPERIMENT for script in SCRIPTS]

if __name__ == "__main__":
    main(*EXPERIMENTS)
