"""The speed of Pauli sums beside their peers: one bracket, and the paper's whole pipeline."""

import copy
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numba
import numpy as np
from qiskit.quantum_info import SparsePauliOp
from support import dictionary_agp
from support.benchmarking import ETA, Options, best_time, load_path, main

from pauli_agp.core.equation import as_hermitian
from tt_agp import ConvergenceWarning, PauliSum, make_backend, solve_agp

# A bracket that is ready to time, and how to read the coefficients off its result.
Contender = tuple[Callable[[], Any], Callable[[Any], Any]]


def ours(h: PauliSum, a: PauliSum) -> Contender:
    """A fresh copy of h builds its index again, so that is timed too."""
    return lambda: copy.copy(h).bracket(a), lambda result: list(result.values())


def to_openfermion(operator: PauliSum) -> Any:
    """Convert to the form that both C++ peers read."""
    converted = import_module("openfermion").QubitOperator()
    for letters, qubits, value in operator.to_qiskit().to_sparse_list():
        converted.terms[tuple(sorted(zip(map(int, qubits), letters, strict=True)))] = complex(value)
    return converted


def fastfermion(h: PauliSum, a: PauliSum) -> Contender:
    """Its `commutator`."""
    peer = import_module("fastfermion")
    left, right = (peer.from_openfermion(to_openfermion(part)) for part in (h, a))
    return partial(peer.commutator, left, right), lambda result: list(result.terms.values())


def pauliengine(h: PauliSum, a: PauliSum) -> Contender:
    """Its `commutator`."""
    peer = import_module("pauliengine")
    left, right = (peer.from_openfermion(to_openfermion(part)) for part in (h, a))
    return partial(left.commutator, right), lambda result: [c for c, _ in result.to_dictionary()]


def qiskit(h: PauliSum, a: PauliSum) -> Contender:
    """One product, whose imaginary part is half the bracket: quicker than ha − ah."""
    left, right = h.to_qiskit(), a.to_qiskit()

    def bracket() -> SparsePauliOp:
        product = left @ right
        odd = product.coeffs.imag != 0
        return SparsePauliOp(product.paulis[odd], 2 * product.coeffs.imag[odd]).simplify(0, 0)

    return bracket, lambda result: result.coeffs


def time_bracket(options: Options) -> None:
    """Time H's bracket with a gauge potential. Each result's norm shows that the answers agree."""
    h, dh = load_path("blend20", options)
    backend = make_backend("pauli", max_terms=200 if options.quick else 20_000)
    left, right = PauliSum.from_qiskit(h), solve_agp(h, dh, ETA, backend=backend).operator
    print(f"\nblend20: {len(left)} terms with {len(right):,} give {len(left.bracket(right)):,}")
    print(f"{'':22}{'time (ms)':>10}{'× ours':>9}{'norm':>16}")

    threads, times = numba.get_num_threads(), []
    entries = [(f"ours, threads: {k}", ours, k) for k in sorted({threads, 1}, reverse=True)]
    entries += [(peer.__name__, peer, threads) for peer in (fastfermion, pauliengine, qiskit)]
    for name, prepare, count in entries:
        numba.set_num_threads(count)
        try:
            task, coefficients = prepare(left, right)
        except ImportError as error:
            print(f"{name:22}missing: {error}")
            continue
        times.append(best_time(task, options))
        norm = np.linalg.norm(coefficients(task()))
        print(f"{name:22}{1e3 * times[-1]:10.2f}{times[-1] / times[0]:9.1f}{norm:16.10f}")


def time_pipeline(options: Options) -> None:
    """Time truncated CG, the choice of the largest terms, and their refit."""
    h, dh = (as_hermitian(part, "split20") for part in load_path("split20", options))
    iterations, working, final = (3, 40, 20) if options.quick else (30, 300, 200)
    print(f"\nsplit20: {iterations} iterations, {working} and then {final} terms")
    print(f"{'':22}{'time (s)':>10}{'× ours':>9}{'relative action':>16}")
    backend = make_backend("pauli", max_terms=working)

    def run() -> float:
        found = solve_agp(
            h, dh, ETA, backend=backend, method="cg", iterations=iterations, refit=False
        )
        return found.extract(final, selection="magnitude").certificate.relative_action

    action, least = run(), best_time(run, options)
    print(f"{'ours':22}{least:10.3f}{1:9.1f}{action:16.6f}", flush=True)
    plain = dictionary_agp.from_qiskit(h), dictionary_agp.from_qiskit(dh)
    start = timeit.default_timer()
    action = dictionary_agp.pipeline(*plain, ETA, iterations, working, final)
    seconds = timeit.default_timer() - start
    print(f"{'Python dictionaries':22}{seconds:10.3f}{seconds / least:9.1f}{action:16.6f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)  # the printed algorithm may diverge
    main(bracket=time_bracket, pipeline=time_pipeline)
