"""A pylon's reliability as a series system under storm and ice, for many pylons at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self

import numba
import numpy as np
from scipy.special import ndtri

from reliability.arrays import Array, Indices, Mask, Singles, Values
from reliability.hazards.gusts import gust_table
from reliability.kernels import code_kernel, exact_kernel
from reliability.kernels.structures import DIRECTIONS_DEG, Components, Pylons
from reliability.kernels.threads import in_threads

# β is reported within ±8, a probability of 6e-16: double precision cannot tell less than that from certainty.
BETA_CAP = 8.0
MAX_ITERATIONS = 500
SLICES_PER_THREAD = 4  # pylons differ in cost, so a thread that finishes early takes another slice


def either(probabilities: Iterable[Array]) -> Array:
    """Return the probability that at least one of some independent failures happens."""
    return np.clip(reduce(lambda pf, more: pf + more * (1.0 - pf), probabilities, np.zeros(1)), 0.0, 1.0)


def reliability_index(pf: Values) -> Array:
    """Return β = −Φ⁻¹(pf), within ±BETA_CAP."""
    return np.clip(-ndtri(pf), -BETA_CAP, BETA_CAP)


@dataclass(frozen=True)
class SystemResult:
    """Failure probabilities over the reference period, a value per pylon."""

    storm: Array
    ice: Array
    cases: Array | None = field(
        default=None, kw_only=True
    )  # an integral's FailureMoments, by pylon, hazard and direction

    def with_storms(self, rows: Indices, storms: Self) -> Self:
        """Return it with the storms of some rows taken from another result."""
        storm, cases = self.storm.copy(), None if self.cases is None else self.cases.copy()
        storm[rows] = storms.storm
        if cases is not None and storms.cases is not None:
            cases[rows, 0] = storms.cases[:, 0]
        return replace(self, storm=storm, cases=cases)

    @property
    def pf(self) -> Array:
        """The probability of failing under either."""
        return either([self.storm, self.ice])

    @property
    def beta(self) -> Array:
        """Its reliability index, within ±BETA_CAP."""
        return reliability_index(self.pf)


@dataclass(frozen=True)
class CodeResult(SystemResult):
    """Failure probabilities by the standard's route. They are NaN where a search did not converge."""

    converged: Mask
    sorm_fallback: Mask
    governing: Indices  # the row of the likeliest component, a column each for storm and ice; −1 if none can fail


def no_cases(size: int) -> Array:
    """The `cases` of pylons that cannot fail."""
    return np.zeros((size, 2, len(DIRECTIONS_DEG), len(exact_kernel.FailureMoments._fields)))


def exact_reliability(
    components: Components,
    pylons: Pylons,
    period_years: float = 1.0,
    distribution: str = "type3",
    threads: int | None = None,
    precision: exact_kernel.Precision = exact_kernel.FINE,
    held: Singles | None = None,
) -> SystemResult:
    """Return each pylon's failure probabilities in storm and under ice, integrated over gust, ice and direction.

    Parameters
    ----------
    components : the member tables, from `build_components`.
    pylons : the pylons that load them, from `build_pylons`.
    period_years : the reference period.
    distribution : that of the annual maximum gust, "type3" or "gumbel".
    threads : how many compute; all cores by default.
    precision : how closely the integrals are taken.
    held : what survived storms rule out, from `proof.held_hazards`.
    """
    proofs = np.zeros((len(pylons.table), 0), np.float32) if held is None else held
    (storm, ice), cases = np.zeros((2, len(pylons.table))), no_cases(len(pylons.table))
    tables = gust_table(distribution, period_years), gust_table(distribution, 1.0)

    def solve(rows: slice) -> None:
        work = exact_kernel.scratch_for(components)
        given, outputs = (pylons.take(rows), proofs[rows]), (storm[rows], ice[rows], cases[rows])
        exact_kernel.integrate(components, *given, *tables, float(period_years), precision, work, *outputs)

    _in_threads(solve, components, pylons, threads)
    return SystemResult(np.minimum(storm, 1.0), over_period(ice, pylons, period_years), cases=cases)


def code_reliability(
    components: Components,
    pylons: Pylons,
    period_years: float = 1.0,
    distribution: str = "type3",
    threads: int | None = None,
    max_iterations: int = MAX_ITERATIONS,
) -> CodeResult:
    """Return the same probabilities by FORM, SORM and Ditlevsen's upper bound, for each hazard and direction.

    Parameters
    ----------
    components, pylons, period_years, distribution, threads : as for `exact_reliability`.
    max_iterations : of each search for a design point.

    References
    ----------
    Steevens, Ulloa Jimenez, Winkelmann and Mix, "Probabilistic safety concept in OHL construction", section 2.6.
    """
    size = len(pylons.table)
    bounds, governing, flags = np.zeros((size, 2)), np.full((size, 2), -1, np.int64), np.zeros(size, np.int64)
    tables = gust_table(distribution, period_years), gust_table(distribution, 1.0)

    def solve(rows: slice) -> None:
        outputs = bounds[rows], governing[rows], flags[rows], np.empty((0, code_kernel.POINT_COLUMNS))
        work = code_kernel.scratch_for(components)
        code_kernel.bound(components, pylons.take(rows), *tables, max_iterations, work, *outputs)

    _in_threads(solve, components, pylons, threads)
    converged = flags & code_kernel.NOT_CONVERGED == 0
    bounds[~converged] = np.nan
    ice = over_period(bounds[:, 1], pylons, period_years)
    return CodeResult(np.minimum(bounds[:, 0], 1.0), ice, converged, flags & code_kernel.SORM_FALLBACK > 0, governing)


def over_period(given_ice: Array, pylons: Pylons, period_years: float) -> Array:
    """The failure probability under ice over the period, from that in a year with ice."""
    with np.errstate(divide="ignore"):
        return -np.expm1(period_years * np.log1p(-np.minimum(pylons.ice_probability * given_ice, 1.0)))


def _in_threads(solve: Callable[[slice], None], components: Components, pylons: Pylons, threads: int | None) -> None:
    """Run a kernel on slices of the pylons."""
    size = len(pylons.table)
    if size == 0:
        return
    sizes = np.diff(components.start)
    if pylons.table.min() < 0 or pylons.table.max() >= len(sizes) or not sizes[pylons.table].all():
        raise ValueError("a pylon refers to a table that has no components")
    threads = threads or numba.config.NUMBA_NUM_THREADS
    length = size if threads == 1 or size < 64 else -(-size // (threads * SLICES_PER_THREAD))
    in_threads(solve, [slice(start, start + length) for start in range(0, size, length)], threads)
