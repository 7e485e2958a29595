"""The reliability of pylons that share a lattice model, each in its own spans, climate and loss."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from reliability.ageing.parts import tower_parts
from reliability.arrays import Array, Indices, Mask, Singles
from reliability.cascades.weather import SURE
from reliability.hazards.gusts import gust_table
from reliability.kernels import code_kernel
from reliability.kernels.design_points import DesignPoints
from reliability.kernels.exact_kernel import FINE, FailureMoments, Precision
from reliability.kernels.lanes import WIDTH
from reliability.kernels.structures import DIRECTIONS_DEG, Pylons
from reliability.kernels.system import CodeResult, SystemResult, over_period
from reliability.kernels.threads import in_threads
from reliability.lattice.cases import FACING, STATES, WINDS, Climates, Solutions
from reliability.lattice.equipment import extra_loads
from reliability.lattice.influence import Influence, in_whole_lanes
from reliability.lattice.member_kernel import CHECK_COUNT, PROBES, PylonTables, WeatherRules, Workspace, work_for
from reliability.lattice.nearby_kernel import Nearby
from reliability.lattice.pull_kernel import pull
from reliability.lattice.standard_route import WEATHERS
from reliability.lattice.system_kernel import POINT_COLUMNS, CaseScratch, Outputs, integrate
from reliability.tower.model import Rules, Tower
from reliability.tower.stringing.stance import Stance, wire_table
from reliability.tower.symmetry import is_reversible

BATCH = 125  # pylons that a thread takes at once
SINGLE_MM = 1e-6  # what single precision can make of a loss
POINTS_AT_FIRST = 1500  # of room for each pylon
# The weathers that show which members matter under a one-sided pull: calm, storm, ice, and both. The rows are the ranks
# of their gusts and of their ice among those asked for, from 0 to 1.
PROBE_RANKS = np.array([[0.0, 0.95, 0.3, 0.7], [0.0, 0.0, 0.85, 0.65]])


def by_facing(values: Array, weights: Array) -> Array:
    """Return the means over the winds along the line, at 45° and across it. Winds are the second axis of both.

    Where none of a direction's winds has a weight, they count alike.
    """
    among = np.eye(len(DIRECTIONS_DEG))[FACING] * (weights[..., None] + 1e-100)
    return np.einsum("pw...,pwd->pd...", values, among / among.sum(axis=1, keepdims=True))


def climates_of(loads: Pylons, period_years: float, distribution: str, tolerance: float) -> Climates:
    """Return the pylons' weather as the kernels read it."""
    gusts = np.stack([gust_table(distribution, own).gust for own in (period_years, 1.0)])
    return Climates._make(
        [*(getattr(loads, name) for name in Climates._fields[:8]), gusts, float(period_years), tolerance]
    )


@dataclass(frozen=True)
class LatticeResult(SystemResult):
    """Failure probabilities with the solutions behind them, which take about 25 kB for each pylon."""

    solutions: Solutions

    def with_storms(self, rows: Indices, storms: Self) -> Self:
        return replace(super().with_storms(rows, storms), solutions=self.solutions.with_storms(rows, storms.solutions))


@dataclass(frozen=True)
class LatticePylons:
    """Pylons of one model as they stand. The methods take `rows` of them, which may repeat.

    `loads` has the climate and the loss of each of those rows, from `build_pylons`. Its `direction_weights` are those
    of the eight winds, which blow towards 0°, 45° and so on from the model's x towards its y.
    """

    tower: Tower
    rules: Rules
    influence: Influence
    stance: Stance

    def exact(
        self,
        rows: Indices,
        loads: Pylons,
        period_years: float = 1.0,
        distribution: str = "type3",
        precision: Precision = FINE,
    ) -> SystemResult:
        """Return the failure probabilities by integration. The last arguments are those of `exact_reliability`."""
        return self._solved(rows, loads, period_years, distribution, precision)[0]

    def kept(
        self, rows: Indices, loads: Pylons, period_years: float = 1.0, distribution: str = "type3"
    ) -> LatticeResult:
        """Return `exact` with all that `nearby` needs."""
        kept = Solutions.blank(len(rows), self.influence)
        return _with_solutions(self._solved(rows, loads, period_years, distribution, FINE, kept=kept)[0], kept)

    def nearby(
        self,
        rows: Indices,
        loads: Pylons,
        known: LatticeResult,
        among: Indices,
        period_years: float = 1.0,
        distribution: str = "type3",
        precision: Precision = FINE,
        apart: bool = False,
    ) -> SystemResult:
        """Return `exact` more quickly, for pylons that differ from those `among` the `known` in steel and gusts alone.

        With `apart`, each hazard is right by itself, and not only their sum.
        """
        nearby = Nearby(known.solutions, np.ascontiguousarray(among, np.int64), self._are_even(loads), apart)
        return self._solved(rows, loads, period_years, distribution, precision, nearby=nearby)[0]

    def code(self, rows: Indices, loads: Pylons, period_years: float = 1.0, distribution: str = "type3") -> CodeResult:
        """Return the probabilities by the standard's route. The check likeliest to fail in all cases governs."""
        return self._solved(rows, loads, period_years, distribution, FINE, with_code=True)[1]

    def both(
        self,
        rows: Indices,
        loads: Pylons,
        period_years: float = 1.0,
        distribution: str = "type3",
        precision: Precision = FINE,
    ) -> tuple[LatticeResult, CodeResult]:
        """Return `kept` and `code`."""
        kept = Solutions.blank(len(rows), self.influence)
        exact, code, _ = self._solved(rows, loads, period_years, distribution, precision, with_code=True, kept=kept)
        return _with_solutions(exact, kept), code

    def points(
        self, rows: Indices, loads: Pylons, period_years: float = 1.0, distribution: str = "type3"
    ) -> DesignPoints:
        """Return the design points of the standard's route. A pylon with a member corroded through has none."""
        return self._solved(rows, loads, period_years, distribution, FINE, with_code=True, room=POINTS_AT_FIRST)[2]

    def broken_wire_index(self, loads: Pylons, gust_ms: Array, ice_mm: Array) -> Array:
        """Return Φ⁻¹ of the probability that losing all wires of its worst span fails each of the pylons.

        The gusts and the ice are by pylon and weather. The result is by pylon, DIRECTIONS_DEG, and weather.
        """
        weathers, everyone = gust_ms.shape[1], np.arange(len(gust_ms))
        found = np.full((len(everyone), len(DIRECTIONS_DEG), weathers), SURE)
        ranks = np.round(PROBE_RANKS * (weathers - 1)).astype(int)
        # The probes come first, and the last weather fills up the lanes.
        columns = np.minimum(np.arange(in_whole_lanes(PROBES + weathers)), PROBES + weathers - 1).reshape(-1, WIDTH)

        def solve(own: Indices, tables: PylonTables, work: Workspace) -> None:
            given = zip((gust_ms[own], ice_mm[own]), ranks, strict=True)
            parts = [np.hstack([np.sort(values)[:, probes], values])[:, columns] for values, probes in given]
            weather = np.ascontiguousarray(np.stack(parts, axis=2), np.float32)
            out = np.empty((len(own), WINDS, *columns.shape), np.float32)
            pull(self.influence, tables, self.weather_rules, weather, loads.direction_gusts[own], work, out)
            z = out.reshape(len(own), WINDS, -1)[..., PROBES : PROBES + weathers].clip(-SURE, SURE).astype(float)
            lesser, weights = ndtr(-np.abs(z)), loads.direction_weights[own]
            failing, holding = (by_facing(np.where(sign * z > 0, 1 - lesser, lesser), weights) for sign in (1, -1))
            found[own] = np.copysign(ndtri(np.minimum(failing, holding)), failing - holding)

        self.in_batches(solve, everyone, loads)
        return found

    def corroded(self, loads: Pylons) -> Mask:
        """Return which have a member that is corroded through."""
        found = loads.loss_mm >= self.influence.through_mm
        if loads.spared_mm.shape[1]:
            own_mm = loads.loss_mm[found, None] - loads.spared_mm[found]
            found[found] = (own_mm >= self.tower.members.profiles.thickness_mm / 2 - SINGLE_MM).any(axis=1)
        return found

    def tables(self, rows: Indices, loads: Pylons) -> PylonTables:
        """Return what the kernels read of some of the pylons."""
        stance = self.stance
        strength = np.ones((len(rows), 1), np.float32) if stance.strength is None else stance.strength[rows]
        strength = strength * loads.strength[:, None].astype(np.float32)
        strength = strength * loads.member_strength if loads.member_strength.shape[1] else strength
        spans = np.count_nonzero(~np.isnan(stance.spans.length_m[rows]), axis=1)
        foundation_kn = stance.foundation_kn[rows] * loads.strength * loads.foundation_strength
        figures = foundation_kn, stance.ice_weight[rows], np.array(loads.loss_mm, float)
        return PylonTables(
            self._wires[rows], spans, self._extras[rows], np.ascontiguousarray(strength), *figures, loads.spared_mm
        )

    def _are_even(self, loads: Pylons) -> Mask:
        """Which have steel that is alike on all sides: no member differs from the others of its part."""
        found = (loads.member_strength == loads.member_strength[:, :1]).all(axis=1) & self._is_reversible
        if loads.spared_mm.shape[1]:
            found &= (loads.spared_mm == loads.spared_mm[:, self._first_of_part]).all(axis=1)
        return found

    @cached_property
    def _is_reversible(self) -> bool:
        return is_reversible(self.tower)

    @cached_property
    def _first_of_part(self) -> Indices:
        _, first, part = np.unique(tower_parts(self.tower), return_index=True, return_inverse=True)
        return first[part]

    @cached_property
    def _wires(self) -> Singles:
        return wire_table(self.stance, self.rules)

    @cached_property
    def _extras(self) -> Singles:
        return extra_loads(self.stance, self.influence, len(self.tower.like_wires[0]), self.rules)

    @cached_property
    def weather_rules(self) -> WeatherRules:
        """The figures of the weather that the kernels read."""
        rules = self.rules
        figures = rules.oblique_drag, rules.uneven_ice_share, rules.uneven_ice_ratio, rules.break_share
        return WeatherRules(len(self.tower.like_wires[0]), rules.ice_kn_per_m3 * np.pi * 1e-6, *map(float, figures))

    def in_batches(
        self, solve: Callable[[Indices, PylonTables, Workspace], None], rows: Indices, loads: Pylons
    ) -> None:
        """Call `solve` with the positions in `rows` of each batch of the pylons that are not corroded through."""

        def batch(own: Indices) -> None:
            tables = self.tables(rows[own], loads.take(own))
            solve(own, tables, work_for(self.influence, tables))

        standing = np.flatnonzero(~self.corroded(loads))
        in_threads(batch, [standing[start : start + BATCH] for start in range(0, len(standing), BATCH)])

    def _solved(
        self,
        rows: Indices,
        loads: Pylons,
        years: float,
        distribution: str,
        precision: Precision,
        *,
        with_code: bool = False,
        room: int = 0,
        kept: Solutions | None = None,
        nearby: Nearby | None = None,
    ) -> tuple[SystemResult, CodeResult, DesignPoints]:
        size, points = len(rows), dict[int, DesignPoints]()
        moments, bounds = np.zeros((size, 2, WINDS, len(FailureMoments._fields))), np.tile([1.0, 0.0], (size, 1))
        moments[:, 0, :, 0], governing, flags = 1.0, np.full((size, 2), -1), np.zeros(size, np.int64)

        def solve(own: Indices, tables: PylonTables, work: Workspace) -> None:
            wanted, count = own if with_code else own[:0], room * len(own)
            climates = climates_of(loads.take(own), years, distribution, precision.tolerance)
            solutions, row = (kept, own) if kept else (Solutions.blank(1, self.influence), 0 * own)
            known = Nearby(solutions, own[:0], np.zeros(0, bool), False)
            if nearby:
                known = nearby._replace(row=nearby.row[own], is_even=nearby.is_even[own])
            given = self.influence, tables, climates, self.weather_rules, known, work, _scratch(work)
            while True:
                out = Outputs(
                    0 * moments[own],
                    0 * bounds[wanted],
                    governing[wanted],
                    flags[wanted],
                    np.empty((count, POINT_COLUMNS)),
                    solutions,
                    row,
                )
                count = integrate(*given, out)
                if not room or count <= len(out.points):
                    break
            moments[own], bounds[wanted], governing[wanted], flags[wanted] = out[:4]
            found = DesignPoints.of(out.points[:count])
            points[own[0]] = found._replace(pylon=own[found.pylon])

        self.in_batches(solve, rows, loads)
        weights = loads.direction_weights
        storm, ice = np.einsum("phw,pw->hp", moments[..., 0], weights)
        corroded = self.corroded(loads)
        cases = by_facing(moments.swapaxes(1, 2), weights).swapaxes(1, 2)
        exact = SystemResult(
            np.where(corroded, 1.0, np.minimum(storm, 1.0)),
            over_period(ice, loads, years),
            cases=cases,
        )
        failing = np.minimum(bounds[:, 0], 1.0), over_period(bounds[:, 1], loads, years)
        code = CodeResult(*failing, ~np.isnan(bounds.sum(axis=1)), flags > 0, governing)
        parts = [DesignPoints.empty(), *(points[first] for first in sorted(points))]
        return exact, code, DesignPoints._make(map(np.concatenate, zip(*parts, strict=True)))


def _with_solutions(result: SystemResult, solutions: Solutions) -> LatticeResult:
    return LatticeResult(result.storm, result.ice, solutions, cases=result.cases)


def _scratch(work: Workspace) -> CaseScratch:
    checks = work.per_kn.shape[1] * CHECK_COUNT
    return CaseScratch(
        np.zeros((3, STATES, WINDS)),
        np.empty((WEATHERS, *work.found.shape), np.float32),
        code_kernel.scratch_of_size(checks),
        np.empty((2, checks)),
    )
