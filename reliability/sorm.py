"""The second-order correction of a FORM result (Steevens et al., Eq. 14 and 21 to 28)."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_ndtr, ndtr, ndtri_exp

from reliability.arrays import Array
from reliability.distributions import Distribution
from reliability.form import FormResult, LimitState, gradient, in_standard_space

Formula = Literal["hohenbichler", "breitung", "form"]
DIFFERENCE_STEP = 1e-3
# The least 1 − ψκ that is trusted. On a parabola at β from 1 to 5, the formula is then within 0.11 of the integral.
LEAST_FACTOR = 0.4


@dataclass(frozen=True)
class SormResult:
    """A second-order result, and the formula that gave it."""

    beta: float
    curvatures: tuple[float, ...]  # positive where the failure region is larger than FORM takes it to be
    formula: Formula
    doubt: str = ""  # why `beta` is unreliable or NaN

    @property
    def reliable(self) -> bool:
        """Whether the curvatures are mild enough for the formula."""
        return not self.doubt

    @property
    def pf(self) -> float:
        """The failure probability."""
        return float(ndtr(-self.beta))


def sorm(limit_state: LimitState, variables: Mapping[str, Distribution], first_order: FormResult) -> SormResult:
    """Correct a FORM result for the curvatures of the limit state at its design point.

    The formula is Hohenbichler's, Φ(−β)·∏(1 − ψκ)^(−1/2) with ψ = φ(β)/Φ(−β). Where a curvature is so large that it
    gives no probability, Breitung's (ψ = β) stands in, and failing that the FORM value. For a negative β the
    formulas are applied to the safe region.

    Near that limit the formulas fail: the result is then not `reliable`, and a RuntimeWarning says why. A curvature
    above 1/β proves that the point is a saddle, with nearer points of failure beside it, and then `beta` is NaN.

    Parameters
    ----------
    limit_state, variables : those that `form` was given.
    first_order : what `form` returned. It must have converged.

    References
    ----------
    Steevens, Ulloa Jimenez, Winkelmann and Mix, "Probabilistic safety concept in OHL construction", Eq. 14 and 21 to
        28.
    """
    if not first_order.converged:
        raise ValueError("SORM needs a design point, and this FORM search did not converge")
    margin = in_standard_space(limit_state, variables)
    curvatures = _curvatures(margin, np.array([first_order.u[name] for name in variables]))
    distance, sign = abs(first_order.beta), math.copysign(1.0, first_order.beta)
    log_tail = float(log_ndtr(-distance))
    ratio = math.exp(-(distance**2) / 2 - log_tail) / math.sqrt(2 * math.pi)
    formulas: dict[Formula, float] = {"hohenbichler": ratio, "breitung": distance}
    beta = first_order.beta
    used: Formula = "form"
    for formula, psi in formulas.items():
        factors = 1 - psi * sign * curvatures
        if (factors > 0).all() and (corrected := log_tail - np.log(factors).sum() / 2) < 0:
            beta, used = -sign * float(ndtri_exp(corrected)), formula
            break
    doubt, sharpest = "", float((sign * curvatures).max(initial=0.0))
    if distance * sharpest > 1:
        beta, doubt = math.nan, "FORM's point is a saddle, and no design point. Search again from another start"
    elif used != "hohenbichler" or 1 - ratio * sharpest < LEAST_FACTOR:
        doubt = "the limit state is too curved for the formula, so β is unreliable. Use importance sampling"
    if doubt:
        warnings.warn(f"SORM: {doubt}.", RuntimeWarning, stacklevel=2)
    return SormResult(beta, tuple(curvatures.tolist()), used, doubt)


def _curvatures(margin: Callable[[Array], float], u: Array) -> Array:
    """The principal curvatures, from second differences in the tangent plane. NaN if the margin has none there."""
    slope = gradient(margin, u)
    steps = DIFFERENCE_STEP * null_space(slope[None, :]).T
    hessian = np.zeros((len(steps), len(steps)))
    for i, a in enumerate(steps):
        for j, b in enumerate(steps[: i + 1]):
            difference = margin(u + a + b) - margin(u + a - b) - margin(u - a + b) + margin(u - a - b)
            hessian[i, j] = hessian[j, i] = difference / (4 * DIFFERENCE_STEP**2)
    if not np.isfinite(hessian).all():
        return np.full(len(steps), np.nan)
    return np.linalg.eigvalsh(-hessian / np.linalg.norm(slope))
