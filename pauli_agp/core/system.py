"""The quantities of the least-squares problem, in terms of a format's arithmetic."""

from functools import cached_property
from typing import Generic

import numpy as np

from pauli_agp.core.commutation import norm_beyond_roundoff
from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Compressing, Norm, Space, V, Witnessing
from pauli_agp.core.sparse_operator import SparseOperator

_CANCELLED = 1e-12  # of ‖h‖‖G‖, below which a format's ‖b‖ may be its own roundoff


class System(Generic[V]):
    """An equation joined to the space that it is solved in.

    Attributes:
        stand_in: The space's method of that name, unless it has none or `exact` norms are wanted.
        witnesses: The space's method of that name, if it has one.
        dh: The driving terms of G, for which G stands from here on.
        rhs_norm: ‖b‖, or zero if h and G commute to roundoff.
    """

    def __init__(self, equation: Equation, space: Space[V], *, exact: bool = False) -> None:
        self.equation = equation
        self.space = space
        self.stand_in = space.stand_in if isinstance(space, Compressing) and not exact else None
        self.witnesses = space.witnesses if isinstance(space, Witnessing) else None
        if getattr(space, "embeds_sparse", False):
            driving, zero = equation.sparse_driving, SparseOperator.zero(equation.num_qubits)
        else:
            driving, zero = equation.driving, equation.zero
        self.dh = space.embed(driving)
        self.origin = Point(self, space.embed(zero))
        self.origin.stand_in = None  # the residual of zero holds one bracket
        self.action_noise = 1e-13 * equation.driving_norm**2  # actions this close count as equal
        self._uncancelled = float(np.linalg.norm(equation.sparse_h.coeffs)) * equation.driving_norm
        computed = self.origin.residual_norm
        self.rhs_norm = computed.value
        if computed.value <= _CANCELLED * self._uncancelled:
            self.rhs_norm = norm_beyond_roundoff(equation.sparse_h, equation.sparse_driving)
            if self.rhs_norm:
                shift = abs(self.rhs_norm - computed.value)
                self.origin.residual_norm = Norm(self.rhs_norm, computed.allowance + shift)

    def curvature(self, p: V) -> float:
        """Return ⟨p, Bp⟩ = ‖Mp‖² + η‖p‖², which costs one bracket."""
        image = self.space.bracket(p)
        return self.space.inner(image, image) + self.equation.eta * self.space.inner(p, p)

    def distance(self, a: V, b: V) -> Norm:
        """Return ‖a − b‖."""
        return self.space.norm(self.space.combine((1.0, a), (-1.0, b)))

    def relative(self, residual_norm: float) -> float:
        """Return a residual's norm as a fraction of ‖b‖, or of ‖h‖‖G‖ if b is zero."""
        return residual_norm / (self.rhs_norm or self._uncancelled or 1.0)


class Point(Generic[V]):
    """An iterate A. What follows from it is computed on demand, and once.

    Attributes:
        wider: The operator that A was pruned from, if any. It shows what more budget would gain.
    """

    def __init__(self, system: System[V], operator: V, wider: V | None = None) -> None:
        self.system = system
        self.operator = operator
        self.wider = wider

    @cached_property
    def misfit(self) -> V:
        """The misfit G + MA."""
        space = self.system.space
        return space.combine((1.0, self.system.dh), (1.0, space.bracket(self.operator)))

    @cached_property
    def stand_in(self) -> V | None:
        """A stored operator near the misfit, if the norm of the residual is out of reach."""
        if self.system.stand_in is None:
            return None
        found = self.system.stand_in(self.misfit)
        return None if found is self.misfit else found

    @cached_property
    def residual(self) -> V:
        """The untruncated residual R = b − BA = M(G + MA) − ηA."""
        return self.residual_for(self.misfit)

    def residual_for(self, y: V) -> V:
        """Return My − ηA."""
        space, eta = self.system.space, self.system.equation.eta
        return space.combine((1.0, space.bracket(y)), (-eta, self.operator))

    @cached_property
    def residual_norm(self) -> Norm:
        """‖R‖ as a certificate reports it. With a stand-in that is an estimate, of no allowance."""
        if self.stand_in is not None:
            space = self.system.space  # a rough norm may be random, so a few are averaged
            more = [space.norm(self.residual_for(self.misfit), rough=True).value for _ in range(3)]
            return Norm(float(np.linalg.norm([self.rough_residual_norm, *more])) / 2, np.inf)
        return self.system.space.norm(self.residual)

    @cached_property
    def rough_residual_norm(self) -> float:
        """‖R‖, fit for watching progress."""
        return self.system.space.norm(self.residual, rough=True).value

    @cached_property
    def action(self) -> float:
        """Φ(A) = ½‖G + MA‖² + ½η‖A‖², for the driving terms of G."""
        inner, eta = self.system.space.inner, self.system.equation.eta
        return (inner(self.misfit, self.misfit) + eta * inner(self.operator, self.operator)) / 2

    def release(self) -> None:
        """Free the large intermediates. The numbers taken from them stay."""
        vars(self).pop("misfit", None)
        vars(self).pop("residual", None)
