"""The ground state of an Ising chain, carried along the path by TeNPy with four gauge potentials.

The state evolves under H(λ) + λ̇·A(λ) while λ rises evenly from 0 to 1, with both held at their
values in the middle of each step. At up to ten sites, exact evolution checks the matrix product
state, and exact diagonalisation checks DMRG.
"""

from collections.abc import Iterator
from functools import cache, partial, reduce
from importlib import import_module
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.linalg import expm_multiply
from support.experiment import Experiment, Options, Rows, Task, groups, main

from pauli_agp.problems import chain
from tt_agp import AGPResult, InputError, PauliTrain, make_backend, solve_agp, solve_path
from tt_agp.compare.figures import BLUE, GREEN, GREY, VERMILION, new_figure

COLORS = {"none": GREY, "first order": GREEN, "train": BLUE, "Pauli sum": VERMILION}
TRUNCATION = {"chi_max": 24, "svd_min": 1e-6}
MPO_TOLERANCE = 1e-4  # a Pauli sum has high ranks as an MPO, most of which hold next to nothing
MOST_EXACT_SITES = 10


@cache
def potentials(kind: str, sites: int, field: float, steps: int, rank: int) -> list[AGPResult]:
    """Solve at the middle of each step. A Pauli sum gets the bytes of the largest train."""
    problem, lams = chain(sites, field=field), (np.arange(steps) + 0.5) / steps
    if kind == "train":
        backend = make_backend("tt", max_rank=rank, order=range(sites))
        return solve_path(problem, lams, backend=backend)
    if kind == "Pauli sum":
        room = max(each.operator.nbytes for each in potentials("train", sites, field, steps, rank))
        sample = potentials("first order", sites, field, steps, rank)[0].operator
        backend = make_backend("pauli", max_terms=room * len(sample) // sample.nbytes)
        return solve_path(problem, lams, backend=backend)
    # One step of CG from zero is the best multiple of the commutator [H, ∂H/∂λ].
    backend, order = make_backend("pauli", max_terms=None), int(kind == "first order")
    solve = partial(solve_agp, backend=backend, method="cg", iterations=order, refit=False)
    return [solve(*problem.path(lam)) for lam in lams]


def generator(result: AGPResult, duration: float) -> PauliTrain:
    """Return duration·H + A, which generates the evolution per unit of λ."""
    total, a = duration * PauliTrain.from_qiskit(result.equation.h), result.operator
    if not a.norm():
        return total
    if not isinstance(a, PauliTrain):
        a = PauliTrain.from_qiskit(a).round(tolerance=MPO_TOLERANCE).train
    return (total + a).round().train


def tenpy() -> Any:
    """Import TeNPy on use, so that the other scripts of `run_all` work without it."""
    try:
        return import_module("tenpy")
    except ImportError as error:
        raise InputError("mpo_evolution needs TeNPy: pip install '.[tenpy]'.") from error


def model(hamiltonian: PauliTrain) -> Any:
    """Wrap a train as the model that TeNPy's algorithms take."""
    mpo = hamiltonian.to_tenpy()
    return tenpy().MPOModel(tenpy().Chain(mpo.L, mpo.sites[0]), mpo)


def all_plus(sites: int) -> Any:
    """Return the mixer's ground state."""
    spins = [tenpy().SpinHalfSite(conserve=None)] * sites
    return tenpy().MPS.from_product_state(spins, [[0.5**0.5] * 2] * sites, unit_cell_width=sites)


def mps_fidelity(generators: list[PauliTrain], cost: PauliTrain, symmetric: bool) -> dict[str, Any]:
    """Evolve by two-site TDVP, and compare with DMRG's ground state."""
    state, ground, discarded = all_plus(cost.num_qubits), all_plus(cost.num_qubits), 0.0
    for each in generators:
        options = {"dt": 1 / len(generators), "N_steps": 1, "trunc_params": dict(TRUNCATION)}
        options |= {"lanczos_params": {"P_tol": 1e-9}}
        engine = tenpy().TwoSiteTDVPEngine(state, model(each), options)
        engine.run()
        discarded += engine.trunc_err.eps
    tenpy().TwoSiteDMRGEngine(ground, model(cost), {"trunc_params": dict(TRUNCATION)}).run()
    fidelity = abs(ground.overlap(state)) ** 2
    if symmetric:
        # DMRG returns any mix of the two ground states. The path leads to the one that is even
        # under flipping all spins, as the state is, so only the even part of the mix counts.
        flip = ground.expectation_value_multi_sites(["Sigmax"] * ground.L, 0)
        fidelity /= (1 + flip.real) / 2
    return {"fidelity": float(fidelity), "discarded_weight": float(discarded)}


def join(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Contract two neighbouring cores of an MPO into one."""
    size = left.shape[1] * right.shape[1]
    return np.einsum("aijb,bklc->aikjlc", left, right, optimize=True).reshape(1, size, size, -1)


def exact_fidelity(generators: list[PauliTrain], levels: np.ndarray) -> float:
    """Evolve a statevector, and return its weight on the lowest of the cost's `levels`."""
    state = np.full(len(levels), len(levels) ** -0.5, dtype=complex)
    for each in generators:
        matrix = reduce(join, each.to_mpo())[0, :, :, 0]
        state = expm_multiply(-1j / len(generators) * matrix, state)
    return float(np.sum(np.abs(state[levels < levels.min() + 1e-9]) ** 2))


def carry(kind: str, sites: int, field: float, steps: int, rank: int, duration: float) -> Rows:
    """Carry one chain along the path with one kind of gauge potential."""
    results, cost = potentials(kind, sites, field, steps, rank), chain(sites, field=field).cost
    generators = [generator(result, duration) for result in results]
    row = {"sites": sites, "field": field, "duration": duration, "potential": kind}
    row["nbytes"] = max(result.operator.nbytes for result in results)
    row["mpo_rank"] = max(max(each.ranks) for each in generators)
    with tenpy().tools.optimization.temporary_level("skip_arg_checks"):  # a third of the time
        row |= mps_fidelity(generators, PauliTrain.from_qiskit(cost), symmetric=not field)
    if sites <= MOST_EXACT_SITES:
        row["exact_fidelity"] = exact_fidelity(generators, cost.to_matrix(True).diagonal().real)
    return [row]


def plan(options: Options) -> Iterator[Task]:
    """Take a short chain for the check and a long one, without a field and in one."""
    sizes, steps, rank = ((4,), 5, 8) if options.quick else ((10, 40), 20, 8)
    cases = ((sites, field, kind) for sites in sizes for field in (0.0, 0.5) for kind in COLORS)
    return (partial(carry, kind, sites, field, steps, rank, 1.0) for sites, field, kind in cases)


def draw(rows: Rows) -> Figure:
    """Give each field a panel of the fidelities on the longest chain."""
    figure, panels = new_figure(1, 2, sharey=True)
    *_, (sites, longest) = groups(rows, "sites")
    for axes, (field, runs) in zip(panels, groups(longest, "field"), strict=True):
        bars = axes.bar(list(COLORS), [run["fidelity"] for run in runs], color=[*COLORS.values()])
        axes.bar_label(bars, fmt="%.3g")
        axes.set(title=f"{sites} sites, longitudinal field {field:g}", axisbelow=True)
    panels[0].set(ylabel="fidelity with the ground state", ylim=(0, 1.1))
    return figure


EXPERIMENT = Experiment(plan, mpo_evolution=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
