"""The reliability of pylons that share a lattice tower, each with its own span, line angle, climate and loss."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from reliability.arrays import Array, Indices, Singles, largest_of_each
from reliability.hazards.gusts import gust_table
from reliability.kernels.design_points import DesignPoints, design_points
from reliability.kernels.exact_kernel import FINE, Precision
from reliability.kernels.structures import DIRECTIONS_DEG, Components, Pylons
from reliability.kernels.system import (
    CodeResult,
    SystemResult,
    code_reliability,
    exact_reliability,
    no_cases,
    over_period,
)
from reliability.tower.influence import Influence, every_side
from reliability.tower.tabulate import DEAD, ICE, MEDIAN, ROW, SIGMA, WIND, CaseTables, tabulate

BATCH = 250  # pylons whose tables are held at once by a thread


class Placement(NamedTuple):
    """How each pylon stands in its line."""

    span_m: Array
    line_angle_deg: Array
    ice_weight: Array  # the unit weight of its ice, over the tower's rule
    strength: Singles | None = None  # its resistances over the model's: by pylon and member, or by pylon alone

    def take(self, rows: Indices) -> "Placement":
        """Return these rows of the pylons."""
        return Placement._make(None if column is None else column[rows] for column in self)


@dataclass(frozen=True)
class Cases:
    """Some pylons' load cases, each as a pylon with a table of its own and every storm from one side.

    A pylon can have several sides in one direction to the line, and then the worst stands for that direction.
    """

    pylon: Indices
    icy: Indices
    direction: Indices
    weight: Array  # of that direction
    components: Components  # `row` counts the checks of the tower's members
    loads: Pylons  # under ice, the gust is the companion gust and the year has ice


def _joined(parts: list[CaseTables]) -> CaseTables:
    if len(parts) == 1:
        return parts[0]
    sizes = np.concatenate([[0], *(np.diff(part.start) for part in parts)])
    return CaseTables._make(map(np.concatenate, zip(*parts, strict=True)))._replace(start=np.cumsum(sizes))


def _worst_sides(cases: Cases, own: Indices, failing: Array) -> Indices:
    """Return the positions in `own` of the likeliest case of each pylon and direction."""
    key = cases.pylon[own] * len(DIRECTIONS_DEG) + cases.direction[own]
    return largest_of_each(key, np.nan_to_num(failing, nan=np.inf))


def load_cases(tower: Influence, pylons: Pylons, placement: Placement, period_years: float, distribution: str) -> Cases:
    """Return the load cases of pylons that have no member corroded through."""
    gusts = np.stack([gust_table(distribution, years).gust for years in (period_years, 1.0)])
    climate = pylons.gust_mean_ms, pylons.gust_sd_ms, pylons.companion_ratio
    icing = pylons.ice_probability, pylons.ice_median_mm, pylons.ice_sigma
    given = np.column_stack([pylons.loss_mm, *climate, *icing, *placement[:-1], pylons.direction_weights])
    strength = np.zeros((len(given), 0), np.float32) if placement.strength is None else placement.strength
    # In a symmetric tower one wind stands for its mirror images. Strengthening some members can end that symmetry.
    sides = every_side(tower.winds) if strength.shape[1] > 1 else [tower.winds]
    if strength.shape[1]:
        strength = np.broadcast_to(strength, (len(given), len(tower.member)))
    arguments = np.ascontiguousarray(given), np.array(strength, order="C"), gusts, float(period_years)
    tables = _joined([tabulate(tower._replace(winds=winds), *arguments) for winds in sides])
    rows, size, own = np.ascontiguousarray(tables.rows.T), len(tables.rows), pylons.take(tables.pylon)
    wind = np.zeros((len(DIRECTIONS_DEG), size))
    wind[-1] = rows[WIND]
    # The kernels divide the ice's term by its value at the design ice, which is 1 mm here.
    ice = rows[ICE] * np.repeat(tables.diameter_mm + 1, np.diff(tables.start))
    order = rows[ROW].astype(np.int64), np.arange(size)
    components = Components(
        tables.start, *order, rows[MEDIAN], rows[SIGMA], np.ones(size), np.zeros(size), rows[DEAD], ice, wind
    )

    ones, companion = np.ones(len(tables.pylon)), np.where(tables.icy, own.companion_ratio, 1.0)
    loads = own._replace(
        table=np.arange(len(ones)),
        gust_mean_ms=companion * own.gust_mean_ms,
        gust_sd_ms=companion * own.gust_sd_ms,
        conductor_mm=tables.diameter_mm,
        conductor_share=tables.widening_per_mm * tables.diameter_mm / 2,
        ice_probability=tables.icy.astype(float),
        direction_weights=np.outer(ones, [0.0, 0.0, 1.0]),
        **dict.fromkeys(("design_gust_ms", "span_ratio", "design_ice_mm", "companion_ratio"), ones),
    )
    weight = own.direction_weights[np.arange(len(ones)), tables.direction]
    return Cases(tables.pylon, tables.icy, tables.direction, weight, components, loads)


def lattice_exact(
    tower: Influence,
    pylons: Pylons,
    placement: Placement,
    period_years: float = 1.0,
    distribution: str = "type3",
    precision: Precision = FINE,
    kept: dict[int, Cases] | None = None,
) -> SystemResult:
    """Return the failure probabilities of pylons that share a tower, by integration.

    Parameters
    ----------
    tower : its forces under unit loads, and its resistances.
    pylons : each one's climate and loss, from `build_pylons`.
    placement : each one's wind span and line angle.
    period_years, distribution, precision : as for `exact_reliability`.
    kept : saves the pylons' member tables for another call with the same arguments.
    """
    failing, moments = np.zeros((2, len(pylons.table))), no_cases(len(pylons.table))
    moments[pylons.loss_mm >= tower.figures.through_mm, 0, :, 0] = 1.0

    def solve(rows: Indices, cases: Cases, own: Indices, icy: int) -> None:
        years = 1.0 if icy else period_years
        result = exact_reliability(cases.components, cases.loads.take(own), years, distribution, 1, precision)
        pf = (result.storm, result.ice)[icy]
        worst = _worst_sides(cases, own, pf)
        own = own[worst]
        failing[icy, rows] = np.bincount(cases.pylon[own], cases.weight[own] * pf[worst], len(rows))
        assert result.cases is not None
        moments[rows[cases.pylon[own]], icy, cases.direction[own]] = result.cases[worst, icy, -1]

    found = _solved(solve, failing, tower, pylons, placement, period_years, distribution, kept)
    return SystemResult(*found, cases=moments)


def lattice_code(
    tower: Influence,
    pylons: Pylons,
    placement: Placement,
    period_years: float = 1.0,
    distribution: str = "type3",
    kept: dict[int, Cases] | None = None,
) -> CodeResult:
    """Return the same by the standard's route. The likeliest check of the likeliest direction governs."""
    size = len(pylons.table)
    failing, fallback, governing = np.zeros((2, size)), np.zeros(size, bool), np.full((size, 2), -1, np.int64)

    def solve(rows: Indices, cases: Cases, own: Indices, icy: int) -> None:
        result = code_reliability(
            cases.components, cases.loads.take(own), 1.0 if icy else period_years, distribution, 1
        )
        shares, pylon = cases.weight[own] * (result.storm, result.ice)[icy], cases.pylon[own]
        worst = _worst_sides(cases, own, shares)
        failing[icy, rows] = np.bincount(pylon[worst], shares[worst], len(rows))
        fallback[rows[pylon[result.sorm_fallback]]] = True
        first = largest_of_each(pylon, shares)
        governing[rows[pylon[first]], icy] = result.governing[first, icy]

    storm, ice = _solved(solve, failing, tower, pylons, placement, period_years, distribution, kept)
    return CodeResult(storm, ice, ~np.isnan(storm + ice), fallback, governing)


def lattice_points(
    tower: Influence, pylons: Pylons, placement: Placement, period_years: float = 1.0, distribution: str = "type3"
) -> DesignPoints:
    """Return the design points of the standard's route. A pylon with a member corroded through has none."""
    parts = [DesignPoints.empty()]

    def solve(rows: Indices, cases: Cases, own: Indices, icy: int) -> None:
        found = design_points(cases.components, cases.loads.take(own), 1.0 if icy else period_years, distribution)
        found = found.take(found.icy == icy)
        case = own[found.pylon]
        parts.append(found._replace(pylon=rows[cases.pylon[case]], direction=cases.direction[case]))

    _solved(solve, np.zeros((2, len(pylons.table))), tower, pylons, placement, period_years, distribution)
    return DesignPoints._make(np.concatenate(column) for column in zip(*parts, strict=True))


def _solved(
    solve: Callable[[Indices, Cases, Indices, int], None],
    failing: Array,
    tower: Influence,
    pylons: Pylons,
    placement: Placement,
    period_years: float,
    distribution: str,
    kept: dict[int, Cases] | None = None,
) -> tuple[Array, Array]:
    """Have `solve` fill `failing` for each batch of pylons and each hazard. Returns both hazards over the period."""

    def batch(rows: Indices) -> None:
        cases = (kept or {}).pop(rows[0], None)
        if cases is None:
            cases = load_cases(tower, pylons.take(rows), placement.take(rows), period_years, distribution)
            if kept is not None:
                kept[rows[0]] = cases
        for icy in (0, 1):
            solve(rows, cases, np.flatnonzero(cases.icy == icy), icy)

    corroded = pylons.loss_mm >= tower.figures.through_mm
    standing = np.flatnonzero(~corroded)
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        list(pool.map(batch, [standing[start : start + BATCH] for start in range(0, len(standing), BATCH)]))
    return np.where(corroded, 1.0, np.minimum(failing[0], 1.0)), over_period(failing[1], pylons, period_years)
