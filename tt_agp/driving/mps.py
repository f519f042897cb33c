"""States of long chains, as TeNPy's matrix product states (MPS), by its DMRG and its TDVP."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import ConvergenceWarning
from tt_agp.driving.columns import Columns
from tt_agp.driving.correlations import covariance
from tt_agp.driving.simulator import GroundSpace
from tt_agp.driving.states import tenpy_cores
from tt_agp.train.exchange.libraries import library, to_tenpy
from tt_agp.train.train import PauliTrain

_LEAST_SCHMIDT, _ROUGH_LEAST_SCHMIDT = 1e-5, 1e-4
_ANGLE = 0.3  # by which a typical site turns in one step of TDVP
# As shares of the largest coefficient: a gap that DMRG cannot tell from none, and the change of
# energy in a sweep, for each site, at which it has converged.
_DEGENERATE, _SETTLED = 1e-6, 1e-8
_MOST_SWEEPS, _MOST_EXCITED_SWEEPS = 30, 5
_MPO_TOLERANCE = 1e-7  # a long Pauli sum has high ranks, most of which hold next to nothing


class _Generator(NamedTuple):
    model: Any
    strength: float


class _Level(NamedTuple):
    energy: float
    state: Any
    lost: float


class MatrixProductStates:
    """A `Simulator` whose site k holds qubit `order[k]`, with bonds of at most `max_bond`."""

    name = "matrix_product_state"

    def __init__(self, order: Sequence[int], max_bond: int) -> None:
        self._tenpy = library("tenpy", "use simulator='statevector' on few qubits")
        self.order, self.max_bond, self.lost = tuple(order), max_bond, 0.0
        self._sites = [self._tenpy.SpinHalfSite(conserve=None)] * len(order)
        self._lattice = self._tenpy.Chain(len(order), self._sites[0])

    def ground_space(self, h: SparseOperator, near: Any = None, *, most: int) -> GroundSpace:
        """Find the ground states of a traceless h. The search may end once it has `most`.

        DMRG cannot prove that it has them all. Each further search is orthogonal to those found,
        and starts from one of them with all spins turned over, or else from a random state.
        """
        model, rng = self._hamiltonian(h), np.random.default_rng(0)
        found = [self._dmrg(model, near or self._random(rng), cold=near is None)]
        while len(found) < most:
            states, least = [level.state for level in found], found[0].energy
            start = self._mirror_image(model, states, least + _DEGENERATE) or self._random(rng)
            level = self._dmrg(model, start, cold=True, orthogonal_to=states)
            if level.energy > least + _DEGENERATE or self._weight(states, level.state) > 0.5:
                break
            if level.energy < least - _DEGENERATE:  # the first search was stuck
                found = [self._dmrg(model, level.state)]
            else:
                found.append(level)
        states = [level.state for level in found]
        self.lost += found[0].lost
        return GroundSpace(states[0], len(states), lambda other: self._weight(states, other))

    def follow(self, h: SparseOperator, near: Any) -> Any:
        """Return the ground state of a traceless h that continues `near`."""
        return self._dmrg(self._hamiltonian(h), near).state if h.qubits.size else near

    def generator(self, h: SparseOperator, potential: Any = None) -> _Generator:
        """Prepare h, plus a Pauli sum or a train, for `evolve`."""
        if isinstance(potential, PauliTrain):
            train = PauliTrain.from_qiskit(h, self.order) + potential
        else:
            total = h if potential is None else h + as_sparse(potential, "The potential")
            train = PauliTrain.from_qiskit(total, self.order)
        train = train.round(tolerance=_MPO_TOLERANCE).train
        return _Generator(self._model(train), train.norm() / len(self.order) ** 0.5)

    def evolve(self, state: Any, generator: _Generator, span: float, *, rough: bool = False) -> Any:
        """Apply exp(−i·span·generator) by two-site TDVP. A `rough` step is coarser in every way."""
        steps = math.ceil(span * generator.strength / _ANGLE / (1 + rough))
        if not steps:
            return state
        truncation = self._truncation(rough)
        options = {"dt": span / steps, "N_steps": steps, "max_dt": None, "trunc_params": truncation}
        options["lanczos_params"] = {"P_tol": 3 * truncation["svd_min"]}
        with self._unchecked():
            engine = self._tenpy.TwoSiteTDVPEngine(state.copy(), generator.model, options)
            engine.run()
        self.lost += 0.0 if rough else engine.trunc_err.eps
        return engine.psi

    def fidelity(self, a: Any, b: Any) -> float:
        """Return |⟨a|b⟩|²."""
        return float(abs(a.overlap(b)) ** 2)

    def covariance(self, state: Any, columns: Columns) -> np.ndarray:
        """Return Re⟨XY⟩ − ⟨X⟩⟨Y⟩ for each pair of operators."""
        return covariance(tenpy_cores(state), self.order, columns)

    def _weight(self, orthogonal: list[Any], state: Any) -> float:
        return sum(self.fidelity(each, state) for each in orthogonal)

    def _truncation(self, rough: bool = False) -> dict[str, Any]:
        if rough:
            return {"chi_max": max(3 * self.max_bond // 4, 1), "svd_min": _ROUGH_LEAST_SCHMIDT}
        return {"chi_max": self.max_bond, "svd_min": _LEAST_SCHMIDT}

    def _unchecked(self) -> Any:
        return self._tenpy.tools.optimization.temporary_level("skip_arg_checks")

    def _model(self, train: PauliTrain) -> Any:
        with self._unchecked():
            return self._tenpy.MPOModel(self._lattice, to_tenpy(train.cores, self._sites))

    def _hamiltonian(self, h: SparseOperator) -> Any:
        """Scale h, and make every energy negative, which TeNPy's orthogonal searches need."""
        h = h * (1 / (np.abs(h.coeffs).max() or 1.0))
        shift = SparseOperator.from_list(h.num_qubits, [({}, -1 - np.abs(h.coeffs).sum())])
        return self._model(PauliTrain.from_qiskit(h + shift, self.order))

    def _dmrg(
        self, model: Any, start: Any, *, cold: bool = False, orthogonal_to: Sequence[Any] = ()
    ) -> _Level:
        """Sweep until the way back gains nothing, which takes a warm start one sweep."""
        options = {
            "trunc_params": self._truncation(),
            "mixer": cold,
            "mixer_params": {"amplitude": 1e-3, "disable_after": 2} if cold else {},
            "diag_method": "lanczos",  # it keeps to the symmetry of its start
            # Past an exact eigenvector, which a classical Hamiltonian soon gives, lies only noise.
            "lanczos_params": {"P_tol": _LEAST_SCHMIDT**2, "cutoff": _SETTLED},
        }
        count, kind = len(self.order), self._tenpy.TwoSiteDMRGEngine
        with self._unchecked():
            engine = kind(start.copy(), model, options, orthogonal_to=list(orthogonal_to))
            engine.mixer_activate()
            for _ in range(_MOST_EXCITED_SWEEPS if orthogonal_to else _MOST_SWEEPS):
                engine.sweep()
                energies, lost = engine.update_stats["E_total"], sum(engine.trunc_err_list)
                gain = abs(energies[1 - count] - energies[-1])
                # Where the cap on the bonds binds, the energy wavers by what they discard.
                if settled := engine.mixer is None and gain < _SETTLED * count + 10 * lost:
                    break
            engine.mixer_cleanup()
            engine.psi.canonical_form()
        if not settled and not orthogonal_to:
            warnings.warn(
                f"DMRG did not settle in {_MOST_SWEEPS} sweeps, so a ground state may be "
                "inaccurate. Raise max_bond, or widen the gap.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return _Level(energies[-1], engine.psi, lost)

    def _random(self, rng: np.random.Generator) -> Any:
        """Return an entangled state, whose spins lean no way that could seed a domain wall."""
        count = len(self.order)
        bonds = [2 ** min(k, count - k, 3) for k in range(count + 1)]
        cores = [rng.standard_normal((2, bonds[k], bonds[k + 1])) for k in range(count)]
        return self._tenpy.MPS.from_Bflat(self._sites, cores, form=None, unit_cell_width=count)

    def _mirror_image(self, model: Any, found: list[Any], ceiling: float) -> Any:
        """Return a new state below this energy, if a half turn of all spins makes one."""
        for axis in ("Sigmax", "Sigmay", "Sigmaz"):
            turned = found[-1].copy()
            turned.apply_product_op([axis] * len(self.order), unitary=True)
            if (
                model.H_MPO.expectation_value(turned) <= ceiling
                and self._weight(found, turned) < 0.5
            ):
                return turned
        return None
